"""The support vector machine."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.svm import SVC

from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray

from ._base import TableClassifier


class SVMClassifier(TableClassifier):
    """A support vector machine on LIBSVM, one class against one.

    Standardise the features first. Unlike `SVC`, it can be fitted on a single class, and then
    always answers that class. For probabilities, wrap it in `CalibratedClassifierCV`.

    Parameters
    ----------
    C : float, default=1
        Cost of a margin violation.
    gamma : float, "scale" or "auto", default="scale"
        As in LIBSVM: the RBF kernel is ``exp(-gamma * distance**2)``. See the notes.
    kernel : {"rbf", "linear", "poly", "sigmoid"}, default="rbf"
        The kernel.
    degree : int, default=3
        Degree of the polynomial kernel.
    coef0 : float, default=0
        Constant term of the polynomial and sigmoid kernels.
    class_weight : dict, "balanced" or None, default=None
        Factors on `C` by class, as in `SVC`.
    tol : float, default=0.001
        The solver's tolerance.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    svc_ : SVC or None
        The fitted machine, or None for a single class.

    Notes
    -----
    Papers give the RBF kernel's parameter in different ways. The width of Ebrahimi et al. (2015)
    and Sady et al. (2013) converts as ``gamma = 1 / sigma**2``. The width in equation 13 of
    Werteni et al. (2014) converts as ``gamma = 1 / (2 * width**2)``.

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]], ["W", "Sleep", "Sleep", "W"]
    >>> SVMClassifier(C=8, gamma=2).fit(X, y).predict(X).tolist()
    ['W', 'Sleep', 'Sleep', 'W']
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        gamma: float | str = "scale",
        kernel: str = "rbf",
        degree: int = 3,
        coef0: float = 0.0,
        class_weight: dict[Any, float] | str | None = None,
        tol: float = 1e-3,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.kernel = kernel
        self.degree = degree
        self.coef0 = coef0
        self.class_weight = class_weight
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the support vectors."""
        self._check_params()
        table, labels = self._training_data(X, y)
        self.svc_ = None
        if len(self.classes_) > 1:
            self.svc_ = SVC(
                C=self.C,
                gamma=self.gamma,
                kernel=self.kernel,
                degree=self.degree,
                coef0=self.coef0,
                class_weight=self.class_weight,
                tol=self.tol,
                random_state=0,  # unused, but None would advance NumPy's global generator
            ).fit(table, labels)
        return self

    def _check_params(self) -> None:
        check_number("C", self.C, above=0)
        if isinstance(self.gamma, str):
            check_choice("gamma", self.gamma, ("scale", "auto"))
        else:
            check_number("gamma", self.gamma, above=0)
        check_choice("kernel", self.kernel, ("rbf", "linear", "poly", "sigmoid"))
        check_number("degree", self.degree, at_least=0, integer=True)
        check_number("coef0", self.coef0)
        check_number("tol", self.tol, above=0)
        if not isinstance(self.class_weight, dict):
            check_choice("class_weight", self.class_weight, (None, "balanced"))

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Return a score for each class; with two classes, only that of ``classes_[1]``."""
        table = self._table(X)
        if self.svc_ is None:
            return np.ones((len(table), 1))
        return self.svc_.decision_function(table)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class that wins most of its pairings."""
        table = self._table(X)
        if self.svc_ is None:
            return self.classes_.repeat(len(table))
        return self.svc_.predict(table)
