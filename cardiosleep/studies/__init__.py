"""The published studies, one module each."""

from cardiosleep.core._storage import publish

from . import ebrahimi2015, ebrahimi2017, redmond2006, sady2013, werteni2014
from ._result import StudyResult

__all__ = ["StudyResult", "ebrahimi2015", "ebrahimi2017", "redmond2006", "sady2013", "werteni2014"]

publish(__name__)
