"""The bundled models: their files of plain arrays, and the way to and from a `SleepStager`."""

from importlib.resources import files

import numpy as np

from cardiosleep.core import merge_stages

from ._recipe import default_preprocessing
from ._stager import SleepStager
from ._state import dump_state, restore_state

MODELS = files("cardiosleep.staging") / "models"


def load_stager(stages: int = 4, *, source: str = "auto") -> SleepStager:
    """Return a fitted `SleepStager` for an ECG, beat times, a PPG or wrist heart rate.

    It holds two models and picks one for each recording. The one for beats, which also takes the
    pulses of a PPG, was trained on 31 adults, mostly men with sleep apnoea. The one for heart rate
    was trained on 21 adults who wore a watch and 15 of those patients. It is not a medical device.

    Parameters
    ----------
    stages : {2, 3, 4, 5}, default=4
        The scheme to stage in.
    source : {"auto", "ecg", "beats", "ppg", "heart_rate"}, default="auto"
        What to stage from, as in `SleepStager`.

    Examples
    --------
    >>> from cardiosleep.datasets import simulate_night
    >>> hypnogram = load_stager(stages=3).stage(simulate_night(hours=0.25, random_state=0))
    >>> hypnogram.classes, len(hypnogram)
    (('W', 'NREM', 'R'), 30)
    """
    stager = _load("beats", stages).set_params(source=source)
    stager._check_params()
    stager.fallback_ = _load("heart_rate", stages)
    return stager


def _load(series: str, stages: int) -> SleepStager:
    with (MODELS / f"{series}.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return from_arrays(dict(arrays), stages, series)


def to_arrays(stager: SleepStager) -> dict[str, np.ndarray]:
    """Return what a five-stage stager with the parts of its recipe has learnt from the heart."""
    return {"classes": stager.classes_, "prior": stager.prior_, **dump_state(stager.classifiers_)}


def from_arrays(arrays: dict[str, np.ndarray], stages: int, series: str = "beats") -> SleepStager:
    """Rebuild a stager of beats or of heart rate, for any scheme."""
    stager = SleepStager(stages)
    stager.classes_, codes = np.unique(merge_stages(arrays["classes"], stages), return_inverse=True)
    stager.prior_ = np.bincount(codes, arrays["prior"])
    stager.preprocessing_, stager.series_, stager.fallback_ = default_preprocessing(), series, None
    stager.channels_, stager.channel_classifier_ = (), None
    stager.classifiers_ = restore_state(stager._recipe(series), arrays)
    return stager
