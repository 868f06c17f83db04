"""A splitter that draws each night's training epochs in given proportions."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_random_state

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray, IntArray

from ._in_time import _rows_by_recording


class ProportionalShuffleSplit(BaseCrossValidator):
    """Train on a random part of one recording, with set shares of the stages; test on its rest.

    This is the subject-specific split of Redmond and Heneghan (2006). Tested epochs have their
    neighbours in training, so a score says nothing about other nights or people. `X` and `groups`
    are read as by `FirstPartSplit`.

    Parameters
    ----------
    proportions : dict of label to float, optional
        Each stage's share of the training rows. By default its share of the recording.
    train_size : float, default=0.2
        Share of each recording's rows that trains, rounded.
    n_repeats : int, default=10
        Number of draws from each recording.
    max_share : float, default=0.5
        No stage gives more than this share of its rows, rounded up, so that it is tested too.
        The other stages make up what is lacking, as far as they can.
    random_state : int, RandomState or None, default=None
        Seeds the draws.

    Notes
    -----
    The paper keeps to the proportions "where possible". `max_share` is our reading of that.

    Examples
    --------
    >>> y = ["W"] * 50 + ["NREM"] * 50
    >>> splitter = ProportionalShuffleSplit({"W": 0.25, "NREM": 0.75}, random_state=0)
    >>> train, test = next(splitter.split([[0]] * 100, y, groups=["night"] * 100))
    >>> int(sum(train < 50)), int(sum(train >= 50)), len(test)
    (5, 15, 80)
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self,
        proportions: Mapping[Any, float] | None = None,
        *,
        train_size: float = 0.2,
        n_repeats: int = 10,
        max_share: float = 0.5,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.proportions = proportions
        self.train_size = train_size
        self.n_repeats = n_repeats
        self.max_share = max_share
        self.random_state = random_state

    def split(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows: all draws from the first recording, then the next."""
        check_number("max_share", self.max_share, above=0, at_most=1)
        check_number("train_size", self.train_size, above=0, at_most=self.max_share)
        check_number("n_repeats", self.n_repeats, at_least=1, integer=True)
        recordings, labels = _rows_by_recording(X, groups), np.asarray(y)
        if labels.shape != (sum(len(rows) for _, rows in recordings),):
            raise InputError(f"y has shape {labels.shape}. Pass one stage for each row of X.")
        random = check_random_state(self.random_state)
        for name, rows in recordings:
            stages, codes, counts = np.unique(labels[rows], return_inverse=True, return_counts=True)
            limits = np.ceil(self.max_share * counts - 1e-9)
            sizes = _apportion(
                round(self.train_size * len(rows)), self._weights(stages, counts), limits
            )
            if not 0 < sizes.sum() < len(rows):
                raise InputError(
                    f"{name} has {len(rows)} epochs, of which none would train or none be tested. "
                    "Leave it out, or change train_size or proportions."
                )
            for _ in range(self.n_repeats):
                drawn = [random.permutation(rows[codes == k])[:n] for k, n in enumerate(sizes)]
                train = np.sort(np.concatenate(drawn))
                yield train, np.setdiff1d(rows, train)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: ArrayLike | None = None) -> int:
        """Return `n_repeats` times the number of recordings."""
        return self.n_repeats * len(_rows_by_recording(X, groups))

    def _weights(self, stages: np.ndarray, counts: IntArray) -> FloatArray:
        if self.proportions is None:
            return counts.astype(np.float64)
        names = stages.tolist()
        if not isinstance(self.proportions, Mapping) or not set(names) <= set(self.proportions):
            raise InputError(
                f"proportions={self.proportions!r} does not cover the stages {names}. Pass a dict "
                "with a share for each."
            )
        for name in names:
            check_number(f"The proportion of {name}", self.proportions[name], at_least=0)
        return np.array([self.proportions[name] for name in names], dtype=np.float64)


def _apportion(total: int, weights: FloatArray, limits: FloatArray) -> IntArray:
    """Share out `total` by Webster's method, giving no class more than its limit."""
    owners = np.repeat(np.arange(len(limits)), np.where(weights > 0, limits, 0).astype(np.intp))
    held = np.arange(len(owners)) - np.searchsorted(owners, owners)
    served = np.argsort((held + 0.5) / weights[owners], kind="stable")[:total]
    return np.bincount(owners[served], minlength=len(limits))
