"""Sequence decoding for any classifier."""

from typing import Any, Self

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from sklearn.base import clone

from cardiosleep.core import Epochs, InputError
from cardiosleep.core._base import Nights
from cardiosleep.core._checks import check_number
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray

from ._sequence import SequenceClassifier, count_labels


class HMMClassifier(SequenceClassifier):
    """Smooth a classifier's probabilities over each night with a hidden Markov model.

    Transitions are counted between neighbouring training epochs. The evidence for a class is its
    probability over its prior, and the forward-backward algorithm gives the posterior.

    Parameters
    ----------
    estimator : classifier
        Takes `Epochs` and has ``predict_proba``: a pipeline from its feature steps on.
    evidence_weight : float, default=0.5
        The power that the evidence is raised to. 1 is the textbook model, which counts the same
        evidence many times when windows overlap. Smaller values smooth more.

    Attributes
    ----------
    estimator_ : classifier
        The fitted copy of `estimator`.
    classes_ : ndarray of shape (n_classes,)
        The labels seen in training.
    prior_ : ndarray of shape (n_classes,)
        Their shares.
    transitions_ : ndarray of shape (n_classes, n_classes)
        The probability of going from a row's class to a column's. Each row starts with one
        transition shared out by the prior, so without neighbouring epochs nothing is smoothed.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from sklearn.pipeline import make_pipeline
    >>> from cardiosleep import Recording
    >>> from cardiosleep.features import HRVFeatures
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([0.75, 1.0], [120, 90])))
    >>> model = HMMClassifier(make_pipeline(HRVFeatures(["mean"]), GaussianNB()))
    >>> model.fit(night, ["W"] * 3 + ["N2"] * 3).predict(night).tolist()
    ['W', 'W', 'W', 'N2', 'N2', 'N2']
    """

    def __init__(self, estimator: Any, *, evidence_weight: float = 0.5) -> None:
        self.estimator = estimator
        self.evidence_weight = evidence_weight

    def fit(self, X: Nights, y: ArrayLike) -> Self:
        """Fit the classifier and count the transitions.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The training rows, in any order.
        y : array-like of shape (n_epochs,)
            Their labels.
        """
        check_number("evidence_weight", self.evidence_weight, above=0, at_most=1)
        if not hasattr(self.estimator, "predict_proba"):
            raise InputError(
                f"{type(self.estimator).__name__} gives no probabilities. Wrap its classifier in "
                "CalibratedClassifierCV."
            )
        epochs = as_epochs(X)
        classes, counts = count_labels(epochs, y)
        self.estimator_ = clone(self.estimator).fit(epochs, y)
        self.classes_ = classes
        self.prior_ = np.concatenate(counts).sum(axis=0) / len(epochs)
        pairs = np.tile(self.prior_, (len(classes), 1))
        for grid, night in zip(epochs.grids, counts, strict=True):
            seen = np.minimum(night, 1)
            pairs += seen[:-1].T @ (seen[1:] * _follows(grid, epochs.length)[1:, None])
        self.transitions_ = pairs / pairs.sum(axis=1, keepdims=True)
        return self

    def _night_proba(self, night: Epochs) -> FloatArray:
        proba = np.asarray(self.estimator_.predict_proba(night), dtype=np.float64)
        evidence = np.nan_to_num(np.maximum(proba, 1e-12) / self.prior_, nan=1.0)
        follows = _follows(night.grids[0], night.length)
        return _posterior(evidence**self.evidence_weight, follows, self.prior_, self.transitions_)


def _follows(grid: FloatArray, length: float) -> np.ndarray:
    """Tell which epochs start no later than the one before them ends. The others begin anew."""
    return np.diff(grid, prepend=-np.inf) <= length + 1e-3


@njit(cache=True, nogil=True)
def _posterior(
    evidence: FloatArray, follows: np.ndarray, prior: FloatArray, transitions: FloatArray
) -> FloatArray:
    n, k = evidence.shape
    ahead, behind = np.empty((n, k)), np.ones((n, k))
    for t in range(n):
        for j in range(k):
            reach = (ahead[t - 1] * transitions[:, j]).sum() if follows[t] else prior[j]
            ahead[t, j] = reach * evidence[t, j]
        ahead[t] /= ahead[t].sum()
    for t in range(n - 2, -1, -1):
        if follows[t + 1]:
            for i in range(k):
                behind[t, i] = (transitions[i] * evidence[t + 1] * behind[t + 1]).sum()
            behind[t] /= behind[t].sum()
    joint = ahead * behind
    return joint / joint.sum(axis=1).reshape(n, 1)
