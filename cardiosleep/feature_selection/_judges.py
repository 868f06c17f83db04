"""Scores for predictions that exist already, one row of class indices for each subset."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score, make_scorer

from cardiosleep.core import UNSCORED
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.metrics._counts import ccr_of, kappa_of

Judge = Callable[[IntArray], FloatArray]
_OF_COUNTS = {"ccr": ccr_of, "kappa": kappa_of}


def reads_only_predictions(scorer: Any) -> bool:
    """Return whether a scorer needs nothing but ``predict``."""
    # scikit-learn has no public class or attribute for this, but a scorer's repr states it.
    made = type(scorer) is type(make_scorer(accuracy_score))
    return made and "response_method='predict'" in repr(scorer)


def make_judge(scoring: Any, scorer: Any, trained_on: np.ndarray, truth: np.ndarray) -> Judge:
    """Return the function that scores predictions, given as indices of the training classes."""
    classes = np.unique(trained_on)
    if isinstance(scoring, str) and scoring in _OF_COUNTS and UNSCORED not in truth.tolist():
        # A scorer would take several times as long as the predictions did. The training classes
        # come first, so that a prediction is its own column.
        labels = np.concatenate([classes, np.setdiff1d(truth, classes)])
        codes = (truth[:, None] == labels).argmax(axis=1)
        return partial(_from_counts, _OF_COUNTS[scoring], codes * len(labels), len(labels))
    echo = _Echo(classes)
    return lambda predictions: np.array([scorer(echo, row, truth) for row in predictions])


def _from_counts(measure: Judge, offsets: IntArray, k: int, rows: IntArray) -> FloatArray:
    """Return a measure of each row's confusion matrix of `k` labels."""
    counts = np.array([np.bincount(offsets + row, minlength=k * k) for row in rows])
    return measure(counts.reshape(-1, k, k))


class _Echo(ClassifierMixin, BaseEstimator):
    """Predicts its input."""

    def __init__(self, classes: np.ndarray) -> None:
        self.classes = self.classes_ = classes

    def predict(self, codes: IntArray) -> np.ndarray:
        return self.classes_[codes]
