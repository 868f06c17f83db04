"""Scores of subsets on one split: by refitting any classifier, or by a shortcut for some."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

from cardiosleep.classifiers._qdc import QuadraticDiscriminantClassifier
from cardiosleep.core._types import BoolArray, FloatArray, IntArray
from cardiosleep.metrics._scorers import get_scorer

from ._fast_qdc import SlicedQDC
from ._fast_svm import UpdatedSVM, suits_updated_svm
from ._judges import Judge, make_judge, reads_only_predictions
from ._subsets import toggled

_COLUMN_BY_COLUMN = (StandardScaler, MinMaxScaler, RobustScaler, SimpleImputer)


class Fold(Protocol):
    """One split of the rows."""

    def scores(self, subset: BoolArray, columns: IntArray) -> FloatArray:
        """Return the test score after adding or removing each of `columns` alone."""


class RefitFold:
    """Fits a clone of the estimator for each subset."""

    def __init__(
        self,
        estimator: Any,
        scorer: Any,
        table: FloatArray,
        labels: np.ndarray,
        split: tuple[IntArray, IntArray],
        for_fit: dict[str, Any],
        for_score: dict[str, Any],
    ) -> None:
        self.estimator, self.scorer, self.table, self.labels = estimator, scorer, table, labels
        self.train, self.test = split
        self.for_fit = _rows_of(for_fit, self.train, len(labels))
        self.for_score = _rows_of(for_score, self.test, len(labels))

    def scores(self, subset: BoolArray, columns: IntArray) -> FloatArray:
        """Return the test score after adding or removing each of `columns` alone."""
        train, test = self.table[self.train], self.table[self.test]
        scores = np.empty(len(columns))
        for i, column in enumerate(columns):
            mask = toggled(subset, column)
            model = clone(self.estimator)
            model.fit(train[:, mask], self.labels[self.train], **self.for_fit)
            scores[i] = self.scorer(model, test[:, mask], self.labels[self.test], **self.for_score)
        return scores


class ShortcutFold:
    """Scores the predictions of a model that shares its work among subsets."""

    def __init__(self, model: SlicedQDC | UpdatedSVM, judge: Judge) -> None:
        self.model, self.judge = model, judge

    def scores(self, subset: BoolArray, columns: IntArray) -> FloatArray:
        """Return the test score after adding or removing each of `columns` alone."""
        return self.judge(self.model.predict(subset, columns))


def make_folds(
    estimator: Any,
    scoring: Any,
    table: FloatArray,
    labels: np.ndarray,
    splits: Sequence[tuple[IntArray, IntArray]],
    for_fit: dict[str, Any],
    for_score: dict[str, Any],
) -> Sequence[Fold]:
    """Return a fold for each split, with a shortcut where that gives the same scores."""
    scorer = get_scorer(scoring)
    plain = not for_fit and not for_score and reads_only_predictions(scorer)

    def fold(train: IntArray, test: IntArray) -> Fold:
        if plain and (model := _shortcut(estimator, table[train], labels[train], table[test])):
            return ShortcutFold(model, make_judge(scoring, scorer, labels[train], labels[test]))
        return RefitFold(estimator, scorer, table, labels, (train, test), for_fit, for_score)

    return [fold(*split) for split in splits]


def _rows_of(params: dict[str, Any], rows: IntArray, n_rows: int) -> dict[str, Any]:
    """Return the arguments, with those that have a value for each row cut to `rows`."""
    return {
        name: np.asarray(value)[rows] if _has_rows(value, n_rows) else value
        for name, value in params.items()
    }


def _has_rows(value: Any, n_rows: int) -> bool:
    if isinstance(value, list | tuple):
        return len(value) == n_rows
    return hasattr(value, "__array__") and np.asarray(value).shape[:1] == (n_rows,)


def _shortcut(
    estimator: Any, train: FloatArray, labels: np.ndarray, test: FloatArray
) -> SlicedQDC | UpdatedSVM | None:
    steps = []
    if type(estimator) is Pipeline:
        *steps, estimator = (step for _, step in estimator.steps)
    is_qdc = type(estimator) is QuadraticDiscriminantClassifier
    if not is_qdc and not suits_updated_svm(estimator, labels, len(test)):
        return None
    for step in steps:
        # Such a step gives the same values before the columns are chosen as after.
        if type(step) not in _COLUMN_BY_COLUMN or getattr(step, "add_indicator", False):
            return None
        fitted, shape = clone(step).set_output(transform="default"), train.shape
        train, test = fitted.fit_transform(train), fitted.transform(test)
        if train.shape != shape:
            return None
    if not (np.isfinite(train).all() and np.isfinite(test).all()):
        return None
    return (SlicedQDC if is_qdc else UpdatedSVM)(estimator, train, labels, test)
