"""Splitters."""

from cardiosleep.core._storage import publish

from ._in_time import FirstPartSplit, TimeBlockKFold

__all__ = ["FirstPartSplit", "TimeBlockKFold"]

publish(__name__)
