"""The RBF SVM's predictions for many subsets, from one matrix of squared distances."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.svm import SVC

from cardiosleep.classifiers._svm import SVMClassifier
from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._subsets import toggled

# For each worker's two matrices: about 6,400 rows in five folds.
MAX_BYTES = 2**29
# Subtracting a column this much wider than the rest would leave mostly rounding error.
_MAX_VARIANCE_RATIO = 1e4


def suits_updated_svm(estimator: Any, labels: np.ndarray, n_test: int) -> bool:
    """Return whether `UpdatedSVM` can stand in for this estimator."""
    return (
        type(estimator) in (SVMClassifier, SVC)
        and estimator.kernel == "rbf"
        and not getattr(estimator, "break_ties", False)
        and getattr(estimator, "max_iter", -1) == -1
        and 16 * len(labels) * (len(labels) + n_test) <= MAX_BYTES
        and len(np.unique(labels)) > 1
    )


class UpdatedSVM:
    """Adds or subtracts one column's squared differences, and fits on the resulting kernel."""

    def __init__(
        self, estimator: Any, train: FloatArray, labels: np.ndarray, test: FloatArray
    ) -> None:
        from sklearn.base import clone

        clone(estimator).fit(train, labels)
        self.estimator, self.labels = estimator, labels
        self.classes = np.unique(labels)
        self.rows = np.vstack([train, test])
        self.means, self.variances = train.mean(axis=0), train.var(axis=0)

    def _gamma(self, subset: BoolArray) -> float:
        gamma = self.estimator.gamma
        if gamma == "scale":
            variance = self.variances[subset].mean() + self.means[subset].var()
            return 1 / (subset.sum() * variance) if variance else 1.0
        return 1 / subset.sum() if gamma == "auto" else gamma

    def _distances(self, subset: BoolArray) -> FloatArray:
        rows = np.ascontiguousarray(self.rows[:, subset])
        return cdist(rows, rows[: len(self.labels)], "sqeuclidean")

    def predict(self, subset: BoolArray, columns: IntArray) -> IntArray:
        """Return class indices, of shape (len(columns), n_test), with each column toggled."""
        n, e = len(self.labels), self.estimator
        distances = self._distances(subset)
        kernel = np.empty_like(distances)
        answers = []
        svc = SVC(
            C=e.C, kernel="precomputed", class_weight=e.class_weight, tol=e.tol, random_state=0
        )
        for column in columns:
            mask, values = toggled(subset, column), self.rows[:, column].copy()
            if self.variances[column] > _MAX_VARIANCE_RATIO * self.variances[mask].sum():
                kernel[:] = self._distances(mask)
            else:
                np.square(np.subtract.outer(values, values[:n], out=kernel), out=kernel)
                (np.subtract if subset[column] else np.add)(distances, kernel, out=kernel)
            kernel *= -self._gamma(mask)
            np.exp(kernel, out=kernel)
            with config_context(assume_finite=True, skip_parameter_validation=True):
                answers.append(svc.fit(kernel[:n], self.labels).predict(kernel[n:]))
        return np.searchsorted(self.classes, answers)
