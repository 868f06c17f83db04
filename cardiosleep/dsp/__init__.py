"""Signal processing on plain arrays, without recordings or estimators."""

from ._autoregressive import ar_band_powers
from ._berger import berger_resample
from ._breaths import detect_breaths, detect_breaths_peak_valley
from ._dfa import dfa_exponents
from ._edr import edr_fused, edr_sinus_arrhythmia
from ._edr_papers import edr_rs, edr_t_wave
from ._emd import emd
from ._entropy import shannon_entropy, template_entropies
from ._pulses import detect_pulses, detect_pulses_zero_crossing
from ._qrs import detect_qrs
from ._qrs_neurokit import detect_qrs_neurokit
from ._qrs_papers import detect_qrs_hilbert, detect_qrs_wavelet
from ._rr_cleaning import find_bad_intervals, replace_outliers
from ._rr_resampling import smoothness_priors_trend, spline_resample
from ._series import window_bounds

__all__ = [
    "ar_band_powers",
    "berger_resample",
    "detect_breaths",
    "detect_breaths_peak_valley",
    "detect_pulses",
    "detect_pulses_zero_crossing",
    "detect_qrs",
    "detect_qrs_hilbert",
    "detect_qrs_neurokit",
    "detect_qrs_wavelet",
    "dfa_exponents",
    "edr_fused",
    "edr_rs",
    "edr_sinus_arrhythmia",
    "edr_t_wave",
    "emd",
    "find_bad_intervals",
    "replace_outliers",
    "shannon_entropy",
    "smoothness_priors_trend",
    "spline_resample",
    "template_entropies",
    "window_bounds",
]
