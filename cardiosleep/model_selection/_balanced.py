"""Training sets with as many rows of each class."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_random_state

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import IntArray


def draw_balanced(
    y: np.ndarray, share: float, train_size: float | None, min_per_class: int, random_state: Any
) -> IntArray:
    """Return, in order, the rows of a draw without replacement. See `BalancedSplit`."""
    check_number("share", share, above=0, at_most=1)
    check_number("min_per_class", min_per_class, at_least=1, integer=True)
    _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    wanted = share * counts.min()
    if train_size is not None:
        check_number("train_size", train_size, above=0, at_most=1)
        wanted = min(wanted, train_size * len(y) / len(counts))
    size = max(int(wanted + 1e-9), min_per_class)
    order = check_random_state(random_state).permutation(len(y))
    return np.sort(np.concatenate([order[codes[order] == k][:size] for k in range(len(counts))]))


class BalancedSplit(BaseCrossValidator):
    """Train on a random draw with as many rows of each class (Sady et al. 2013).

    A drawn epoch's neighbours and its subject are in the test set, so the score flatters a model
    even with ``test="rest"``. For an honest one, put `BalancedSubsampleClassifier` inside
    `TimeBlockKFold` or `LeaveOneGroupOut`.

    Parameters
    ----------
    n_splits : int, default=1
        The number of draws.
    share : float, default=1
        Each class gives this share of the rarest one's rows, rounded down.
    train_size : float, optional
        Each class gives fewer if the draw would exceed this share of all rows.
    min_per_class : int, default=1
        Each class gives at least this many, or all that it has. The draw is then uneven.
    test : {"rest", "all"}, default="rest"
        The rows that were not drawn, or all rows, training ones included, as in the paper.
    per_group : bool, default=False
        If true, each of `groups` is drawn from and tested on its own, `n_splits` times. Pass the
        recording of each row for the paper's one-night models, and its subject for two nights.
    random_state : int, RandomState or None, default=None
        Seeds the draws.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.array(list("WWWWWWRR"))
    >>> train, test = next(BalancedSplit(share=0.5, random_state=0).split(y, y))
    >>> y[train].tolist(), len(test)
    (['W', 'R'], 6)
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self,
        n_splits: int = 1,
        *,
        share: float = 1.0,
        train_size: float | None = None,
        min_per_class: int = 1,
        test: str = "rest",
        per_group: bool = False,
        random_state: Any = None,
    ) -> None:
        self.n_splits = n_splits
        self.share = share
        self.train_size = train_size
        self.min_per_class = min_per_class
        self.test = test
        self.per_group = per_group
        self.random_state = random_state

    def split(
        self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the training and test rows, in the order in which the groups first appear."""
        check_number("n_splits", self.n_splits, at_least=1, integer=True)
        check_choice("test", self.test, ("rest", "all"))
        labels, count = np.asarray(y), X.shape[0] if hasattr(X, "shape") else len(X)
        if labels.shape != (count,) or not count:
            raise InputError(f"y has shape {labels.shape}. Pass a label for each of {count} rows.")
        rng = check_random_state(self.random_state)
        for rows in self._parts(groups, count):
            for _ in range(self.n_splits):
                sizes = self.share, self.train_size, self.min_per_class
                train = rows[draw_balanced(labels[rows], *sizes, rng)]
                test = rows if self.test == "all" else np.setdiff1d(rows, train)
                if not len(test):
                    raise InputError(
                        f"The draw takes all {len(rows)} rows and leaves none to test. "
                        "Lower share or min_per_class."
                    )
                yield train, test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: ArrayLike | None = None) -> int:
        """Return `n_splits`, times the number of groups if each is split on its own."""
        return self.n_splits * len(self._parts(groups, np.asarray(groups).size))

    def _parts(self, groups: ArrayLike | None, count: int) -> list[IntArray]:
        check_choice("per_group", self.per_group, (False, True))
        if not self.per_group:
            return [np.arange(count)]
        keys = np.asarray(groups)
        if keys.shape != (count,):
            raise InputError("per_group=True needs the group of each row. Pass groups.")
        return [np.flatnonzero(keys == key) for key in dict.fromkeys(keys.tolist())]
