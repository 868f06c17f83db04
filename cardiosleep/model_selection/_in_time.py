"""Splitters that cut each recording in time."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator

from cardiosleep.core import Epochs, InputError
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import IntArray


class FirstPartSplit(BaseCrossValidator):
    """Train on the first part of each recording and test on the rest (Werteni et al. 2014).

    `Epochs` know their recordings and times, so `groups` is then ignored. For a table, `groups`
    names each row's recording, and the rows of a recording must be in time order.

    The first parts are never tested, so this suits `cross_validate` and `GridSearchCV`. For
    `cross_val_predict`, see `TimeBlockKFold`.

    Parameters
    ----------
    train_size : float, default=1/3
        Share of each recording's rows that trains, rounded down.
    pooled : bool, default=False
        By default there is one split for each recording, which holds only that recording. If
        true there is one split, which joins them all. Its model has seen every subject.

    Examples
    --------
    >>> X, nights = [[0]] * 9, list("aaabbbbbb")
    >>> for train, test in FirstPartSplit().split(X, groups=nights):
    ...     print(train, test)
    [0] [1 2]
    [3 4] [5 6 7 8]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(self, train_size: float = 1 / 3, *, pooled: bool = False) -> None:
        self.train_size = train_size
        self.pooled = pooled

    def split(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows, in the order in which the recordings first appear."""
        check_number("train_size", self.train_size, above=0, at_most=1)
        check_choice("pooled", self.pooled, (False, True))
        parts = []
        for name, rows in _rows_by_recording(X, groups):
            count = int(len(rows) * self.train_size + 1e-9)
            if not 0 < count < len(rows):
                raise InputError(
                    f"{name} has {len(rows)} epochs, so train_size={self.train_size:.3g} leaves "
                    "none to train on or none to test. Leave it out, or change train_size."
                )
            parts.append((rows[:count], rows[count:]))
        if self.pooled:
            train, test = zip(*parts, strict=True)
            parts = [(np.concatenate(train), np.concatenate(test))]
        yield from parts

    def get_n_splits(self, X: Any = None, y: Any = None, groups: ArrayLike | None = None) -> int:
        """Return 1 if pooled, and otherwise the number of recordings."""
        return 1 if self.pooled else len(_rows_by_recording(X, groups))


class TimeBlockKFold(BaseCrossValidator):
    """Cut each recording into unbroken blocks; a fold tests one block of every recording.

    Neighbouring epochs are alike, so shuffled folds flatter a model, and blocks do so less. Every
    row is tested once, as `cross_val_predict` requires. Each model has seen every subject: for new
    people use `LeaveOneGroupOut`. `X` and `groups` are read as by `FirstPartSplit`.

    Parameters
    ----------
    n_splits : int, default=3
        Number of blocks in each recording.

    Examples
    --------
    >>> X, nights = [[0]] * 6, list("aabbbb")
    >>> [test.tolist() for _, test in TimeBlockKFold(2).split(X, groups=nights)]
    [[0, 2, 3], [1, 4, 5]]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(self, n_splits: int = 3) -> None:
        self.n_splits = n_splits

    def split(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows, earliest block first."""
        check_number("n_splits", self.n_splits, at_least=2, integer=True)
        recordings = _rows_by_recording(X, groups)
        name, longest = max(recordings, key=lambda recording: len(recording[1]))
        if len(longest) < self.n_splits:
            raise InputError(
                f"{name} has {len(longest)} epochs, too few for {self.n_splits} blocks. "
                "Lower n_splits."
            )
        fold = np.empty(sum(len(rows) for _, rows in recordings), dtype=np.intp)
        for _, rows in recordings:
            fold[rows] = np.arange(len(rows)) * self.n_splits // len(rows)
        for block in range(self.n_splits):
            yield np.flatnonzero(fold != block), np.flatnonzero(fold == block)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: ArrayLike | None = None) -> int:
        """Return `n_splits`."""
        return self.n_splits


def _rows_by_recording(X: Any, groups: ArrayLike | None) -> list[tuple[str, IntArray]]:
    """Return each recording's name and its rows in time order."""
    if isinstance(X, Epochs):
        keys, times = X.recording_index, X.onsets
    elif groups is None:
        raise InputError(
            "A table does not tell which recording a row is from. Pass Epochs, or pass groups "
            "with the recording of each row."
        )
    else:
        keys = np.asarray(groups)
        count = keys.size if X is None else X.shape[0] if hasattr(X, "shape") else len(X)
        if keys.shape != (count,):
            raise InputError(f"groups has shape {keys.shape}. Pass one for each of {count} rows.")
        times = np.arange(count, dtype=np.float64)
    if not len(keys):
        raise InputError("There are no epochs to split.")
    names, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.split(np.lexsort((times, codes)), np.cumsum(np.bincount(codes))[:-1])
    titles = [X.recordings[k].title if isinstance(X, Epochs) else f"Group {k}" for k in names]
    return [(titles[i], rows[i]) for i in np.argsort(first)]
