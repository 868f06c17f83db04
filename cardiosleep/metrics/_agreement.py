"""Agreement between two series of stages.

The measures work on any labels. A predicted ``?`` counts as wrong, and an epoch that the reference
left unscored is left out. An undefined measure is NaN.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import UNSCORED, InputError
from cardiosleep.core._stages import check_labels, sort_labels
from cardiosleep.core._types import FloatArray

from ._counts import ccr_of, kappa_of, ratio, recalls_of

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


def ccr_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the correct classification ratio: the mean recall of the reference's stages.

    Examples
    --------
    >>> ccr_score(["W", "R", "R", "R", "R"], ["W", "W", "W", "R", "R"])
    0.75
    """
    return float(ccr_of(confusion(y_true, y_pred)[1]))


def kappa_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return Cohen's kappa. It is NaN when both series are one and the same stage throughout.

    Examples
    --------
    >>> kappa_score(["W", "W", "R", "R"], ["W", "R", "R", "R"])
    0.5
    """
    return float(kappa_of(confusion(y_true, y_pred)[1]))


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
    n, hits, epochs = counts.sum(), counts.diagonal(), counts.sum(axis=1)
    rejected = n - epochs - (counts.sum(axis=0) - hits)
    columns = {
        "accuracy": (hits + rejected) / n,
        "specificity": ratio(rejected, n - epochs),
        "sensitivity": recalls_of(counts),
        "epochs": epochs.astype(int),
    }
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

    Notes
    -----
    Each wrong epoch is one miss and one false positive, whatever was answered. So with a share e
    of wrong epochs and k stages in the reference, accuracy is 1 - 2e/k and specificity is
    1 - e/(k - 1): both compare only at equal k. With one stage, accuracy is 1 - e and specificity
    is NaN.

    Examples
    --------
    >>> scores = total_scores(["W", "N2", "N3", "R"], ["W", "N2", "N2", "W"])
    >>> scores["accuracy"], scores["sensitivity"]
    (0.75, 0.5)
    """
    _, counts = confusion(y_true, y_pred)
    right, n_stages = counts.trace() / counts.sum(), counts.any(axis=1).sum()
    return {
        "accuracy": float(1 - 2 * (1 - right) / max(n_stages, 2)),
        "specificity": float(1 - ratio(1 - right, n_stages - 1)),
        "sensitivity": float(right),
        "ccr": float(ccr_of(counts)),
        "kappa": float(kappa_of(counts)),
    }
