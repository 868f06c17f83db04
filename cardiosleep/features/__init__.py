"""Feature steps, which turn epochs into a named table."""

from cardiosleep.core._storage import publish

from ._ar_spectrum import ARSpectrumFeatures
from ._beat_spectra import CrossSpectrumFeatures, EDRSpectrumFeatures, IntervalSpectrumFeatures
from ._breath_pattern import BreathShapeFeatures, BreathSpectrumFeatures
from ._cached import CachedFeatures
from ._context import ContextFeatures
from ._covariates import CovariateFeatures
from ._cycles import FlowFeatures, PulseFeatures
from ._dfa import DFAFeatures
from ._eeg_amplitude import EEGAmplitudeFeatures
from ._eeg_hjorth import EEGHjorthFeatures
from ._eeg_nonlinear import EEGNonlinearFeatures
from ._eeg_spectrum import EEGBandFeatures, EEGHarmonicFeatures
from ._eeg_wavelet import EEGWaveletFeatures
from ._emd import EMDFeatures
from ._entropy import EntropyFeatures
from ._heart_rate import HeartRateFeatures
from ._hrv import HRVFeatures
from ._night_scaler import NightScaler
from ._respiration import RespirationFeatures
from ._sleep import SleepFeatures
from ._spo2 import SpO2Features
from ._time_of_night import TimeOfNight
from ._wake import WakeFeatures
from ._wavelet import WaveletFeatures

__all__ = [
    "ARSpectrumFeatures",
    "BreathShapeFeatures",
    "BreathSpectrumFeatures",
    "CachedFeatures",
    "ContextFeatures",
    "CovariateFeatures",
    "CrossSpectrumFeatures",
    "DFAFeatures",
    "EDRSpectrumFeatures",
    "EEGAmplitudeFeatures",
    "EEGBandFeatures",
    "EEGHarmonicFeatures",
    "EEGHjorthFeatures",
    "EEGNonlinearFeatures",
    "EEGWaveletFeatures",
    "EMDFeatures",
    "EntropyFeatures",
    "FlowFeatures",
    "HRVFeatures",
    "HeartRateFeatures",
    "IntervalSpectrumFeatures",
    "NightScaler",
    "PulseFeatures",
    "RespirationFeatures",
    "SleepFeatures",
    "SpO2Features",
    "TimeOfNight",
    "WakeFeatures",
    "WaveletFeatures",
]

publish(__name__)
