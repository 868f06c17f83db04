"""The classifier that takes a night from its signals to a hypnogram."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import clone

from cardiosleep.core import Epochs, InputError, stage_labels
from cardiosleep.core._base import Nights
from cardiosleep.core._checks import check_choice, check_number, check_selection
from cardiosleep.core._types import BoolArray, FloatArray

from ._base import BaseStager, Staged, warn
from ._bedtime import Lights, cut, find_nights, rows_in_bed
from ._channels import CHANNELS, channel_classifier, measured
from ._heart_rate_recipe import heart_rate_classifiers
from ._recipe import default_classifiers, default_preprocessing
from ._sources import BEAT_SOURCES, SOURCES, Reading, present, read_best
from ._variants import with_variants

# A night's expected stage shares start from this many epochs at the shares of the training labels.
_PRIOR_EPOCHS = 120


class SleepStager(BaseStager):
    """Stage sleep in 30 s epochs from an ECG, beat times, a PPG or wrist heart rate.

    `load_stager` returns one that is already fitted. docs/staging.md is the guide, and
    docs/stager.md gives the design and accuracy.

    Parameters
    ----------
    stages : {2, 3, 4, 5}, default=4
        The scheme to stage in. Finer training labels are learnt as they are, and their
        probabilities are added up.
    source : {"auto", "ecg", "beats", "ppg", "heart_rate"}, default="auto"
        What to stage from. ``"auto"`` takes the first of these that a recording has, unless a
        later one is usable in far more epochs. `select_source` tells which.
    channels : "auto" or sequence of {"effort", "airflow", "edr", "spo2"}, default="auto"
        What to learn from besides the heart. ``"auto"`` takes each that is usable in half of the
        training epochs, and none if `classifiers` is given. ``"edr"`` comes from the ECG.
    preprocessing : transformer, optional
        The signal steps from an ECG or beats to clean beats. By default `QRSDetector`, then
        `RRCleaner`.
    classifiers : sequence of classifiers, optional
        Each takes the preprocessed `Epochs`, and their probabilities are averaged. By default a
        `TemporalConvClassifier` and a `SoftmaxClassifier`, on `SleepFeatures` or, for heart
        rate, on `HeartRateFeatures`.
    n_variants : int, default=2
        How many altered copies of each night join the training data. They have another heart
        rate, other amounts of variability, timing noise and lost intervals, which helps on new
        people and devices. Only `Recording.rr`, or the heart-rate readings, differ.
    balance : float, default=0.4
        Probabilities are divided by each stage's expected share of the night to this power. That
        keeps rare stages from being called too seldom, and an unusual heart from being called
        awake all night. 0 leaves them alone.
    min_quality : float, default=0.25
        An epoch is ``?`` unless clean beat intervals, or readings, cover this share of it.
    random_state : int, RandomState or None, default=0
        Seeds the default classifiers.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The stages seen in training, sorted as scikit-learn expects.
    prior_ : ndarray of shape (n_classes,)
        Their shares of the training labels.
    preprocessing_ : transformer
        The fitted signal steps.
    classifiers_ : list of classifiers
        The fitted classifiers.
    series_ : {"beats", "heart_rate"}
        What they read. Pulses stand in for beats, and heart rate can be derived from either.
    fallback_ : SleepStager or None
        The stager for nights that are staged from heart rate, if `series_` is ``"beats"``.
    sources_ : tuple of str
        A recording needs one of these. They are in order of preference.
    channels_ : tuple of str
        The other channels that were learnt from. A night without one is staged with a warning.
    channel_classifier_ : classifier or None
        The model of those channels, which gets half of the vote where they are all usable.

    Examples
    --------
    >>> from cardiosleep.datasets import make_dataset, simulate_night
    >>> data = make_dataset(simulate_night(hours=0.5, random_state=0))
    >>> stager = SleepStager(stages=2).fit(data.data, data.target)
    >>> hypnogram = stager.stage(simulate_night(hours=0.25, random_state=1))
    >>> hypnogram.classes, hypnogram.probabilities.shape
    (('W', 'Sleep'), (30, 2))
    """

    fallback_: "SleepStager | None"

    def __init__(
        self,
        stages: int = 4,
        *,
        source: str = "auto",
        channels: str | Sequence[str] = "auto",
        preprocessing: Any = None,
        classifiers: Sequence[Any] | None = None,
        n_variants: int = 2,
        balance: float = 0.4,
        min_quality: float = 0.25,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.stages = stages
        self.source = source
        self.channels = channels
        self.preprocessing = preprocessing
        self.classifiers = classifiers
        self.n_variants = n_variants
        self.balance = balance
        self.min_quality = min_quality
        self.random_state = random_state

    def fit(self, X: Nights, y: ArrayLike) -> Self:
        """Learn from scored epochs.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The training rows. The rest of their nights serves as context.
        y : array-like of shape (n_epochs,)
            Their stages; rows with ``?`` are left out. Integers, which `cross_val_predict` passes
            when it asks for probabilities, are classes without a meaning: they are not merged,
            they come back from `predict`, and `stage` refuses them.
        """
        epochs, labels = self._scored(X, y)
        with config_context(transform_output="default"):
            steps = self._fit_preprocessing(epochs)
            sources = SOURCES if self.source == "auto" else [self.source]
            found = [
                read_best(night, sources, steps, self.min_quality) for night in epochs.nights()
            ]
            if not epochs.take_rows([reading.usable for reading in found]).any():
                raise InputError(
                    "No training epoch has usable beats or heart rate. Check the signals."
                )
            for reading in found:
                warn(reading.night, reading.notes)
            kinds = sorted({reading.series for reading in found if reading.usable.any()})
            self._fit_series(kinds[0], epochs, labels, found, steps)
            if len(kinds) > 1:
                fallback = clone(self).set_params(classifiers=None, channels=())
                self.fallback_ = fallback._fit_series(kinds[1], epochs, labels, found, steps)
        return self

    @property
    def sources_(self) -> tuple[str, ...]:
        """The inputs that can be staged, in order of preference."""
        if self.series_ == "heart_rate":
            able: tuple[str, ...] = ("heart_rate", *BEAT_SOURCES)
        else:
            able = BEAT_SOURCES if self.fallback_ is None else SOURCES
        if self.source not in ("auto", *able):
            raise InputError(f"source={self.source!r}, but no training night had it. Fit again.")
        return able if self.source == "auto" else (self.source,)

    def _check_params(self) -> None:
        stage_labels(self.stages)
        check_choice("source", self.source, ("auto", *SOURCES))
        if not (
            isinstance(self.channels, str | list | tuple) and self.channels in ("auto", (), [])
        ):
            check_selection("channels", self.channels, CHANNELS)
        check_number("n_variants", self.n_variants, at_least=0, integer=True)
        check_number("balance", self.balance, at_least=0, at_most=1)
        check_number("min_quality", self.min_quality, at_least=0, at_most=1)
        models = self.classifiers
        if models is not None and not (
            isinstance(models, list | tuple)
            and models
            and all(hasattr(model, "predict_proba") for model in models)
        ):
            raise InputError("classifiers must be a list of classifiers that have predict_proba.")

    def _recipe(self, series: str) -> list[Any]:
        """Return the classifiers, unfitted."""
        if self.classifiers is not None:
            return list(clone(self.classifiers))
        recipe = default_classifiers if series == "beats" else heart_rate_classifiers
        return list(recipe(self.random_state))

    def _fit_preprocessing(self, epochs: Epochs) -> Any:
        if self.preprocessing is None:
            return default_preprocessing()
        able = np.array([bool(present(night, ["ecg", "beats"])) for night in epochs.recordings])
        steps = clone(self.preprocessing)
        return steps.fit(epochs[able[epochs.recording_index]]) if able.any() else steps

    def _fit_series(
        self, series: str, epochs: Epochs, labels: np.ndarray, found: list[Reading], steps: Any
    ) -> Self:
        """Fit the classifiers of one series on the nights that can give it."""
        clean, kept = rows_in_bed(epochs, found, series)
        rows = with_variants(clean, self.n_variants, series)
        targets = np.tile(labels[kept], self.n_variants + 1)
        self.classifiers_ = [model.fit(rows, targets) for model in self._recipe(series)]
        self.channels_, self.channel_classifier_ = self._choose_channels(clean), None
        if self.channels_:
            known = measured(clean, self.channels_).any(axis=0)
            model = channel_classifier(self.channels_, series)
            self.channel_classifier_ = model.fit(clean[known], labels[kept][known])
        self.classes_, codes = np.unique(self._merge(labels), return_inverse=True)
        counts = np.maximum(np.bincount(codes[kept], minlength=len(self.classes_)), 1)
        self.prior_ = counts / counts.sum()
        self.preprocessing_, self.series_ = steps, series
        self.fallback_ = None
        return self

    def _choose_channels(self, clean: Epochs) -> tuple[str, ...]:
        if isinstance(self.channels, str):
            asked = CHANNELS if self.classifiers is None else ()
            shares = measured(clean, asked).mean(axis=1)
            return tuple(name for name, share in zip(asked, shares, strict=True) if share >= 0.5)
        for name, known in zip(self.channels, measured(clean, self.channels), strict=True):
            if not known.any():
                raise InputError(f"No training epoch has usable {name}. Leave it out of channels.")
        return tuple(map(str, self.channels))

    def _read(self, night: Epochs) -> Reading:
        return read_best(night, self.sources_, self.preprocessing_, self.min_quality)

    def _staged(self, reading: Reading, lights: Lights) -> Staged:
        model = self if reading.series == "beats" else self.fallback_ or self
        night, nights = reading.as_series(model.series_), find_nights(reading, lights)
        awake = self.classes_.astype(str) == "W"
        proba = np.tile(awake if awake.any() else self.prior_, (len(night), 1)).astype(np.float64)
        for rows in nights:
            proba[rows] = self._night_proba(model, cut(night, rows), reading.usable[rows])
        notes, known = reading.notes, measured(night, model.channels_).any(axis=1)
        if not known.all() and reading.usable.any():
            lacking = " or ".join(np.array(model.channels_)[~known])
            notes += (f"staged without {lacking}, which training had, so expect less accuracy",)
        return Staged(proba, reading, notes)

    def _night_proba(self, model: "SleepStager", night: Epochs, usable: BoolArray) -> FloatArray:
        """Return the balanced vote of `model`, which is this stager or its fallback."""
        proba = np.mean([self._vote(each, night) for each in model.classifiers_], axis=0)
        if model.channels_:
            weight = measured(night, model.channels_).mean(axis=0)[:, None] / 2
            proba += weight * (self._vote(model.channel_classifier_, night) - proba)
        amounts = proba[usable].sum(axis=0) + _PRIOR_EPOCHS * model.prior_
        proba /= amounts**self.balance
        return proba / proba.sum(axis=1, keepdims=True)

    def _vote(self, classifier: Any, night: Epochs) -> FloatArray:
        parts = self._merge(classifier.classes_)[:, None] == self.classes_
        if not parts.any(axis=1).all():
            raise InputError(f"stages was set to {self.stages} after fitting. Fit again.")
        return classifier.predict_proba(night) @ parts
