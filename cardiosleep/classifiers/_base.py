"""What the classifiers on tables share."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from cardiosleep.core import Estimator
from cardiosleep.core._types import FloatArray


class TableClassifier(ClassifierMixin, Estimator):
    """Base of the classifiers that take a table of finite numbers.

    Part of a night often holds one stage only, so each subclass must accept a single class and
    then always answer it.
    """

    classes_: np.ndarray

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[FloatArray, np.ndarray]:
        """Return the checked table and labels, and record the columns and `classes_`."""
        table, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        return table, labels

    def _table(self, X: ArrayLike) -> FloatArray:
        """Return a table to predict from, checked against the training one."""
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)
