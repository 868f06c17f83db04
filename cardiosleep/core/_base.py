"""The base classes of all estimators."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeVar, cast

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from ._epochs import Epochs, as_epochs, as_recordings
from ._events import Events
from ._keys import parameter_key
from ._parallel import map_cached
from ._recording import Recording
from ._signal import Signal
from ._storage import stamp, unstamp
from ._types import FloatArray

Nights = Epochs | Recording | Sequence[Recording]
SameKind = TypeVar("SameKind", Epochs, Recording, Sequence[Recording])


@functools.lru_cache(maxsize=1024)
def _parameter_names(constructor: Any) -> list[str]:
    parameters = list(inspect.signature(constructor).parameters.values())[1:]
    return sorted(p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))


class Estimator(BaseEstimator):
    """scikit-learn's base estimator, with cardiosleep's format version in its pickle."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name, with those of inner estimators if `deep`."""
        # scikit-learn inspects the constructor on every call, many times for each fit of a search.
        parameters = {name: getattr(self, name) for name in _parameter_names(type(self).__init__)}
        if deep and any(hasattr(value, "get_params") for value in parameters.values()):
            return super().get_params(deep)
        return parameters

    def __getstate__(self) -> dict[str, Any]:
        return stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unstamp(state))


class EpochsInputMixin:
    """Tells scikit-learn that an estimator takes recordings or epochs, not a table."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.two_d_array = False
        return tags


class _Step(EpochsInputMixin, TransformerMixin, Estimator):
    """A transformer that learns nothing: its output follows from the night and its parameters."""

    n_jobs: int | None = None

    def _check_params(self) -> None:
        """Raise `InputError` for a parameter that cannot be used."""

    def fit(self, X: Nights, y: Any = None) -> Self:
        """Check the parameters and the kind of input. There is nothing to learn."""
        self._check_params()
        if not isinstance(X, Epochs):
            as_recordings(X)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class RecordingStep(_Step):
    """A step that comes before the table, and so ignores requests for pandas output."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Check the parameters, then `transform`."""
        return self.fit(X, y).transform(X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept the call and change nothing, so that it works on a whole pipeline."""
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return no names, as there are no columns yet."""
        return np.empty(0, dtype=object)


class SignalStep(RecordingStep):
    """Base of the steps that add signals or events to whole recordings.

    A subclass implements ``_process(recording)``, which returns the parts to add or replace by
    kind, and may implement ``_check_params()``. The recording it gets has no hypnogram. Results
    are cached, so they must follow from that recording and the parameters alone.
    """

    def _process(self, recording: Recording) -> Mapping[str, Signal | Events]:
        raise NotImplementedError

    def transform(self, X: SameKind) -> SameKind:
        """Return the same kind of input, with this step's results added to each recording.

        Parameters
        ----------
        X : Recording, list of Recording or Epochs
            The nights. For epochs, the whole recordings behind them are processed.
        """
        self._check_params()
        nights = X.recordings if isinstance(X, Epochs) else as_recordings(X)
        step = parameter_key(self)
        keys = [(step, night.fingerprint) for night in nights]

        def blind(i: int) -> Recording:
            return nights[i]._as_reference()._copy(hypnogram=None)

        added = map_cached(self._process, blind, keys, self.n_jobs, type(self).__name__)
        done = [night.with_parts(parts) for night, parts in zip(nights, added, strict=True)]
        if isinstance(X, Epochs):
            return X._copy(recordings=tuple(done))
        return cast(SameKind, done[0] if isinstance(X, Recording) else done)


class FeatureStep(_Step):
    """Base of the steps that turn epochs into a table with named columns.

    A subclass implements ``_feature_names()`` and ``_extract(recording, night)``, and may
    implement ``_check_params()``. There `night` is the recording's whole grid as `Epochs`, whose
    ``starts`` and ``stops`` bound the windows to describe, and the result has shape
    ``(len(night), n_features)``. The recording has no hypnogram. Results are cached, so they must
    follow from those two arguments and the parameters alone.
    """

    def _feature_names(self) -> Sequence[str]:
        raise NotImplementedError

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        raise NotImplementedError

    def _night_table(self, night: Epochs) -> FloatArray:
        if not len(night):
            return np.empty((0, len(self._feature_names())))
        table = np.asarray(self._extract(night.recordings[0], night), dtype=np.float64)
        return np.where(np.isinf(table), np.nan, table)

    def transform(self, X: Nights) -> FloatArray:
        """Return the features, of shape (n_epochs, n_features). What cannot be measured is NaN.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. Recordings are cut into 30 s epochs from time 0.
        """
        self._check_params()
        epochs = as_epochs(X)
        if not len(epochs):
            return np.empty((0, len(self._feature_names())))
        step = parameter_key(self), epochs.length, epochs.window, epochs.align
        keys = [
            (step, recording.fingerprint, grid)
            for recording, grid in zip(epochs.recordings, epochs._grid_digests, strict=True)
        ]
        title = type(self).__name__
        tables = map_cached(self._night_table, epochs._night, keys, self.n_jobs, title)
        return epochs.take_rows(tables)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns."""
        self._check_params()
        return np.array(self._feature_names(), dtype=object)
