"""Splits between the nights of one subject."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from cardiosleep.core import Epochs, InputError, Recording
from cardiosleep.core._types import IntArray


def night_pairs(recordings: Sequence[Recording]) -> dict[str, tuple[int, int]]:
    """Return the places of the first two nights of each subject who has that many."""
    places: dict[str, list[int]] = {}
    for i, recording in enumerate(recordings):
        if recording.subject:
            places.setdefault(recording.subject, []).append(i)
    numbers = [recording.covariates.get("night", math.nan) for recording in recordings]
    for nights in places.values():
        if not any(math.isnan(numbers[i]) for i in nights):
            nights.sort(key=numbers.__getitem__)
    return {name: (nights[0], nights[1]) for name, nights in places.items() if len(nights) > 1}


class NextNightSplit(BaseCrossValidator):
    """For each subject, train on the first night and test on the second.

    It takes `Epochs`. A subject's nights share ``Recording.subject``. They are ordered by the
    covariate ``night`` if all of them have it, and otherwise as given. Later nights, and subjects
    with one night, are in no split.

    Examples
    --------
    >>> from cardiosleep.core import Epochs, Recording
    >>> nights = [
    ...     Recording.from_arrays(beats=range(61), subject="s1", covariates={"night": number})
    ...     for number in (15, 2)
    ... ]
    >>> for train, test in NextNightSplit().split(Epochs(nights)):
    ...     print(train, test)
    [2 3] [0 1]
    """

    def split(
        self, X: Epochs, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows, in the order in which the subjects first appear."""
        for pair in _pairs(X):
            train, test = (np.flatnonzero(X.recording_index == night) for night in pair)
            yield train, test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of subjects with two nights or more."""
        return len(_pairs(X))


def _pairs(X: Any) -> list[tuple[int, int]]:
    if not isinstance(X, Epochs):
        raise InputError("A table does not tell which night a row is from. Pass Epochs.")
    if not (pairs := night_pairs(X.recordings)):
        raise InputError("No subject has two nights. Give one person's nights the same subject.")
    return list(pairs.values())
