"""Splitters."""

from cardiosleep.core._storage import publish

from ._balanced import BalancedSplit
from ._gapped import GappedBlockKFold
from ._in_time import FirstPartSplit, TimeBlockKFold
from ._nights import NextNightSplit
from ._proportional import ProportionalShuffleSplit

__all__ = [
    "BalancedSplit",
    "FirstPartSplit",
    "GappedBlockKFold",
    "NextNightSplit",
    "ProportionalShuffleSplit",
    "TimeBlockKFold",
]

publish(__name__)
