"""The agreement measures as scorers, for any ``scoring=`` argument."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics

from cardiosleep.core import InputError

from ._agreement import ccr_score, kappa_score, sleep_efficiency_error, total_scores


def _total(y_true: ArrayLike, y_pred: ArrayLike, name: str) -> float:
    return total_scores(y_true, y_pred)[name]


def _efficiency_miss(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    return float(np.abs(sleep_efficiency_error(y_true, y_pred)))


_SCORERS = {
    "ccr": metrics.make_scorer(ccr_score),
    "kappa": metrics.make_scorer(kappa_score),
    "total_accuracy": metrics.make_scorer(_total, name="accuracy"),
    "total_specificity": metrics.make_scorer(_total, name="specificity"),
    "total_sensitivity": metrics.make_scorer(_total, name="sensitivity"),
    "neg_sleep_efficiency_error": metrics.make_scorer(_efficiency_miss, greater_is_better=False),
}


def get_scorer(scoring: str | Callable[..., float]) -> Any:
    """Return a scorer by name. A callable is returned as it is.

    Parameters
    ----------
    scoring : str or callable
        ``"ccr"``, ``"kappa"``, ``"total_accuracy"``, ``"total_specificity"``,
        ``"total_sensitivity"``, ``"neg_sleep_efficiency_error"`` (minus the absolute error, for
        folds that test one night), or one of scikit-learn's names.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> X, y = [[0]] * 3, ["W", "R", "R"]
    >>> get_scorer("ccr")(DummyClassifier().fit(X, y), X, y)
    0.5
    """
    if callable(scoring):
        return metrics.get_scorer(scoring)
    if scoring not in [*_SCORERS, *metrics.get_scorer_names()]:
        raise InputError(
            f"scoring={scoring!r} is not known. Use one of {list(_SCORERS)}, a name from "
            "sklearn.metrics.get_scorer_names(), or a scorer."
        )
    return copy.deepcopy(_SCORERS[scoring]) if scoring in _SCORERS else metrics.get_scorer(scoring)
