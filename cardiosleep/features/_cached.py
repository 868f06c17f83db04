"""Features that are kept on disk between runs and shared between processes."""

from collections.abc import Iterator, Sequence
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline

import cardiosleep
from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._base import RecordingStep
from cardiosleep.core._keys import digest, parameter_key
from cardiosleep.core._types import FloatArray


class CachedFeatures(FeatureStep):
    """Run a feature pipeline one night at a time, and keep each night's table on disk.

    A later run, or another process, gets the table without reading the signals. With `n_jobs`,
    a night goes through all the steps in one worker.

    Parameters
    ----------
    features : transformer
        A feature step, or a pipeline or union of signal and feature steps. Steps that learn, such
        as imputers and scalers, belong after this one. The rows are those that reach this step,
        so an `EpochSegmenter` inside sets only the window.
    memory : joblib.Memory, path-like or None, default=None
        Where to keep the tables. An entry is keyed on the night's content, the parameters and the
        version of cardiosleep, but not on the code of a step of your own. Entries are pickles, so
        use a folder that only people you trust can write to. None keeps nothing on disk.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import tempfile
    >>> from cardiosleep import Recording
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     step = CachedFeatures(HRVFeatures(["mean"]), memory=folder)
    ...     step.fit_transform(Recording.from_arrays(beats=range(60))).tolist()
    [[1000.0], [1000.0]]
    """

    def __init__(self, features: Any, memory: Any = None, n_jobs: int | None = None) -> None:
        self.features = features
        self.memory = memory
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        for step in _leaves(self.features):
            if not isinstance(step, FeatureStep | RecordingStep):
                raise InputError(
                    f"{step!r} is not a signal or feature step, so its output may depend on other "
                    "nights. Put it after CachedFeatures."
                )

    def _feature_names(self) -> Sequence[str]:
        return list(self.features.get_feature_names_out())

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        memory = self.memory
        if not hasattr(memory, "cache"):
            memory = joblib.Memory(None if memory is None else str(memory), verbose=0)
        rows = night.onsets, night.length, night.window, night.align
        key = digest(
            cardiosleep.__version__, parameter_key(self.features), recording.fingerprint, *rows
        )
        return memory.cache(_night_table, ignore=["features", "night"])(key, self.features, night)


def _night_table(key: str, features: Any, night: Epochs) -> FloatArray:
    return np.asarray(clone(features).fit_transform(night), dtype=np.float64)


def _leaves(step: Any) -> Iterator[Any]:
    if isinstance(step, Pipeline | FeatureUnion):
        for _, part in step.steps if isinstance(step, Pipeline) else step.transformer_list:
            if part not in (None, "passthrough", "drop"):
                yield from _leaves(part)
    else:
        yield step
