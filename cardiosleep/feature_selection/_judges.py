"""Scores for predictions that exist already, one row of class indices for each subset."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score, make_scorer

from cardiosleep.core import UNSCORED
from cardiosleep.core._types import FloatArray, IntArray

Judge = Callable[[IntArray], FloatArray]


def reads_only_predictions(scorer: Any) -> bool:
    """Return whether a scorer needs nothing but ``predict``."""
    # scikit-learn has no public class or attribute for this, but a scorer's repr states it.
    made = type(scorer) is type(make_scorer(accuracy_score))
    return made and "response_method='predict'" in repr(scorer)


def make_judge(scoring: Any, scorer: Any, trained_on: np.ndarray, truth: np.ndarray) -> Judge:
    """Return the function that scores predictions, given as indices of the training classes."""
    classes = np.unique(trained_on)
    every, codes = np.unique(truth, return_inverse=True)
    if isinstance(scoring, str) and scoring in ("ccr", "kappa") and UNSCORED not in every.tolist():
        # A scorer would take several times as long as the predictions did.
        return partial(_from_counts, scoring, codes * len(classes), every[:, None] == classes)
    echo = _Echo(classes)
    return lambda predictions: np.array([scorer(echo, row, truth) for row in predictions])


def _from_counts(name: str, offsets: IntArray, same: np.ndarray, rows: IntArray) -> FloatArray:
    """Return CCR or kappa. `same` marks the confusion matrix's cells where the labels agree."""
    counts = np.array([np.bincount(offsets + row, minlength=same.size) for row in rows])
    counts = counts.reshape(-1, *same.shape)
    hits, totals, n = (counts * same).sum(axis=2), counts[0].sum(axis=1), len(offsets)
    if name == "ccr":
        return (hits / totals).mean(axis=1)
    by_chance = counts.sum(axis=1) @ (totals @ same)
    return (n * hits.sum(axis=1) - by_chance) / np.where(
        by_chance < n * n, n * n - by_chance, np.nan
    )


class _Echo(ClassifierMixin, BaseEstimator):
    """Predicts its input."""

    def __init__(self, classes: np.ndarray) -> None:
        self.classes = self.classes_ = classes

    def predict(self, codes: IntArray) -> np.ndarray:
        return self.classes_[codes]
