"""A vote of classifiers that the similar epochs of the same night join."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import clone

from cardiosleep.core import Epochs, InputError
from cardiosleep.core._base import Nights
from cardiosleep.core._checks import check_number
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._tachogram import hann_smooth

from ._sequence import SequenceClassifier, check_targets
from ._standardise import column_moments, standardise

# Nearer epochs share their windows, so they repeat the evidence. Farther ones are another night's.
_NEAREST, _FARTHEST = 10, 1200
_SMOOTHING, _BLOCK = 5, 512


class SimilarEpochsClassifier(SequenceClassifier):
    """Average classifiers, then pull each epoch towards those of its night that look like it.

    A stage looks much the same each time that one person returns to it, even if it looks unlike
    that stage in the training data. So the probabilities of an epoch's look-alikes are more
    evidence about it, and need no labels. They lie 10 to 1200 rows away, and are the nearest in
    features that are standardised by night and averaged over five rows. An epoch that has no
    features, or too few others to choose from, keeps the classifiers' average.

    Parameters
    ----------
    estimators : sequence of classifiers
        Each takes `Epochs` and has ``predict_proba``.
    features : transformer
        Turns `Epochs` into the table in which epochs are compared.
    weights : sequence of float, optional
        The weight of each classifier. By default they are equal.
    n_neighbors : int, default=15
        How many look-alikes are averaged.
    share : float, default=0.3
        Their weight in a geometric mean with the epoch's own probabilities. 0 leaves them out.

    Attributes
    ----------
    estimators_ : list of classifiers
        The fitted copies of `estimators`.
    features_ : transformer
        The fitted copy of `features`.
    classes_ : ndarray of shape (n_classes,)
        The labels seen in training.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from sklearn.pipeline import make_pipeline
    >>> from cardiosleep import Recording
    >>> from cardiosleep.features import HRVFeatures
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([0.75, 1.0], [120, 90])))
    >>> rate = HRVFeatures(["mean"])
    >>> model = SimilarEpochsClassifier([make_pipeline(rate, GaussianNB())], rate)
    >>> model.fit(night, ["W"] * 3 + ["N2"] * 3).predict(night).tolist()
    ['W', 'W', 'W', 'N2', 'N2', 'N2']
    """

    def __init__(
        self,
        estimators: Sequence[Any],
        features: Any,
        *,
        weights: Sequence[float] | None = None,
        n_neighbors: int = 15,
        share: float = 0.3,
    ) -> None:
        self.estimators = estimators
        self.features = features
        self.weights = weights
        self.n_neighbors = n_neighbors
        self.share = share

    def fit(self, X: Nights, y: ArrayLike) -> Self:
        """Fit the classifiers and the features.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The training rows, in any order.
        y : array-like of shape (n_epochs,)
            Their labels.
        """
        self._check_params()
        epochs = as_epochs(X)
        labels = check_targets(epochs, y)
        self.estimators_ = [clone(model).fit(epochs, labels) for model in self.estimators]
        self.features_ = clone(self.features).fit(epochs, labels)
        self.classes_ = np.unique(labels)
        return self

    def _check_params(self) -> None:
        check_number("n_neighbors", self.n_neighbors, at_least=1, integer=True)
        check_number("share", self.share, at_least=0, at_most=1)
        models = self.estimators if isinstance(self.estimators, list | tuple) else ()
        if not models or not all(hasattr(model, "predict_proba") for model in models):
            raise InputError("estimators must be a list of classifiers that have predict_proba.")
        if self.weights is not None:
            if np.shape(self.weights) != (len(models),):
                raise InputError(f"weights must hold {len(models)} numbers, one a classifier.")
            for weight in self.weights:
                check_number("weights", weight, at_least=0)
            check_number("The sum of weights", sum(self.weights), above=0)

    def _night_proba(self, night: Epochs) -> FloatArray:
        votes = [model.predict_proba(night) for model in self.estimators_]
        own = np.average(votes, axis=0, weights=self.weights)
        table = np.asarray(self.features_.transform(night), dtype=np.float64)
        others = _look_alike_means(table, own, self.n_neighbors)
        logs = np.log(np.maximum([own, others], 1e-12))
        return softmax((1 - self.share) * logs[0] + self.share * logs[1], axis=1)


def _look_alike_means(table: FloatArray, values: FloatArray, n_neighbors: int) -> FloatArray:
    """Average `values` over each row's look-alikes, in blocks so that the cost stays linear."""
    known = np.flatnonzero(np.isfinite(table).any(axis=1)).astype(np.int32)
    points = hann_smooth(standardise(table, *column_moments(table)), _SMOOTHING).astype(np.float32)
    means = values.copy()
    for first in range(0, len(known), _BLOCK):
        rows = known[first : first + _BLOCK]
        others = known[(known >= rows[0] - _FARTHEST) & (known <= rows[-1] + _FARTHEST)]
        apart = np.abs(rows[:, None] - others)
        allowed = (apart >= _NEAREST) & (apart <= _FARTHEST)
        enough = allowed.sum(axis=1) >= 2 * n_neighbors
        if enough.any():
            rows, candidates = rows[enough], points[others]
            distance = (candidates**2).sum(axis=1) - 2 * points[rows] @ candidates.T
            distance[~allowed[enough]] = np.inf
            nearest = np.argpartition(distance, n_neighbors, axis=1)[:, :n_neighbors]
            means[rows] = values[others[nearest]].mean(axis=1)
    return means
