"""Splitters."""

from cardiosleep.core._storage import publish

from ._balanced import BalancedSplit
from ._in_time import FirstPartSplit, TimeBlockKFold
from ._nights import NextNightSplit

__all__ = ["BalancedSplit", "FirstPartSplit", "NextNightSplit", "TimeBlockKFold"]

publish(__name__)
