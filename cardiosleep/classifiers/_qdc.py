"""The quadratic discriminant classifier."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from cardiosleep.core import InputError, InputWarning
from cardiosleep.core._checks import check_number, frozen_vector
from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._base import TableClassifier

# Added to each standardised variance, so that collinear columns leave a covariance invertible.
_RIDGE = 1e-9
DROPPED = "Dropped from the quadratic discriminant"


class Gaussians(NamedTuple):
    """One Gaussian a class, on standardised columns.

    No entry depends on a third column, so a slice is the model of a subset of the columns.
    """

    centre: FloatArray  # (n_features,)
    factor: FloatArray  # (n_features,), one over the standard deviation, or 0 if constant
    means: FloatArray  # (n_classes, n_features)
    covariances: FloatArray  # (n_classes, n_features, n_features)
    priors: FloatArray  # (n_classes,)
    counts: IntArray  # (n_classes,)
    shrunk: bool

    def kept(self, n_varying: int) -> BoolArray:
        """Return which classes can be answered from this many columns that vary."""
        possible = self.priors > 0
        kept = possible & (self.shrunk | (self.counts > n_varying))
        kept[np.argmax(self.counts * possible)] = True
        return kept


def class_priors(priors: Any, classes: np.ndarray, counts: IntArray) -> FloatArray:
    """Return the priors of the classes that occur, scaled to a sum of 1."""
    if priors is None:
        return counts / counts.sum()
    if isinstance(priors, Mapping):
        if missing := [label for label in classes.tolist() if label not in priors]:
            raise InputError(f"priors has no entry for {missing}. Give one for each class.")
        priors = [priors[label] for label in classes.tolist()]
    values = frozen_vector("priors", priors)
    if len(values) != len(classes):
        raise InputError(
            f"priors has {len(values)} values for the classes {classes.tolist()}. Pass one each, "
            "or a dict by label, which may also name classes that do not occur."
        )
    if not ((values >= 0).all() and values.sum() > 0):
        raise InputError(f"priors are {values.tolist()}. Use numbers of 0 or more, not all 0.")
    return values / values.sum()


def fit_gaussians(
    table: FloatArray, labels: np.ndarray, priors: Any, shrinkage: float
) -> Gaussians:
    """Return the maximum-likelihood Gaussian of each class, in sorted order of the labels."""
    check_number("shrinkage", shrinkage, at_least=0, at_most=1)
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    centre, spread = table.mean(axis=0), table.std(axis=0)
    varies = (spread > 1e-13 * np.abs(centre)) & (np.ptp(table, axis=0) > 0)
    factor = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
    standard = (table - centre) * factor
    members = [standard[codes == code] for code in range(len(classes))]
    means = np.array([rows.mean(axis=0) for rows in members])
    centred = [rows - mean for rows, mean in zip(members, means, strict=True)]
    covariances = np.array([rows.T @ rows / len(rows) for rows in centred])
    covariances = (1 - shrinkage) * covariances + max(shrinkage, _RIDGE) * np.eye(len(centre))
    weights = class_priors(priors, classes, counts)
    return Gaussians(centre, factor, means, covariances, weights, counts, shrinkage > 0)


def whiten(covariance: FloatArray) -> tuple[FloatArray, float]:
    """Return the matrix that decorrelates rows from the right, and the log determinant."""
    lower = np.linalg.cholesky(covariance)
    return np.linalg.inv(lower).T, 2 * float(np.log(lower.diagonal()).sum())


class QuadraticDiscriminantClassifier(TableClassifier):
    """Bayes' rule with one Gaussian for each class, as in Redmond and Heneghan (2006).

    It gives the answers of scikit-learn's `QuadraticDiscriminantAnalysis`, and also fits where
    that raises. The columns' units do not matter, constant columns are ignored, and collinear
    ones are harmless.

    Parameters
    ----------
    priors : dict, array-like of shape (n_classes,) or None, default=None
        The classes' probabilities, by label or in sorted order of the labels. They are scaled to
        a sum of 1. A dict may name classes that do not occur. None takes the training shares.
    shrinkage : float, default=0
        From 0 to 1: how far each covariance moves towards the diagonal matrix of the columns'
        overall variances. This is scikit-learn's ``reg_param`` on standardised columns.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels, with the dropped ones.
    dropped_classes_ : ndarray
        The labels that are never answered.
    priors_ : ndarray, shape (n_classes,)
        The priors in use, 0 for a dropped class.
    centre_, factor_ : ndarray, shape (n_features,)
        Rows are standardised as ``(X - centre_) * factor_``.
    means_ : ndarray, shape (n_classes, n_features)
        The classes' means, standardised.
    covariances_ : ndarray, shape (n_classes, n_features, n_features)
        Their maximum-likelihood covariances, standardised and shrunk.

    Notes
    -----
    A class with no more epochs than there are varying columns has a singular covariance. As in
    the paper it is dropped, here with an `InputWarning`. The largest class always stays. With
    shrinkage, which the paper does not have, all classes stay.

    Examples
    --------
    >>> X, y = [[-1], [0], [1], [-9], [0], [9]], ["NREM"] * 3 + ["W"] * 3
    >>> model = QuadraticDiscriminantClassifier(priors={"W": 0.25, "NREM": 0.65, "R": 0.1})
    >>> model.fit(X, y).predict([[-6], [0.5], [6]]).tolist()
    ['W', 'NREM', 'W']
    """

    def __init__(
        self, priors: Mapping[Any, float] | ArrayLike | None = None, *, shrinkage: float = 0.0
    ) -> None:
        self.priors = priors
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Estimate each class's mean and covariance."""
        model = fit_gaussians(*self._training_data(X, y), self.priors, self.shrinkage)
        n_varying = int(np.count_nonzero(model.factor))
        kept = model.kept(n_varying)
        if (small := ~kept & (model.priors > 0)).any():
            warnings.warn(
                f"{DROPPED}: {self.classes_[small].tolist()}, with {model.counts[small].tolist()} "
                f"epochs for {n_varying} features. Use fewer features, or shrinkage above 0.",
                InputWarning,
                stacklevel=2,
            )
        self.dropped_classes_ = self.classes_[~kept]
        self.priors_ = model.priors * kept / model.priors[kept].sum()
        self.centre_, self.factor_ = model.centre, model.factor
        self.means_, self.covariances_ = model.means, model.covariances
        return self

    def _discriminants(self, X: ArrayLike) -> FloatArray:
        standard = (self._table(X) - self.centre_) * self.factor_
        values = np.full((len(standard), len(self.classes_)), -np.inf)
        for code in np.flatnonzero(self.priors_):
            matrix, log_det = whiten(self.covariances_[code])
            distances = np.square((standard - self.means_[code]) @ matrix).sum(axis=1)
            values[:, code] = np.log(self.priors_[code]) - (distances + log_det) / 2
        return values

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Return the posterior probabilities, of shape (n_epochs, n_classes)."""
        return softmax(self._discriminants(X), axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class."""
        best = self._discriminants(X).argmax(axis=1)
        return self.classes_[best]
