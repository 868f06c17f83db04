"""Agreement between two series of stages.

The measures work on any labels. A predicted ``?`` counts as wrong, and an epoch that the reference
left unscored is left out. An undefined measure is NaN.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import UNSCORED, InputError
from cardiosleep.core._stages import check_labels, sort_labels
from cardiosleep.core._types import FloatArray

if TYPE_CHECKING:
    import pandas as pd


def confusion(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[np.ndarray, FloatArray]:
    """Return the labels that occur and their counts, with the reference in the rows.

    Selectors score thousands of times, and scikit-learn's checks of labels cost more than a fit.
    """
    true, predicted = np.asarray(y_true), np.asarray(y_pred)
    if true.ndim != 1 or true.shape != predicted.shape:
        raise InputError(
            f"y_true has shape {true.shape} and y_pred {predicted.shape}. Pass one label for each "
            "epoch in both; for a Hypnogram, its .stages."
        )
    if len(true) and isinstance(true[0], str) != isinstance(predicted[0], str):
        raise InputError("One of y_true and y_pred is text and the other numbers. Use one coding.")
    if true.dtype.kind in "UO":
        true, predicted = true[true != UNSCORED], predicted[true != UNSCORED]
    if not len(true):
        raise InputError("y_true has no scored epoch, so there is nothing to compare.")
    labels, codes = np.unique(np.concatenate([true, predicted]), return_inverse=True)
    k = len(labels)
    counts = np.bincount(k * codes[: len(true)] + codes[len(true) :], minlength=k * k)
    return labels, counts.reshape(k, k).astype(np.float64)


def _ratio(top: Any, bottom: Any) -> Any:
    return top / np.where(bottom > 0, bottom, np.nan)


def ccr_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the correct classification ratio: the mean recall of the reference's stages.

    Examples
    --------
    >>> ccr_score(["W", "R", "R", "R", "R"], ["W", "W", "W", "R", "R"])
    0.75
    """
    _, counts = confusion(y_true, y_pred)
    return float(np.nanmean(_ratio(counts.diagonal(), counts.sum(axis=1))))


def kappa_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return Cohen's kappa. It is NaN when both series are one and the same stage throughout.

    Examples
    --------
    >>> kappa_score(["W", "W", "R", "R"], ["W", "R", "R", "R"])
    0.5
    """
    _, counts = confusion(y_true, y_pred)
    n, by_chance = counts.sum(), counts.sum(axis=0) @ counts.sum(axis=1)
    return float(_ratio(n * counts.trace() - by_chance, n * n - by_chance))


def sleep_efficiency_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the predicted less the reference share of one night's epochs that are sleep.

    Examples
    --------
    >>> sleep_efficiency_error(["W", "W", "N2", "R"], ["W", "N2", "N2", "R"])
    0.25
    """
    labels, counts = confusion(y_true, y_pred)
    asleep = ~np.isin(check_labels(labels), ["W", UNSCORED])
    return float((counts[:, asleep].sum() - counts[asleep].sum()) / counts.sum())


def _one_against_rest(counts: FloatArray) -> tuple[FloatArray, ...]:
    """Return each label's true and false positives, then its true and false negatives."""
    hits = counts.diagonal()
    false, missed = counts.sum(axis=0) - hits, counts.sum(axis=1) - hits
    return hits, false, counts.sum() - hits - false - missed, missed


def _rates(hits: Any, false: Any, rejected: Any, missed: Any) -> dict[str, Any]:
    return {
        "accuracy": _ratio(hits + rejected, hits + false + rejected + missed),
        "specificity": _ratio(rejected, rejected + false),
        "sensitivity": _ratio(hits, hits + missed),
    }


def stage_scores(y_true: ArrayLike, y_pred: ArrayLike) -> "pd.DataFrame":
    """Return each stage's one-against-rest accuracy, specificity and sensitivity, from 0 to 1.

    Examples
    --------
    >>> stage_scores(["W", "W", "R", "R"], ["W", "R", "R", "R"])  # doctest: +NORMALIZE_WHITESPACE
           accuracy  specificity  sensitivity  epochs
    stage
    W          0.75          1.0          0.5       2
    R          0.75          0.5          1.0       2
    """
    import pandas as pd

    labels, counts = confusion(y_true, y_pred)
    columns = _rates(*_one_against_rest(counts)) | {"epochs": counts.sum(axis=1).astype(int)}
    table = pd.DataFrame(columns, index=pd.Index(labels, name="stage"))
    return table.loc[[label for label in sort_labels(labels) if label != UNSCORED]]


def total_scores(y_true: ArrayLike, y_pred: ArrayLike) -> dict[str, float]:
    """Return the totals of Ebrahimi and others (2015), with CCR and kappa.

    Returns
    -------
    dict
        ``accuracy``, ``specificity`` and ``sensitivity`` come from the one-against-rest counts
        added over the stages. So this ``sensitivity`` is the plain share of right epochs, and with
        more than two stages this ``accuracy`` is higher than that. Also ``ccr`` and ``kappa``.

    Examples
    --------
    >>> scores = total_scores(["W", "N2", "N3", "R"], ["W", "N2", "N2", "W"])
    >>> scores["accuracy"], scores["sensitivity"]
    (0.75, 0.5)
    """
    labels, counts = confusion(y_true, y_pred)
    stage = [label != UNSCORED for label in labels.tolist()]
    rates = _rates(*(each[stage].sum() for each in _one_against_rest(counts)))
    totals = {name: float(rate) for name, rate in rates.items()}
    return totals | {"ccr": ccr_score(y_true, y_pred), "kappa": kappa_score(y_true, y_pred)}
