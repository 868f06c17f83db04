"""What the stagers share: the way from a night's probabilities to labels and a hypnogram."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from cardiosleep.classifiers._sequence import by_night, check_targets
from cardiosleep.core import (
    EPOCH_S,
    UNSCORED,
    Epochs,
    Estimator,
    Hypnogram,
    InputError,
    InputWarning,
    Recording,
    merge_stages,
    stage_labels,
)
from cardiosleep.core._base import EpochsInputMixin, Nights
from cardiosleep.core._clock import Moment
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray

from ._bedtime import NO_LIGHTS, Lights, find_nights
from ._sources import Reading


@dataclass(frozen=True)
class Staged:
    """A night's probabilities, what they were read from, and what the user should be told."""

    proba: FloatArray
    reading: Reading
    notes: tuple[str, ...]


class BaseStager(EpochsInputMixin, ClassifierMixin, Estimator):
    """A subclass implements ``fit``, ``_check_params``, ``_read(night)`` and ``_staged``."""

    stages: int
    classes_: np.ndarray

    def _check_params(self) -> None:
        raise NotImplementedError

    def _read(self, night: Epochs) -> Reading:
        raise NotImplementedError

    def _staged(self, reading: Reading, lights: Lights) -> Staged:
        raise NotImplementedError

    def predict_proba(self, X: Nights) -> FloatArray:
        """Return the probability of each of `classes_`, of shape (n_epochs, n_classes).

        Every row sums to 1, as scorers require. A row that `predict` calls ``?`` rests on its
        context alone; `stage` gives NaN there.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        return self._rows(X)[:, :-1]

    def predict(self, X: Nights) -> np.ndarray:
        """Return the most probable stage of each epoch, and ``?`` where the signal is unusable.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        rows = self._rows(X)
        best = self.classes_[rows[:, :-1].argmax(axis=1)]
        return best if numbered(best) else np.where(rows[:, -1], best, UNSCORED)

    def stage(
        self,
        recording: Recording,
        lights_off: Moment | None = None,
        lights_on: Moment | None = None,
    ) -> Hypnogram:
        """Return the hypnogram of every whole epoch from time 0, with probabilities and quality.

        An epoch without usable signal is ``?`` and its probabilities are NaN. A stage that was
        absent in training has probability 0. There is at most one `InputWarning`.

        Parameters
        ----------
        recording : Recording
            A night, or days on end.
        lights_off, lights_on : float, datetime or time, optional
            The time in bed, in seconds or by the clock. It is staged as a night of its own, and
            usable epochs outside it are ``W``. Without them, up to 12 h is taken as one night, and
            in a longer recording the nights are found from the heart rate.
        """
        night = self._one_night(recording)
        if numbered(self.classes_):
            raise InputError("This stager was fitted on numbers. Fit it on labels such as 'W'.")
        staged = self._staged_aloud(night, (lights_off, lights_on))
        classes, usable = stage_labels(self.stages), staged.reading.usable
        in_order = staged.proba @ (merge_stages(self.classes_, self.stages)[:, None] == classes)
        return Hypnogram(
            np.where(usable, np.array(classes)[in_order.argmax(axis=1)], UNSCORED),
            start_time=recording.start_time,
            classes=classes,
            probabilities=np.where(usable[:, None], in_order, np.nan),
            quality=staged.reading.quality,
        )

    def select_source(self, recording: Recording) -> str:
        """Return what a recording is staged from: "ecg", "beats", "ppg" or "heart_rate"."""
        return self._read(self._one_night(recording)).source

    def find_nights(self, recording: Recording) -> list[tuple[float, float]]:
        """Return the start and end in seconds of each span that is staged when no lights are given.

        That is the whole of a recording of up to 12 h, and the long rests of a longer one.
        """
        nights = find_nights(self._read(self._one_night(recording)))
        return [(rows.start * EPOCH_S, rows.stop * EPOCH_S) for rows in nights]

    def score(self, X: Nights, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy against labels that are first merged into this stager's scheme."""
        return super().score(X, self._merge(np.asarray(y)), sample_weight)

    def _merge(self, labels: np.ndarray) -> np.ndarray:
        return labels if numbered(labels) else merge_stages(labels, self.stages)

    def _scored(self, X: Nights, y: ArrayLike) -> tuple[Epochs, np.ndarray]:
        """Return the training rows whose label is not ``?``, and those labels."""
        self._check_params()
        epochs = _as_epochs(X)
        labels = check_targets(epochs, y)
        scored = self._merge(labels).astype(str) != UNSCORED
        if not scored.any():
            raise InputError("Every label in y is '?'. Pass some scored epochs.")
        if numbered(labels) and len(np.unique(labels)) > self.stages:
            raise InputError(
                f"y has {len(np.unique(labels))} numbered classes, which cannot be merged into "
                f"{self.stages} stages. Take y from make_dataset(..., stages={self.stages})."
            )
        return epochs[scored], labels[scored]

    def _one_night(self, recording: Recording) -> Epochs:
        if not isinstance(recording, Recording):
            raise InputError(
                f"Expected one Recording, not {type(recording).__name__}. Make it with "
                "cardiosleep.read_recording, and pass several nights one by one."
            )
        check_is_fitted(self)
        self._check_params()
        return Epochs(recording).nights()[0]

    def _rows(self, X: Nights) -> FloatArray:
        """Return the probabilities, and in a last column whether the epoch is usable."""
        check_is_fitted(self)
        self._check_params()

        def table(night: Epochs) -> FloatArray:
            staged = self._staged_aloud(night, NO_LIGHTS)
            return np.column_stack([staged.proba, staged.reading.usable])

        return by_night(table, _as_epochs(X), len(self.classes_) + 1)

    def _staged_aloud(self, night: Epochs, lights: Lights) -> Staged:
        with config_context(transform_output="default"):
            staged = self._staged(self._read(night), lights)
        warn(night, staged.notes)
        return staged


def warn(night: Epochs, notes: tuple[str, ...]) -> None:
    """Say all that there is to say about a night in one warning."""
    if notes:
        message = f"{night.recordings[0].title}: {'; '.join(notes)}."
        warnings.warn(message, InputWarning, stacklevel=4)


def numbered(labels: np.ndarray) -> bool:
    """Tell whether labels are integers, as `cross_val_predict` makes them for probabilities."""
    return labels.dtype.kind in "iu"


def _as_epochs(X: Nights) -> Epochs:
    epochs = as_epochs(X)
    if epochs.length != EPOCH_S:
        raise InputError(f"The epochs last {epochs.length:g} s. A stager needs 30 s epochs.")
    return epochs
