"""The extreme learning machine."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.utils import check_random_state

from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

from ._base import TableClassifier


class ELMClassifier(TableClassifier):
    """An extreme learning machine: a random sigmoid layer and a least-squares output layer.

    Standardise the features first, or the sigmoids saturate. Fitted on a single class, it always
    answers that class.

    Parameters
    ----------
    n_hidden : int, default=50
        Number of hidden nodes.
    alpha : float, default=0
        Ridge penalty on the output weights. At 0 they come from the Moore-Penrose pseudo-inverse,
        as in Werteni et al. (2014), which fits noise as `n_hidden` nears the number of rows.
    random_state : int, RandomState or None, default=None
        Seeds the hidden layer.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    hidden_weights_ : ndarray, shape (n_features, n_hidden)
        Uniform between -1 and 1. The paper only calls them arbitrary.
    hidden_biases_ : ndarray, shape (n_hidden,)
        Drawn in the same way.
    output_weights_ : ndarray, shape (n_hidden, n_classes)
        Fitted to a target of 1 for a row's class and -1 for the others.

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]], ["W", "Sleep", "Sleep", "W"]
    >>> ELMClassifier(n_hidden=10, random_state=0).fit(X, y).predict(X).tolist()
    ['W', 'Sleep', 'Sleep', 'W']
    """

    def __init__(
        self,
        n_hidden: int = 50,
        *,
        alpha: float = 0.0,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Draw the hidden layer and solve for the output weights."""
        check_number("n_hidden", self.n_hidden, at_least=1, integer=True)
        check_number("alpha", self.alpha, at_least=0)
        table, labels = self._training_data(X, y)
        # Drawn node by node, so that with one seed a larger network extends a smaller one.
        shape = self.n_hidden, table.shape[1] + 1
        nodes = check_random_state(self.random_state).uniform(-1, 1, shape)
        self.hidden_weights_, self.hidden_biases_ = nodes[:, 1:].T, nodes[:, 0]
        hidden = self._hidden(table)
        targets = np.where(labels[:, None] == self.classes_, 1.0, -1.0)
        if self.alpha:
            hidden = np.vstack([hidden, np.sqrt(self.alpha) * np.eye(self.n_hidden)])
            targets = np.pad(targets, [(0, self.n_hidden), (0, 0)])
        self.output_weights_ = np.linalg.lstsq(hidden, targets)[0]
        return self

    def _hidden(self, table: FloatArray) -> FloatArray:
        return expit(table @ self.hidden_weights_ + self.hidden_biases_)

    def _outputs(self, X: ArrayLike) -> FloatArray:
        return self._hidden(self._table(X)) @ self.output_weights_

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Return each class's output; with two classes, only that of ``classes_[1]``."""
        outputs = self._outputs(X)
        return outputs[:, 1] if len(self.classes_) == 2 else outputs

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class with the largest output."""
        best = self._outputs(X).argmax(axis=1)
        return self.classes_[best]
