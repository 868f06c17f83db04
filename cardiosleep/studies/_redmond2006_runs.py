"""The training and testing of redmond2006, on a table of features."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.parallel import Parallel, delayed

from cardiosleep.classifiers._qdc import DROPPED, QuadraticDiscriminantClassifier
from cardiosleep.core import InputWarning
from cardiosleep.core._types import BoolArray, FloatArray, IntArray
from cardiosleep.feature_selection import FloatingForwardSelector

from ._table_model import make_imputer
from ._tuning import Split


class Outcome(NamedTuple):
    """One split's test rows and predictions, the columns used, and whether a stage was dropped."""

    test: IntArray
    predicted: np.ndarray
    support: BoolArray
    dropped: bool


class Model(NamedTuple):
    """The settings of the quadratic discriminant, and whether features are selected for it."""

    priors: Mapping[str, float] | None
    shrinkage: float
    select: bool

    def classifier(self) -> QuadraticDiscriminantClassifier:
        """Return a new classifier."""
        priors = dict(self.priors) if isinstance(self.priors, Mapping) else self.priors
        return QuadraticDiscriminantClassifier(priors, shrinkage=self.shrinkage)

    def pipeline(self, progress: bool = True) -> Pipeline:
        """Return the steps from the table to the stages."""
        selector = FloatingForwardSelector(self.classifier(), progress=progress)
        middle = [("select", selector)] if self.select else []
        return Pipeline([("impute", make_imputer()), *middle, ("classifier", self.classifier())])


def run_splits(
    model: Model,
    X: FloatArray,
    y: np.ndarray,
    groups: np.ndarray,
    splits: Sequence[Split],
    *,
    select_on_test: bool,
    n_jobs: int | None,
) -> list[Outcome]:
    """Train and test on each split.

    Features are selected within each split's training rows, or with `select_on_test` once for all
    splits, by their mean test kappa.
    """
    columns = np.ones(X.shape[1], dtype=bool)
    if model.select and select_on_test:
        if scored := [split for split in splits if len(np.unique(y[split[1]])) > 1]:
            judge = make_pipeline(make_imputer(), model.classifier())
            selector = FloatingForwardSelector(judge, cv=scored, n_jobs=n_jobs)
            columns = selector.fit(X, y).get_support()
        model = model._replace(select=False)
    return Parallel(n_jobs=n_jobs)(
        delayed(_run)(model, X, y, groups, split, columns) for split in splits
    )


def _run(
    model: Model, X: FloatArray, y: np.ndarray, groups: np.ndarray, split: Split, columns: BoolArray
) -> Outcome:
    train, test = split
    if len(np.unique(y[train])) == 1:
        return Outcome(test, np.repeat(y[train[0]], len(test)), np.zeros_like(columns), False)
    pipeline = model.pipeline(progress=False)
    subjects = {"select__groups": groups[train]} if model.select else {}
    settings = config_context(transform_output="default", enable_metadata_routing=False)
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", DROPPED, InputWarning)  # The result's notes count these.
        pipeline.fit(X[train][:, columns], y[train], **subjects)
        predicted = pipeline.predict(X[test][:, columns])
    support = pipeline["select"].get_support() if model.select else columns
    return Outcome(test, predicted, support, len(pipeline[-1].dropped_classes_) > 0)
