"""The back-propagation network."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray

from ._base import TableClassifier


class BackpropClassifier(TableClassifier):
    """A network with one hidden layer, trained by gradient descent with momentum.

    The rate, momentum and number of passes default to those of Werteni et al. (2014). Standardise
    the features first. Fitted on a single class, it always answers that class.

    Parameters
    ----------
    n_hidden : int, default=15
        Number of hidden nodes.
    learning_rate : float, default=0.01
        Step size, applied to the mean gradient of a batch.
    momentum : float, default=0.4
        Share of each step that is carried into the next.
    max_iter : int, default=400
        Passes over the training rows. All of them are run.
    activation : {"tanh", "logistic", "relu"}, default="tanh"
        The hidden nodes' function, which the paper does not name.
    batch_size : int, default=200
        Rows for each step, which the paper does not give.
    random_state : int, RandomState or None, default=None
        Seeds the first weights and the batches.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    network_ : MLPClassifier or None
        The fitted network, or None for a single class.
    n_iter_ : int
        Passes that were run.

    Notes
    -----
    The loss is the cross-entropy of `MLPClassifier`, where the paper has the squared error.

    Examples
    --------
    >>> X, y = [[-2], [-1], [1], [2]], ["W", "W", "Sleep", "Sleep"]
    >>> BackpropClassifier(random_state=0).fit(X, y).predict([[-1.5], [1.5]]).tolist()
    ['W', 'Sleep']
    """

    def __init__(
        self,
        n_hidden: int = 15,
        *,
        learning_rate: float = 0.01,
        momentum: float = 0.4,
        max_iter: int = 400,
        activation: str = "tanh",
        batch_size: int = 200,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_hidden = n_hidden
        self.learning_rate = learning_rate
        self.momentum = momentum
        self.max_iter = max_iter
        self.activation = activation
        self.batch_size = batch_size
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the network."""
        for name in ("n_hidden", "max_iter", "batch_size"):
            check_number(name, getattr(self, name), at_least=1, integer=True)
        check_number("learning_rate", self.learning_rate, above=0)
        check_number("momentum", self.momentum, at_least=0, at_most=1)
        check_choice("activation", self.activation, ("tanh", "logistic", "relu"))
        table, labels = self._training_data(X, y)
        self.network_ = self._train(table, labels) if len(self.classes_) > 1 else None
        self.n_iter_ = 0 if self.network_ is None else self.network_.n_iter_
        return self

    def _train(self, table: FloatArray, labels: np.ndarray) -> MLPClassifier:
        network = MLPClassifier(
            (self.n_hidden,),
            activation=self.activation,
            solver="sgd",
            alpha=0.0,
            batch_size=min(self.batch_size, len(table)),
            shuffle=len(table) > self.batch_size,
            learning_rate_init=self.learning_rate,
            momentum=self.momentum,
            nesterovs_momentum=False,
            max_iter=self.max_iter,
            n_iter_no_change=self.max_iter,
            random_state=self.random_state,
        )
        with warnings.catch_warnings():
            # The number of passes is the method's stopping rule, so reaching it is no fault.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.filterwarnings("ignore", "Training interrupted")
            network.fit(table, labels)
        if network.n_iter_ < self.max_iter:
            # MLPClassifier swallows Ctrl-C, and a search would go on with a half-trained model.
            raise KeyboardInterrupt
        return network

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Return the probability of each of `classes_`."""
        table = self._table(X)
        if self.network_ is None:
            return np.ones((len(table), 1))
        return self.network_.predict_proba(table)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
