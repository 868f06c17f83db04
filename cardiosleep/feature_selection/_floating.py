"""Sequential floating forward search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cardiosleep.core._types import BoolArray, IntArray

from ._base import SearchSelector
from ._search import Search, better
from ._subsets import toggled

_FORWARD_STEPS = 3


class FloatingForwardSelector(SearchSelector):
    """Floating forward search on Cohen's kappa, as in Redmond and Heneghan (2006).

    Three steps each add the best feature. Then the search takes turns to remove one feature and
    to add one, each only if that raises the score, until neither does.

    Parameters
    ----------
    estimator : classifier
        Judges the subsets. `QuadraticDiscriminantClassifier` and an RBF SVM have fast paths.
    n_features_to_select : int or None, default=None
        None stops as above. With a number, features are added even at a loss until there are that
        many, and after each addition, removals go on for as long as they raise the score and beat
        every earlier subset of their size.
    scoring : str or callable, default="kappa"
        Anything that `cardiosleep.metrics.get_scorer` takes.
    cv : int, splitter or list of (train, test) indices, default=5
        The folds, over which the score is averaged. A number gives up to that many stratified
        folds, which keep subjects whole when `fit` gets more than one in ``groups``.
    progress : bool, default=True
        Show a progress bar on long work, if standard error is a terminal.
    n_jobs : int or None, default=None
        How many folds and subsets to score at once.

    Attributes
    ----------
    support_ : ndarray of bool, shape (n_features,)
        The chosen features.
    n_features_ : int
        Their number.
    best_score_ : float
        Their score. It guided the search, so it flatters them.
    scores_ : ndarray, shape (n_features,)
        The curve: ``scores_[k - 1]`` is the best score with k features, or NaN if not reached.
    subsets_ : ndarray of bool, shape (n_features, n_features)
        ``subsets_[k - 1]`` marks the features behind ``scores_[k - 1]``.
    ranking_ : ndarray of int, shape (n_features,)
        The chosen features have 1 to `n_features_`, in the order that they joined. The others
        share the next rank.

    Notes
    -----
    The paper selects on the kappa that it reports. Here subsets are scored by cross-validation
    within the rows given to `fit`.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep.classifiers import QuadraticDiscriminantClassifier
    >>> X = np.random.default_rng(0).normal(size=(300, 6))
    >>> y = np.where(X[:, 0] + X[:, 2] + X[:, 5] > 0, "W", "Sleep")
    >>> selector = FloatingForwardSelector(QuadraticDiscriminantClassifier()).fit(X, y)
    >>> np.flatnonzero(selector.ranking_ <= 3).tolist()
    [0, 2, 5]
    """

    def __init__(
        self,
        estimator: Any,
        *,
        n_features_to_select: int | None = None,
        scoring: str | Callable[..., float] = "kappa",
        cv: Any = 5,
        progress: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.n_features_to_select = n_features_to_select
        self.scoring = scoring
        self.cv = cv
        self.progress = progress
        self.n_jobs = n_jobs

    def _run(self, search: Search) -> tuple[BoolArray, IntArray]:
        n, wanted = self.n_features_in_, self.n_features_to_select
        path = _Path(search)
        while len(path.order) < min(_FORWARD_STEPS, wanted or n):
            path.add(forced=True)
        if wanted is None:
            while path.remove(record_only=False) | path.add(forced=False):
                pass
        else:
            while True:
                while path.remove(record_only=True):
                    pass
                if len(path.order) == wanted:
                    break
                path.add(forced=True)
        order = path.best_order[wanted or len(path.order)]
        ranking = np.full(n, len(order) + 1, dtype=np.intp)
        ranking[order] = np.arange(1, len(order) + 1)
        return ranking <= len(order), ranking


class _Path:
    """The current subset, in the order that its columns joined, and its score."""

    def __init__(self, search: Search) -> None:
        self.search, self.score = search, np.nan
        self.subset = np.zeros(len(search.curve), dtype=bool)
        self.order: list[int] = []
        self.best_order: dict[int, list[int]] = {}

    def add(self, *, forced: bool) -> bool:
        """Add the best column if that is forced or a gain, and return whether one was added."""
        if self.subset.all():
            return False
        column, score = self.search.best_change(self.subset, np.flatnonzero(~self.subset))
        if not forced and not better(score, self.score):
            return False
        self._move(column, score, [*self.order, column])
        return True

    def remove(self, *, record_only: bool) -> bool:
        """Remove the worst column if that is a gain, and return whether one was removed."""
        if len(self.order) < 2:
            return False
        column, score = self.search.best_change(self.subset, np.flatnonzero(self.subset))
        record = better(score, self.search.curve[len(self.order) - 2])
        if not better(score, self.score) or (record_only and not record):
            return False
        self._move(column, score, [other for other in self.order if other != column])
        return True

    def _move(self, column: int, score: float, order: list[int]) -> None:
        self.subset, self.score, self.order = toggled(self.subset, column), score, order
        self.search.record(self.subset, score)
        if np.array_equal(self.search.subsets[len(order) - 1], self.subset):
            self.best_order[len(order)] = order
