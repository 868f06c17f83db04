"""Choose a classifier's hyperparameters on one split, and test it."""

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from cardiosleep.core._types import FloatArray, IntArray

Split = tuple[IntArray, IntArray]


class Trial(NamedTuple):
    """The chosen parameters, the test rows' predictions, and the last fit's CPU time."""

    params: dict[str, Any]
    predicted: np.ndarray
    learning_s: float


def tune_and_test(
    model: Pipeline,
    grid: Mapping[str, Sequence[Any]],
    X: FloatArray,
    y: np.ndarray,
    split: Split,
    selection: Iterable[Split],
) -> Trial:
    """Pick the last step's parameters by mean accuracy on `selection`, then run `split`.

    All rows index `X`. The choice is that of `GridSearchCV`, ties going to the first candidate,
    but the earlier steps are fitted once for each fold and not again for each candidate.
    """
    candidates = list(ParameterGrid(dict(grid)))
    classifier = clone(model[-1])

    def prepare(train: IntArray, test: IntArray) -> tuple[FloatArray, FloatArray]:
        steps = clone(model[:-1])
        return steps.fit_transform(X[train], y[train]), steps.transform(X[test])

    with config_context(transform_output="default", skip_parameter_validation=True):
        scores = np.zeros(len(candidates))
        for train, test in selection if len(candidates) > 1 else ():
            known, new = prepare(train, test)
            for i, params in enumerate(candidates):
                classifier.set_params(**params).fit(known, y[train])
                scores[i] += np.mean(classifier.predict(new) == y[test])
        best = candidates[scores.argmax()]
        known, new = prepare(*split)
        classifier.set_params(**best)
        start = time.process_time()
        classifier.fit(known, y[split[0]])
        learning_s = time.process_time() - start
        return Trial(best, classifier.predict(new), learning_s)
