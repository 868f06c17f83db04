"""Backward elimination."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cardiosleep.core._types import BoolArray, IntArray

from ._base import SearchSelector
from ._search import Search, first_best
from ._subsets import toggled


class CCRFeatureEliminator(SearchSelector):
    """Backward elimination by the correct classification ratio, as in Ebrahimi et al. (2015).

    Each step removes the feature without which the classifier scores best, the first among ties.

    Parameters
    ----------
    estimator : classifier
        Judges the subsets. An RBF SVM and `QuadraticDiscriminantClassifier` have fast paths.
    n_features_to_select : int or None, default=None
        Where to stop. None goes down to one feature, then keeps the subset with the best score,
        the smallest among ties.
    scoring : str or callable, default="ccr"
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
        How many features there were when each was removed. Those never removed have rank 1.

    Notes
    -----
    The paper scores subsets on its test set. Here they are scored by cross-validation within the
    rows given to `fit`. For the paper's way, fit on all rows with ``cv=[(train, test)]``.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep.classifiers import SVMClassifier
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> y = np.where(X[:, 1] * X[:, 3] > 0, "W", "Sleep")
    >>> CCRFeatureEliminator(SVMClassifier()).fit(X, y).get_feature_names_out().tolist()
    ['x1', 'x3']
    """

    def __init__(
        self,
        estimator: Any,
        *,
        n_features_to_select: int | None = None,
        scoring: str | Callable[..., float] = "ccr",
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

    def _n_subsets(self) -> int:
        return 1 + sum(range((self.n_features_to_select or 1) + 1, self.n_features_in_ + 1))

    def _run(self, search: Search) -> tuple[BoolArray, IntArray]:
        subset = np.ones(self.n_features_in_, dtype=bool)
        ranking = np.ones(len(subset), dtype=np.intp)
        search.record_all_columns()
        for size in range(len(subset), self.n_features_to_select or 1, -1):
            column, score = search.best_change(subset, np.flatnonzero(subset))
            subset, ranking[column] = toggled(subset, column), size
            search.record(subset, score)
        if self.n_features_to_select is None:
            subset = search.subsets[first_best(search.curve)].copy()
        return subset, ranking
