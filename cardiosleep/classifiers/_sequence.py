"""What the classifiers that read whole nights share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from cardiosleep.core import Epochs, Estimator, InputError
from cardiosleep.core._base import EpochsInputMixin, Nights
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray


class SequenceClassifier(EpochsInputMixin, ClassifierMixin, Estimator):
    """A classifier that works on whole nights and then picks the rows that were asked for.

    A subclass implements ``fit`` and ``_night_proba(night)``, where `night` is a whole grid.
    """

    classes_: np.ndarray

    def _night_proba(self, night: Epochs) -> FloatArray:
        raise NotImplementedError

    def predict_proba(self, X: Nights) -> FloatArray:
        """Return the probability of each of `classes_`, of shape (n_epochs, n_classes).

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        check_is_fitted(self)
        return by_night(self._night_proba, as_epochs(X), len(self.classes_))

    def predict(self, X: Nights) -> np.ndarray:
        """Return the most probable class of each epoch.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def by_night(work: Callable[[Epochs], FloatArray], epochs: Epochs, n_columns: int) -> FloatArray:
    """Compute a table for each whole night, and return the rows of `epochs`."""
    empty = np.empty((0, n_columns))
    if not len(epochs):
        return empty
    return epochs.take_rows([work(night) if len(night) else empty for night in epochs.nights()])


def check_targets(epochs: Epochs, y: ArrayLike | None) -> np.ndarray:
    """Return one class label for each epoch as an array."""
    labels = np.asarray(y)
    if labels.shape != epochs.shape or not len(labels):
        raise InputError(
            f"y has shape {labels.shape} and X has {len(epochs)} epochs. Pass one label for each "
            "epoch, as make_dataset gives them."
        )
    if type_of_target(labels) not in ("binary", "multiclass"):
        raise InputError("y holds continuous values. Pass class labels, such as stages.")
    return labels


def count_labels(epochs: Epochs, y: ArrayLike | None) -> tuple[np.ndarray, list[FloatArray]]:
    """Return the classes, and for each night how often each epoch of its grid has each label."""
    classes, codes = np.unique(check_targets(epochs, y), return_inverse=True)
    edges = np.cumsum([0, *map(len, epochs.grids)])
    counts = np.zeros((edges[-1], len(classes)))
    np.add.at(counts, (edges[epochs.recording_index] + epochs.grid_index, codes), 1)
    return classes, np.split(counts, edges[1:-1])
