"""The classifier that takes a night from its signals to a hypnogram."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import ClassifierMixin, clone
from sklearn.utils.validation import check_is_fitted

from cardiosleep.classifiers._sequence import by_night, check_targets
from cardiosleep.core import (
    EPOCH_S,
    UNSCORED,
    Epochs,
    Estimator,
    Hypnogram,
    InputError,
    Recording,
    merge_stages,
    stage_labels,
)
from cardiosleep.core._base import EpochsInputMixin, Nights
from cardiosleep.core._checks import check_number
from cardiosleep.core._epochs import as_epochs
from cardiosleep.core._types import FloatArray
from cardiosleep.features._intervals import IntervalSeries
from cardiosleep.features._sleep import epoch_coverage

from ._recipe import default_classifiers, default_preprocessing
from ._variants import with_variants

# A night's expected stage shares start from this many epochs at the shares of the training labels.
_PRIOR_EPOCHS = 120


class SleepStager(EpochsInputMixin, ClassifierMixin, Estimator):
    """Stage sleep in 30 s epochs from an ECG or from beat times.

    `load_stager` returns one that is already fitted. docs/stager.md gives the design and accuracy.

    Parameters
    ----------
    stages : {2, 3, 4, 5}, default=4
        The scheme to stage in. Finer training labels are learnt as they are, and their
        probabilities are added up.
    preprocessing : transformer, optional
        The signal steps that give clean beats. By default `QRSDetector`, then `RRCleaner`.
    classifiers : sequence of classifiers, optional
        Each takes the preprocessed `Epochs`, and their probabilities are averaged. By default a
        `TemporalConvClassifier` and a `SoftmaxClassifier`, both on `SleepFeatures`.
    n_variants : int, default=2
        How many altered copies of each night join the training data. They have another heart
        rate, other amounts of variability, timing noise and lost intervals, which helps on new
        people and devices. Only `Recording.rr` differs.
    balance : float, default=0.4
        Probabilities are divided by each stage's expected share of the night to this power. That
        keeps rare stages from being called too seldom, and an unusual heart from being called
        awake all night. 0 leaves them alone.
    min_quality : float, default=0.25
        An epoch is ``?`` unless clean beat intervals fill this share of it.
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

    Examples
    --------
    >>> from cardiosleep.datasets import make_dataset, simulate_night
    >>> data = make_dataset(simulate_night(hours=0.5, random_state=0))
    >>> stager = SleepStager(stages=2).fit(data.data, data.target)
    >>> hypnogram = stager.stage(simulate_night(hours=0.25, random_state=1))
    >>> hypnogram.classes, hypnogram.probabilities.shape
    (('W', 'Sleep'), (30, 2))
    """

    def __init__(
        self,
        stages: int = 4,
        *,
        preprocessing: Any = None,
        classifiers: Sequence[Any] | None = None,
        n_variants: int = 2,
        balance: float = 0.4,
        min_quality: float = 0.25,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.stages = stages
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
        self._check_params()
        epochs = _as_epochs(X)
        labels = check_targets(epochs, y)
        merged = self._merge(labels)
        scored = merged.astype(str) != UNSCORED
        if not scored.any():
            raise InputError("Every label in y is '?'. Pass some scored epochs.")
        classes, counts = np.unique(merged[scored], return_counts=True)
        if len(classes) > self.stages:
            raise InputError(
                f"y has {len(classes)} numbered classes, which cannot be merged into "
                f"{self.stages} stages. Take y from make_dataset(..., stages={self.stages})."
            )
        preprocessing, classifiers = self._parts()
        clean = preprocessing.fit_transform(epochs[scored])
        if not self._usable(_quality(clean)).any():
            raise InputError("No training epoch has usable beats. Check the ECG or the beat times.")
        rows = with_variants(clean, self.n_variants)
        targets = np.tile(labels[scored], self.n_variants + 1)
        with config_context(transform_output="default"):
            self.classifiers_ = [model.fit(rows, targets) for model in classifiers]
        self.preprocessing_ = preprocessing
        self.classes_, self.prior_ = classes, counts / counts.sum()
        return self

    def predict_proba(self, X: Nights) -> FloatArray:
        """Return the probability of each of `classes_`, of shape (n_epochs, n_classes).

        Every row sums to 1, as scorers require. A row that `predict` calls ``?`` rests on its
        context alone; `stage` gives NaN there.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        return self._proba(self._clean(X))

    def predict(self, X: Nights) -> np.ndarray:
        """Return the most probable stage of each epoch, and ``?`` where the signal is unusable.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. The whole recordings behind them are read.
        """
        clean = self._clean(X)
        best = self.classes_[self._proba(clean).argmax(axis=1)]
        if _numbered(best):
            return best
        return np.where(self._usable(_quality(clean)), best, UNSCORED)

    def stage(self, recording: Recording) -> Hypnogram:
        """Return the hypnogram of every whole epoch from time 0, with probabilities and quality.

        An epoch without usable signal is ``?`` and its probabilities are NaN. A stage that was
        absent in training has probability 0.

        Parameters
        ----------
        recording : Recording
            One night, with an ECG or beats.
        """
        if not isinstance(recording, Recording):
            raise InputError(
                f"stage takes one Recording, not {type(recording).__name__}. Make it with "
                "cardiosleep.read_recording, and stage several nights one by one."
            )
        clean = self._clean(recording)
        if _numbered(self.classes_):
            raise InputError("This stager was fitted on numbers. Fit it on labels such as 'W'.")
        classes = stage_labels(self.stages)
        proba, quality = self._proba(clean), _quality(clean)
        usable = self._usable(quality)
        in_order = proba @ (merge_stages(self.classes_, self.stages)[:, None] == classes)
        return Hypnogram(
            np.where(usable, np.array(classes)[in_order.argmax(axis=1)], UNSCORED),
            start_time=recording.start_time,
            classes=classes,
            probabilities=np.where(usable[:, None], in_order, np.nan),
            quality=quality,
        )

    def score(self, X: Nights, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy against labels that are first merged into this stager's scheme."""
        return super().score(X, self._merge(np.asarray(y)), sample_weight)

    def _check_params(self) -> None:
        stage_labels(self.stages)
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

    def _parts(self) -> tuple[Any, Sequence[Any]]:
        """Return the preprocessing and the classifiers, all unfitted."""
        steps, models = self.preprocessing, self.classifiers
        return (
            default_preprocessing() if steps is None else clone(steps),
            default_classifiers(self.random_state) if models is None else clone(models),
        )

    def _merge(self, labels: np.ndarray) -> np.ndarray:
        return labels if _numbered(labels) else merge_stages(labels, self.stages)

    def _clean(self, X: Nights) -> Epochs:
        check_is_fitted(self)
        self._check_params()
        return self.preprocessing_.transform(_as_epochs(X))

    def _proba(self, clean: Epochs) -> FloatArray:
        with config_context(transform_output="default"):
            return by_night(self._night_proba, clean, len(self.classes_))

    def _night_proba(self, night: Epochs) -> FloatArray:
        parts = self._merge(self.classifiers_[0].classes_)[:, None] == self.classes_
        if not parts.any(axis=1).all():
            raise InputError(f"stages was set to {self.stages} after fitting. Fit again.")
        proba = np.mean([model.predict_proba(night) for model in self.classifiers_], axis=0) @ parts
        amounts = proba[self._usable(_quality(night))].sum(axis=0) + _PRIOR_EPOCHS * self.prior_
        proba /= amounts**self.balance
        return proba / proba.sum(axis=1, keepdims=True)

    def _usable(self, quality: FloatArray) -> np.ndarray:
        return (quality >= self.min_quality) & (quality > 0)


def _numbered(labels: np.ndarray) -> bool:
    return labels.dtype.kind in "iu"


def _as_epochs(X: Nights) -> Epochs:
    epochs = as_epochs(X)
    if epochs.length != EPOCH_S:
        raise InputError(f"The epochs last {epochs.length:g} s. SleepStager needs 30 s epochs.")
    return epochs


def _quality(clean: Epochs) -> FloatArray:
    def coverage(night: Epochs) -> FloatArray:
        return epoch_coverage(IntervalSeries.of(night.recordings[0], "beats"), night)[:, None]

    return by_night(coverage, clean, 1)[:, 0]
