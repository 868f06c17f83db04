"""Fit a correction to a stager's log probabilities: one for the person, and one for the moment."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_softmax

from cardiosleep.core._types import FloatArray, IntArray

# The prior variance, and the time constant, of what a stager gets wrong for a while.
_DRIFT_VARIANCE, _DRIFT_S = 10.0, 300.0


def fit_correction(
    logits: FloatArray,
    table: FloatArray,
    grids: Sequence[FloatArray],
    rows: IntArray,
    codes: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """Return the most probable weights and drift of ``softmax(logits + table @ weights + drift)``.

    The weights have a standard normal prior, and each class's drift is an Ornstein-Uhlenbeck
    process over each night. Errors come in runs, and the drift keeps one run from passing for many
    examples of what the person is like.

    Parameters
    ----------
    logits : ndarray of shape (n_epochs, n_classes)
        For every epoch of the nights, one night after the other.
    table : ndarray of shape (n_epochs, n_features)
        Their features.
    grids : sequence of ndarray
        Each night's onsets.
    rows, codes : ndarray of int, shape (n_labels,)
        The scored epochs and their classes.
    """
    from scipy.optimize import minimize

    steps_s = np.concatenate([np.diff(grid, prepend=-np.inf) for grid in grids])
    carried = np.exp(-steps_s / _DRIFT_S)[:, None]
    precision = 1 / (_DRIFT_VARIANCE * (1 - carried**2))
    x, n_classes = table[rows], logits.shape[1]
    wanted = np.eye(n_classes)[codes]

    def split(flat: FloatArray) -> tuple[FloatArray, FloatArray]:
        both = flat.reshape(-1, n_classes)
        return both[: x.shape[1]], both[x.shape[1] :]

    def cost(flat: FloatArray) -> tuple[float, FloatArray]:
        weights, drift = split(flat)
        log_p = log_softmax(logits[rows] + x @ weights + drift[rows], axis=1)
        error = np.exp(log_p) - wanted
        news = drift - carried * np.roll(drift, 1, axis=0)
        slope = precision * news - np.roll(carried * precision * news, -1, axis=0)
        np.add.at(slope, rows, error)
        penalty = (weights**2).sum() + (precision * news**2).sum()
        return penalty / 2 - (wanted * log_p).sum(), np.append(x.T @ error + weights, slope)

    start = np.zeros((x.shape[1] + len(logits)) * n_classes)
    return split(minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-8}).x)
