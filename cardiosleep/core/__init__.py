"""Recordings, hypnograms, epochs, stage labels, errors, base classes and the cache."""

from ._base import Estimator, FeatureStep, SignalStep
from ._cache import clear_cache, set_cache_size
from ._epochs import Epochs
from ._errors import InputError, InputWarning
from ._events import Events
from ._hypnogram import Hypnogram
from ._parcels import send_nights_once
from ._recording import Recording
from ._signal import Signal
from ._stages import EPOCH_S, UNSCORED, merge_stages, stage_labels
from ._storage import publish

__all__ = [
    "EPOCH_S",
    "UNSCORED",
    "Epochs",
    "Estimator",
    "Events",
    "FeatureStep",
    "Hypnogram",
    "InputError",
    "InputWarning",
    "Recording",
    "Signal",
    "SignalStep",
    "clear_cache",
    "merge_stages",
    "set_cache_size",
    "stage_labels",
]

publish(__name__)
send_nights_once()
