"""The RBF SVM's predictions for many subsets, from one matrix of squared distances."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_class_weight

from cardiosleep.classifiers._svm import SVMClassifier
from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._subsets import toggled

# The limit on one worker's matrices, which take at most 20 bytes for each pair of rows.
MAX_BYTES = 2**30
# Subtracting a column this much wider than the rest would leave mostly rounding error.
_MAX_VARIANCE_RATIO = 1e4


def suits_updated_svm(estimator: Any, labels: np.ndarray, n_test: int) -> bool:
    """Return whether `UpdatedSVM` can stand in for this estimator."""
    if type(estimator) not in (SVMClassifier, SVC):
        return False
    weights = estimator.class_weight
    return (
        estimator.kernel == "rbf"
        and not getattr(estimator, "break_ties", False)
        and getattr(estimator, "max_iter", -1) == -1
        and not (isinstance(weights, dict) and min(weights.values(), default=1) <= 0)
        and 20 * len(labels) * (len(labels) + n_test) <= MAX_BYTES
        and len(np.unique(labels)) > 1
    )


class UpdatedSVM:
    """Adds or subtracts one column's squared differences, and solves on the resulting kernel."""

    def __init__(
        self, estimator: Any, train: FloatArray, labels: np.ndarray, test: FloatArray
    ) -> None:
        classes, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
        clone(estimator).fit(train[firsts], classes)  # so that it checks its own parameters
        self.estimator, self.n_train = estimator, len(train)
        order = np.argsort(codes, kind="stable")
        self.rows = np.vstack([train[order], test])
        self.members = [slice(*ends) for ends in pairwise([0, *np.bincount(codes).cumsum()])]
        weights = compute_class_weight(estimator.class_weight, classes=classes, y=labels)
        self.costs = estimator.C * weights[codes[order]]
        self.means, self.variances = train.mean(axis=0), train.var(axis=0)

    def predict(self, subset: BoolArray, columns: IntArray) -> IntArray:
        """Return class indices, of shape (len(columns), n_test), with each column toggled."""
        from ._smo import exponents

        distances = self._distances(subset)
        kernel = [np.empty_like(block) for block in distances]
        space = np.empty(sum(sorted(map(len, kernel))[-2:]) ** 2, dtype=np.float32)
        answers = []
        for column in columns:
            mask, values = toggled(subset, column), self.rows[:, column].copy()
            start, sign, gamma = distances, -1.0 if subset[column] else 1.0, self._gamma(mask)
            if (
                sign < 0
                and self.variances[column] > _MAX_VARIANCE_RATIO * self.variances[mask].sum()
            ):
                start, sign = self._distances(mask), 0.0
            for members, before, block in zip(self.members, start, kernel, strict=True):
                exponents(before, values[members.start :], sign, gamma, block)
                np.exp(block, out=block)
            answers.append(self._vote(kernel, space))
        return np.array(answers)

    def _gamma(self, subset: BoolArray) -> float:
        gamma = self.estimator.gamma
        if gamma == "scale":  # from the variance of all of the subset's values together
            variance = self.variances[subset].mean() + self.means[subset].var()
            return 1 / (subset.sum() * variance) if variance else 1.0
        return 1 / subset.sum() if gamma == "auto" else float(gamma)

    def _distances(self, subset: BoolArray) -> list[FloatArray]:
        """Return for each class the distances to itself, the later classes and the test rows."""
        rows = np.ascontiguousarray(self.rows[:, subset])
        return [cdist(rows[each], rows[each.start :], "sqeuclidean") for each in self.members]

    def _vote(self, kernel: list[FloatArray], space: np.ndarray) -> IntArray:
        """Train one machine for each pair of classes, and return the class that wins most."""
        from ._smo import join, solve

        n_test = len(self.rows) - self.n_train
        tol, shrinking = float(self.estimator.tol), bool(getattr(self.estimator, "shrinking", True))
        votes = np.zeros((len(kernel), n_test), dtype=np.intp)
        for a, b in combinations(range(len(kernel)), 2):
            first, second = self.members[a], self.members[b]
            n, m = len(kernel[a]), len(kernel[b])
            pair = space[: (n + m) ** 2].reshape(n + m, n + m)
            join(kernel[a], kernel[b], int(second.start - first.start), pair)
            limits = np.concatenate([self.costs[first], -self.costs[second]])
            weights, intercept = solve(pair, limits, tol, shrinking)
            margins = weights[:n] @ kernel[a][:, -n_test:] + weights[n:] @ kernel[b][:, -n_test:]
            wins = margins + intercept > 0
            votes[a] += wins
            votes[b] += ~wins
        return votes.argmax(axis=0)
