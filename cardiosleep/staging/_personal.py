"""A fitted stager, adapted to one person."""

import copy
from dataclasses import replace
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn import config_context
from sklearn.frozen import FrozenEstimator

from cardiosleep.core import Epochs, InputError, merge_stages, stage_labels
from cardiosleep.core._base import Nights
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._tachogram import hann_smooth

from ._base import BaseStager, Staged, numbered, warn
from ._bedtime import NO_LIGHTS, Lights, cut, find_nights
from ._bundle import load_stager
from ._channels import scaled_heart
from ._correction import fit_correction
from ._sources import Reading
from ._stager import SleepStager

# Labels can overturn even what the base stager rules out.
_FLOOR = 1e-3
# A stretch of a night says little about the shares of the stages, so these hardly move.
_BIAS_SD = 0.3


class PersonalStager(BaseStager):
    """Adapt a fitted stager to one person, from some scored epochs of one or more nights.

    Two corrections are added to the base stager's log probabilities. One is linear in the heart's
    night-scaled features and goes with the person to later nights. The other follows the labels
    for some minutes around them, and applies only to the very recording that they belong to.
    docs/staging.md says what each is worth.

    Parameters
    ----------
    stages : {2, 3, 4, 5}, default=4
        The scheme to stage in.
    base : SleepStager, optional
        A fitted stager with at least that many stages, by default the bundled one. It is never
        changed, and `clone` keeps it fitted.
    C : float, default=1
        The prior variance of the personal correction. Larger values trust the labels more.
    remember : bool, default=True
        Keep the second correction, which completes a part-scored night. Turn it off to judge from
        that night how the stager will do on others.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The stages that the base knows or `y` has, sorted.
    base_ : SleepStager
        The base stager.
    weights_ : dict of str to ndarray
        The personal correction for ``"beats"``, ``"heart_rate"`` or both, as training had them.
    memory_ : dict of str to (ndarray, ndarray)
        For a hash of each training night, its onsets and its own correction. The labels can be
        read from it.
    sources_, channels_ : tuple of str
        Those of the base stager.

    Examples
    --------
    >>> from cardiosleep.datasets import make_dataset, simulate_night
    >>> first, second = (simulate_night(0.5, subject="s1", random_state=n) for n in (1, 2))
    >>> data = make_dataset(first)
    >>> stager = PersonalStager(stages=3).fit(data.data[::5], data.target[::5])
    >>> len(stager.stage(second))
    60
    """

    def __init__(
        self,
        stages: int = 4,
        *,
        base: SleepStager | None = None,
        C: float = 1.0,
        remember: bool = True,
    ) -> None:
        self.stages = stages
        self.base = base
        self.C = C
        self.remember = remember

    def __sklearn_clone__(self) -> Self:
        # A shallow copy shares what the base has learnt, and keeps `set_params` from reaching it.
        return type(self)(**{**self.get_params(deep=False), "base": copy.copy(self.base)})

    def fit(self, X: Nights, y: ArrayLike) -> Self:
        """Learn the corrections.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            Rows of one person's nights.
        y : array-like of shape (n_epochs,)
            Their stages, with ``?`` where not scored. Integers, which `cross_val_predict` passes
            when it asks for probabilities, stand for stages in sorted order.
        """
        epochs, labels = self._scored(X, y)
        given = self.base.estimator if isinstance(self.base, FrozenEstimator) else self.base
        self.base_ = load_stager(self.stages) if given is None else copy.copy(given)
        with config_context(transform_output="default"):
            nights = [self.base_._staged(self._read(night), NO_LIGHTS) for night in epochs.nights()]
            usable = epochs.take_rows([night.reading.usable for night in nights])
            if not usable.any():
                raise InputError("No scored epoch has usable signal. Score another part.")
            for night in nights:
                warn(night.reading.night, night.notes)
            codes = self._fit_classes(labels, epochs.take_rows([night.proba for night in nights]))
            self.weights_: dict[str, FloatArray] = {}
            self.memory_: dict[str, tuple[FloatArray, FloatArray]] = {}
            series = np.array([night.reading.series for night in nights])[epochs.recording_index]
            for name in np.unique(series[usable]).tolist():
                rows = usable & (series == name)
                used = [nights[i] for i in np.unique(epochs.recording_index[rows])]
                self._fit_series(name, used, epochs[rows], codes[rows])
        return self

    @property
    def sources_(self) -> tuple[str, ...]:
        """The inputs that can be staged, in order of preference."""
        return self.base_.sources_

    @property
    def channels_(self) -> tuple[str, ...]:
        """The other channels that the base stager has learnt from."""
        return self.base_.channels_

    def _check_params(self) -> None:
        stage_labels(self.stages)
        check_number("C", self.C, at_least=0)
        check_choice("remember", self.remember, (True, False))
        base = self.base.estimator if isinstance(self.base, FrozenEstimator) else self.base
        if base is None:
            return
        if not (isinstance(base, SleepStager) and hasattr(base, "classes_")):
            raise InputError("base must be a fitted SleepStager. Fit it first, or leave it out.")
        if numbered(base.classes_) or base.stages < self.stages:
            raise InputError(
                f"base cannot tell {self.stages} stages apart. Fit it on labels such as 'W' with "
                f"stages={self.stages} or more."
            )

    def _fit_classes(self, labels: np.ndarray, proba: FloatArray) -> IntArray:
        """Set the classes and which of them each of the base's belongs to. Return label codes."""
        merged, known = self._merge(labels), merge_stages(self.base_.classes_, self.stages)
        self.classes_ = np.unique(merged) if numbered(merged) else np.union1d(merged, known)
        codes = np.searchsorted(self.classes_, merged)
        if not numbered(merged):
            self.parts_ = known[:, None] == self.classes_
            return codes
        # Numbers do not say which stages the night lacks, so take the likeliest reading of them.
        stages = sorted(stage_labels(self.stages))
        options = [known[:, None] == np.array(s) for s in combinations(stages, len(self.classes_))]
        self.parts_ = max(
            options,
            key=lambda parts: np.log(proba @ parts + _FLOOR)[range(len(codes)), codes].sum(),
        )
        return codes

    def _fit_series(self, name: str, nights: list[Staged], epochs: Epochs, codes: IntArray) -> None:
        starts = np.cumsum([0, *map(len, epochs.grids)])
        weights, drift = fit_correction(
            np.vstack([self._logits(night) for night in nights]),
            np.vstack([_table(night.reading, NO_LIGHTS) for night in nights]) * np.sqrt(self.C),
            epochs.grids,
            starts[epochs.recording_index] + epochs.grid_index,
            codes,
        )
        self.weights_[name] = weights * np.sqrt(self.C)
        if self.remember:
            for night, own in zip(nights, np.split(drift, starts[1:-1]), strict=True):
                self.memory_[_identity(night.reading)] = night.reading.night.onsets, own

    def _logits(self, staged: Staged) -> FloatArray:
        return np.log(staged.proba @ self.parts_ + _FLOOR)

    def _read(self, night: Epochs) -> Reading:
        return self.base_._read(night)

    def _staged(self, reading: Reading, lights: Lights) -> Staged:
        if not (numbered(self.classes_) or set(self.classes_) <= set(stage_labels(self.stages))):
            raise InputError(f"stages was set to {self.stages} after fitting. Fit again.")
        staged = self.base_._staged(reading, lights)
        logits, notes = self._logits(staged), staged.notes
        if reading.series in self.weights_:
            logits += _table(reading, lights) @ self.weights_[reading.series]
        elif reading.usable.any():
            notes += (f"not personalised, as no scored night was staged from {reading.series}",)
        if self.remember and _identity(reading) in self.memory_:
            onsets, drift = self.memory_[_identity(reading)]
            logits += np.transpose(
                [np.interp(reading.night.onsets, onsets, d, 0, 0) for d in drift.T]
            )
        return replace(staged, proba=softmax(logits, axis=1), notes=notes)


def _identity(reading: Reading) -> str:
    """Return a hash of the beats or readings, which a new name for the file does not change."""
    return reading.night.recordings[0].events[reading.series].fingerprint


def _table(reading: Reading, lights: Lights) -> FloatArray:
    """Return a constant, the scaled features and their 5 min averages, with a norm of about 1."""
    step = scaled_heart(reading.series)
    scores = np.full((len(reading.night), len(step.get_feature_names_out())), np.nan)
    for rows in find_nights(reading, lights):
        scores[rows] = step.transform(cut(reading.night, rows))
    table = np.nan_to_num(np.hstack([scores, hann_smooth(scores, 11)]))
    return np.column_stack([np.full(len(table), _BIAS_SD), table / np.sqrt(table.shape[1])])
