"""Feature steps, which turn epochs into a named table."""

from cardiosleep.core._storage import publish

from ._ar_spectrum import ARSpectrumFeatures
from ._dfa import DFAFeatures
from ._emd import EMDFeatures
from ._entropy import EntropyFeatures
from ._hrv import HRVFeatures
from ._night_scaler import NightScaler
from ._respiration import RespirationFeatures
from ._sleep import SleepFeatures
from ._time_of_night import TimeOfNight
from ._wavelet import WaveletFeatures

__all__ = [
    "ARSpectrumFeatures",
    "DFAFeatures",
    "EMDFeatures",
    "EntropyFeatures",
    "HRVFeatures",
    "NightScaler",
    "RespirationFeatures",
    "SleepFeatures",
    "TimeOfNight",
    "WaveletFeatures",
]

publish(__name__)
