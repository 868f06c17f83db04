"""A night's stages."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_duration, check_number, frozen_vector
from ._errors import InputError
from ._stages import EPOCH_S, UNSCORED, check_labels, count_stages, merge_stages, stage_labels
from ._storage import Immutable
from ._types import FloatArray, StrArray

if TYPE_CHECKING:
    import pandas as pd


class Hypnogram(Immutable):
    """One stage label for each consecutive 30 s epoch.

    Parameters
    ----------
    stages : array-like of str, shape (n_epochs,)
        Labels of one scheme (see `stage_labels`), with ``?`` for an unscored epoch.
    onset : float, default=0
        Start of the first epoch, in seconds from time 0.
    start_time : datetime, optional
        The clock at time 0.
    classes : sequence of str, optional
        The labels of the scheme, in the order of the columns of `probabilities`. By default
        those of the finest scheme that fits `stages`.
    probabilities : array-like, shape (n_epochs, n_classes), optional
        A stager's probabilities, NaN for an epoch that it could not stage.
    quality : array-like, shape (n_epochs,), optional
        The share of each epoch that had usable signal, from 0 to 1.

    Examples
    --------
    >>> hypnogram = Hypnogram(["W", "N1", "N2", "?", "R"])
    >>> hypnogram.merge(2).stages.tolist()
    ['W', 'Sleep', 'Sleep', '?', 'Sleep']
    """

    stages: StrArray
    onset: float
    start_time: datetime | None
    classes: tuple[str, ...]
    probabilities: FloatArray | None
    quality: FloatArray | None

    def __init__(
        self,
        stages: ArrayLike,
        *,
        onset: float = 0.0,
        start_time: datetime | None = None,
        classes: Sequence[str] | None = None,
        probabilities: ArrayLike | None = None,
        quality: ArrayLike | None = None,
    ) -> None:
        labels = check_labels(stages)
        labels.flags.writeable = False
        check_number("The hypnogram's onset", onset)
        check_duration("The hypnogram", abs(onset) + len(labels) * EPOCH_S)
        if classes is None:
            classes = stage_labels(count_stages(labels))
        classes = tuple(check_labels(classes).tolist())
        if set(classes) != set(stage_labels(len(classes))) or not set(labels) <= {*classes, "?"}:
            raise InputError(
                f"classes={list(classes)} must be the labels of one scheme that has all the "
                "stages given. Take them from stage_labels."
            )
        if probabilities is not None:
            probabilities = np.array(probabilities, dtype=np.float64)
            probabilities.flags.writeable = False
            _check_shape("probabilities", probabilities, (len(labels), len(classes)))
        if quality is not None:
            quality = frozen_vector("quality", quality)
            _check_shape("quality", quality, labels.shape)
        self._set(
            stages=labels,
            onset=float(onset),
            start_time=start_time,
            classes=classes,
            probabilities=probabilities,
            quality=quality,
        )

    def _arguments(self) -> dict[str, Any]:
        return dict(self.__dict__)

    @property
    def onsets(self) -> FloatArray:
        """Start of each epoch in seconds."""
        return self.onset + EPOCH_S * np.arange(len(self), dtype=np.float64)

    def replace(self, **changes: Any) -> "Hypnogram":
        """Return a copy with other values for some of the constructor's arguments."""
        return Hypnogram(**{**self._arguments(), **changes})

    def at(self, times: ArrayLike) -> StrArray:
        """Return the stage at each time in seconds, and ``?`` outside the hypnogram."""
        # The microsecond keeps an epoch's own onset inside it despite rounding.
        index = np.floor((np.asarray(times, dtype=np.float64) - self.onset + 1e-6) / EPOCH_S)
        index = np.where((index >= 0) & (index < len(self)), index, -1).astype(np.intp)
        return np.append(self.stages, UNSCORED)[index]

    def merge(self, stages: int) -> "Hypnogram":
        """Return the hypnogram in a coarser scheme, with the probabilities added up."""
        classes = stage_labels(stages)
        labels = merge_stages(self.stages, stages)
        probabilities = self.probabilities
        if probabilities is not None:
            probabilities = probabilities @ (merge_stages(self.classes, stages)[:, None] == classes)
        return self.replace(stages=labels, classes=classes, probabilities=probabilities)

    def columns(self) -> dict[str, Any]:
        """Return ``onset`` and ``stage``, then any probabilities (``p_W``...) and ``quality``."""
        columns: dict[str, Any] = {"onset": self.onsets, "stage": self.stages}
        if self.probabilities is not None:
            names = (f"p_{label}" for label in self.classes)
            columns.update(zip(names, self.probabilities.T, strict=True))
        if self.quality is not None:
            columns["quality"] = self.quality
        return columns

    def to_frame(self) -> "pd.DataFrame":
        """Return `columns` as a pandas table with one row per epoch."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    def __len__(self) -> int:
        return len(self.stages)

    def __eq__(self, other: object) -> bool:
        """Compare the stages and their onsets."""
        if not isinstance(other, Hypnogram):
            return NotImplemented
        return self.onset == other.onset and np.array_equal(self.stages, other.stages)

    def __repr__(self) -> str:
        counts = {label: int(np.sum(self.stages == label)) for label in (*self.classes, UNSCORED)}
        listed = ", ".join(f"{label} {count}" for label, count in counts.items() if count)
        return f"<Hypnogram of {len(self)} epochs: {listed}>"


def _check_shape(name: str, array: FloatArray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, and these stages need {shape}.")
