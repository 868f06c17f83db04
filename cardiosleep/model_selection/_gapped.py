"""Blocks in time, with a gap between training and test epochs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import Epochs, InputError
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import IntArray

from ._in_time import TimeBlockKFold


class GappedBlockKFold(TimeBlockKFold):
    """`TimeBlockKFold` that does not train on the epochs near a test block.

    This is the nearest thing to new data that one night offers. It needs `Epochs`, and measures
    the gap between their analysis windows. A window that a later step widens is not seen here,
    so add the extra length to `gap_s`.

    Parameters
    ----------
    n_splits : int, default=3
        Number of blocks in each recording.
    gap_s : float, default=300
        The least time between a training epoch and the test block of its recording.

    Examples
    --------
    >>> from cardiosleep import Epochs, Recording
    >>> X = Epochs(Recording.from_arrays(beats=range(181)))
    >>> for train, test in GappedBlockKFold(3, gap_s=30).split(X):
    ...     print(train, test)
    [3 4 5] [0 1]
    [0 5] [2 3]
    [0 1 2] [4 5]
    """

    def __init__(self, n_splits: int = 3, *, gap_s: float = 300.0) -> None:
        super().__init__(n_splits)
        self.gap_s = gap_s

    def split(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows, earliest block first."""
        check_number("gap_s", self.gap_s, at_least=0)
        if not isinstance(X, Epochs):
            raise InputError("A table has no times to measure a gap in. Pass Epochs.")
        night, onsets = X.recording_index, X.onsets
        reach = X.window + self.gap_s - 1e-6
        for train, test in super().split(X):
            first, last = np.full(len(X.recordings), np.inf), np.full(len(X.recordings), -np.inf)
            np.minimum.at(first, night[test], onsets[test])
            np.maximum.at(last, night[test], onsets[test])
            far = (onsets < first[night] - reach) | (onsets > last[night] + reach)
            if not far[train].any():
                raise InputError(
                    f"No epoch of {len(X)} is {self.gap_s:g} s away from one of the test blocks. "
                    "Lower gap_s, or use longer recordings."
                )
            yield train[far[train]], test
