"""The published studies, one module each."""

from cardiosleep.core._storage import publish

from . import redmond2006, sady2013, werteni2014
from ._result import StudyResult

__all__ = ["StudyResult", "redmond2006", "sady2013", "werteni2014"]

publish(__name__)
