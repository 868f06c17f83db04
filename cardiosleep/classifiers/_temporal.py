"""A temporal convolutional network over each night's features."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import clone
from sklearn.utils import check_random_state

from cardiosleep.core import Epochs
from cardiosleep.core._base import Nights
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray

from . import _network
from ._sequence import SequenceClassifier, count_labels
from ._standardise import column_moments, standardise


class TemporalConvClassifier(SequenceClassifier):
    """An ensemble of small convolutional networks that read an epoch with its neighbours.

    Each network has residual blocks whose reach doubles, so six blocks see 63 epochs on either
    side. Neighbours are the adjacent rows of the night's grid, labelled or not. Features are
    standardised, and a missing one counts as the training mean. Training and prediction use NumPy
    alone, in time proportional to the number of epochs.

    Parameters
    ----------
    features : transformer
        Turns `Epochs` into a table: a feature step, or a union or pipeline of them.
    n_channels : int, default=24
        The width of the hidden layers.
    n_blocks : int, default=6
        The number of blocks, up to 6. With 0 each epoch is judged alone.
    n_networks : int, default=3
        How many networks, from different random starts, are averaged.
    n_passes : float, default=30
        How often each network sees a training epoch on average. It takes at least 60 steps.
    dropout : float, default=0.1
        The share of features and of channels that is hidden from each training crop.
    batch_size : int, default=12
        The largest number of crops, of 192 epochs each, in one step.
    shift : float, default=0.15
        Each crop's features are shifted by about this many standard deviations, as another
        person's would be.
    night_offsets : bool, default=False
        In training, add each night's own class shares to the networks' output. They then gain
        nothing by recognising a person who was often awake, and learn what changes within nights.
    random_state : int, RandomState or None, default=None
        Seeds the starting weights, the crops and the dropout.

    Attributes
    ----------
    features_ : transformer
        The fitted copy of `features`.
    classes_ : ndarray of shape (n_classes,)
        The labels seen in training.
    mean_, scale_ : ndarray of shape (n_features,)
        The standardisation. The scale is infinite for a column that did not vary in training.
    networks_ : list of list of ndarray
        Each network's layers, with the bias as the last row.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> from cardiosleep.features import HRVFeatures
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([0.75, 1.0], [120, 90])))
    >>> model = TemporalConvClassifier(HRVFeatures(["mean"]), random_state=0)
    >>> model.fit(night, ["W"] * 3 + ["N2"] * 3).predict(night).tolist()
    ['W', 'W', 'W', 'N2', 'N2', 'N2']
    """

    def __init__(
        self,
        features: Any,
        *,
        n_channels: int = 24,
        n_blocks: int = 6,
        n_networks: int = 3,
        n_passes: float = 30,
        dropout: float = 0.1,
        batch_size: int = 12,
        shift: float = 0.15,
        night_offsets: bool = False,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.features = features
        self.n_channels = n_channels
        self.n_blocks = n_blocks
        self.n_networks = n_networks
        self.n_passes = n_passes
        self.dropout = dropout
        self.batch_size = batch_size
        self.shift = shift
        self.night_offsets = night_offsets
        self.random_state = random_state

    def fit(self, X: Nights, y: ArrayLike) -> Self:
        """Fit the features and train the networks.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The training rows, in any order. The rest of their nights serves as context.
        y : array-like of shape (n_epochs,)
            Their labels.
        """
        check_number("n_channels", self.n_channels, at_least=1, integer=True)
        check_number("n_blocks", self.n_blocks, at_least=0, at_most=6, integer=True)
        check_number("n_networks", self.n_networks, at_least=1, integer=True)
        check_number("n_passes", self.n_passes, above=0)
        check_number("dropout", self.dropout, at_least=0, at_most=0.9)
        check_number("batch_size", self.batch_size, at_least=1, integer=True)
        check_number("shift", self.shift, at_least=0, at_most=4)
        check_choice("night_offsets", self.night_offsets, (False, True))
        epochs = as_epochs(X)
        self.classes_, counts = count_labels(epochs, y)
        self.features_ = clone(self.features).fit(epochs, y)
        tables = [self._table(night) for night in epochs.nights() if len(night)]
        self.mean_, self.scale_ = column_moments(epochs.take_rows(tables))
        nights = [standardise(table, self.mean_, self.scale_) for table in tables]
        targets = [night.astype(np.float32) for night in counts if len(night)]
        shape = len(self.mean_), self.n_channels, self.n_blocks, len(self.classes_)
        how = _network.Training(
            self.n_passes, self.batch_size, self.dropout, self.shift, self.night_offsets
        )
        self.networks_ = []
        for seed in check_random_state(self.random_state).randint(2**31 - 1, size=self.n_networks):
            rng = np.random.default_rng(seed)
            network = _network.initialise(*shape, rng)
            _network.train(network, nights, targets, how, rng)
            self.networks_.append(network)
        return self

    def _table(self, night: Epochs) -> FloatArray:
        return np.asarray(self.features_.transform(night), dtype=np.float64)

    def _night_proba(self, night: Epochs) -> FloatArray:
        x = standardise(self._table(night), self.mean_, self.scale_)[:, None]
        logits = [_network.forward(network, x)[0][:, 0] for network in self.networks_]
        return softmax(np.array(logits, dtype=np.float64), axis=-1).mean(axis=0)
