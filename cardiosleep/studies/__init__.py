"""The published studies, one module each."""

from cardiosleep.core._storage import publish

from . import werteni2014
from ._result import StudyResult

__all__ = ["StudyResult", "werteni2014"]

publish(__name__)
