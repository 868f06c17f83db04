"""Tune, select and test on each fold, as both papers of Ebrahimi and others do."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch
from sklearn.utils.parallel import Parallel, delayed

from cardiosleep.classifiers import SVMClassifier
from cardiosleep.core import InputError
from cardiosleep.core._types import BoolArray, FloatArray
from cardiosleep.feature_selection import CCRFeatureEliminator
from cardiosleep.metrics import ccr_score

from ._ebrahimi_folds import Fold
from ._table_model import table_model
from ._tuning import tune_and_test


class Answer(NamedTuple):
    """One model's labels for a fold's test rows, its CCR on the training rows, and its width."""

    predicted: np.ndarray
    train_ccr: float
    n_features: int


class Outcome(NamedTuple):
    """What one fold chose, and each model's answer. Without a selector all features stay."""

    params: dict[str, Any]
    selector: CCRFeatureEliminator | None
    answers: dict[str, Answer]


class Run(NamedTuple):
    """One variant at one epoch length."""

    signals: str
    epoch_s: int
    columns: list[str]
    X: FloatArray
    y: np.ndarray
    clean: BoolArray
    folds: list[Fold]
    outcomes: list[Outcome]


def run_variant(
    signals: str,
    features: Pipeline,
    data: Bunch,
    clean: BoolArray,
    folds: list[Fold],
    grid: Mapping[str, Sequence[float]],
    *,
    select: bool,
    baselines: bool,
    n_jobs: int | None,
) -> Run:
    """Describe the epochs once, which needs no labels, and run every fold."""
    X, y = np.asarray(features.fit_transform(data.data)), data.target
    if np.isnan(X).all():
        raise InputError(
            f"No feature of signals={signals!r} can be measured in any of the {len(y)} epochs. "
            "Check that the signals cover the scored time and are not flat."
        )
    with config_context(transform_output="default"):
        outcomes = Parallel(n_jobs=n_jobs)(
            delayed(_run_fold)(X, y, fold, grid, select, baselines) for fold in folds
        )
    columns = list(features.get_feature_names_out())
    return Run(signals, round(data.data.length), columns, X, y, clean, folds, outcomes)


def _run_fold(
    X: FloatArray,
    y: np.ndarray,
    fold: Fold,
    grid: Mapping[str, Sequence[float]],
    select: bool,
    baselines: bool,
) -> Outcome:
    def answer(model: Pipeline, table: FloatArray) -> Answer:
        fitted = clone(model).fit(table[fold.train], y[fold.train])
        recalled = ccr_score(y[fold.train], fitted.predict(table[fold.train]))
        return Answer(fitted.predict(table[fold.test]), recalled, table.shape[1])

    svm = table_model(SVMClassifier())
    params = tune_and_test(svm, grid, X, y, fold.tuning[0], fold.tuning).params
    svm[-1].set_params(**params)
    answers, selector = {"svm": answer(svm, X)}, None
    if select:
        # A model that has seen one stage gives the same answers with any features.
        if telling := [split for split in fold.ranking if len(np.unique(y[split[0]])) > 1]:
            selector = CCRFeatureEliminator(svm, cv=telling, progress=False).fit(X, y)
        answers["svm_selected"] = answer(svm, X[:, selector.support_] if selector else X)
    if baselines:
        nearest = table_model(KNeighborsClassifier(1))
        fits = _has_discriminant(X[fold.train], y[fold.train])
        answers["lda"] = answer(table_model(LinearDiscriminantAnalysis()) if fits else nearest, X)
        answers["nearest_neighbour"] = answer(nearest, X)
    return Outcome(params, selector, answers)


def _has_discriminant(X: FloatArray, y: np.ndarray) -> bool:
    """Say whether there are two stages and any spread within one.

    Otherwise the nearest class mean, which is all that LDA could use, is the nearest neighbour.
    """
    stages = [X[y == stage] for stage in np.unique(y)]
    return len(stages) > 1 and any((np.fmax.reduce(x) > np.fmin.reduce(x)).any() for x in stages)
