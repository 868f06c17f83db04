"""Logistic regression whose fitted state is four plain arrays."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from cardiosleep.core import Estimator
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

from ._standardise import column_moments, standardise


class SoftmaxClassifier(ClassifierMixin, Estimator):
    """Standardise a table that may hold NaN, and fit a ridge-penalised logistic regression.

    scikit-learn's `LogisticRegression` finds the weights, but only arrays are kept, so a stored
    model does not depend on its version. A missing value counts as the training mean, and scores
    stop at four standard deviations.

    Parameters
    ----------
    C : float, default=1
        The inverse strength of the penalty, as in `LogisticRegression`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels seen in training.
    mean_, scale_ : ndarray of shape (n_features,)
        The standardisation. The scale is infinite for a column that did not vary in training.
    coef_ : ndarray of shape (n_classes, n_features)
        The weights of the standardised columns.
    intercept_ : ndarray of shape (n_classes,)
        The biases.

    Examples
    --------
    >>> X = [[0.8, 1.0], [0.7, float("nan")], [1.1, 3.0], [1.2, 4.0]]
    >>> SoftmaxClassifier().fit(X, ["W", "W", "N2", "N2"]).predict([[1.15, 3.0]]).tolist()
    ['N2']
    """

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from a table of shape (n_samples, n_features) and its labels."""
        from sklearn.linear_model import LogisticRegression

        check_number("C", self.C, above=0)
        table, labels = validate_data(self, X, y, dtype=np.float64, ensure_all_finite="allow-nan")
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self.mean_, self.scale_ = column_moments(table)
        self.coef_ = np.zeros((len(self.classes_), table.shape[1]))
        self.intercept_ = np.zeros(len(self.classes_))
        if len(self.classes_) > 1:
            model = LogisticRegression(C=self.C, tol=1e-3, max_iter=1000)
            model.fit(standardise(table, self.mean_, self.scale_), codes)
            # Two classes give one row of weights: the second class against the first.
            self.coef_[-len(model.coef_) :] = model.coef_
            self.intercept_[-len(model.coef_) :] = model.intercept_
        return self

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Return the probability of each of `classes_`, of shape (n_samples, n_classes)."""
        check_is_fitted(self)
        table = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        scores = standardise(table, self.mean_, self.scale_)
        return softmax(scores @ self.coef_.T + self.intercept_, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
