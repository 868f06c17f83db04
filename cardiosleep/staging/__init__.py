"""`SleepStager` and the bundled models."""

from cardiosleep.core._storage import publish

from ._bundle import load_stager
from ._stager import SleepStager

__all__ = ["SleepStager", "load_stager"]

publish(__name__)
