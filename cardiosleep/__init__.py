"""Sleep staging without EEG, as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cardiosleep.core import Epochs, Events, Hypnogram, InputError, Recording, Signal
    from cardiosleep.io import load_model, read_hypnogram, read_recording, save_model
    from cardiosleep.staging import SleepStager, load_stager

__version__ = "0.1.0"

__all__ = [
    "Epochs",
    "Events",
    "Hypnogram",
    "InputError",
    "Recording",
    "Signal",
    "SleepStager",
    "load_model",
    "load_stager",
    "read_hypnogram",
    "read_recording",
    "save_model",
]

# Everything loads on first use, so that `cardiosleep --help` does not wait for scikit-learn.
_PACKAGES = (
    "classifiers",
    "core",
    "datasets",
    "dsp",
    "feature_selection",
    "features",
    "io",
    "metrics",
    "model_selection",
    "preprocessing",
    "report",
    "staging",
    "studies",
)
_OUTSIDE_CORE = {
    "load_model": "io",
    "save_model": "io",
    "read_hypnogram": "io",
    "read_recording": "io",
    "SleepStager": "staging",
    "load_stager": "staging",
}


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(import_module(f"{__name__}.{_OUTSIDE_CORE.get(name, 'core')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
