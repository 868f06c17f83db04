"""`SleepStager`, the bundled models and personalisation."""

from cardiosleep.core._storage import publish

from ._bundle import load_stager
from ._personal import PersonalStager
from ._stager import SleepStager

__all__ = ["PersonalStager", "SleepStager", "load_stager"]

publish(__name__)
