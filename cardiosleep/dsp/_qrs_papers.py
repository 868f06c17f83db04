"""The QRS detectors of ebrahimi2015 and werteni2014."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import Events

from ._qrs_common import detect_in_spans
from ._qrs_filter import band_taps, local_maxima, smooth
from ._qrs_select import local_levels, relative_sharpness, select_by_height, sharp_size
from ._qrs_timing import time_beats


def detect_qrs_hilbert(ecg: ArrayLike, rate_hz: float) -> Events:
    """Find heartbeats with the Hilbert transform, as in ebrahimi2015.

    The ECG passes an 8-20 Hz FIR filter and is differentiated. Beats are the large peaks of the
    envelope that the derivative forms with its Hilbert transform.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, with NaN for missing samples.
    rate_hz : float
        Its sampling rate.

    Returns
    -------
    Events
        The beats' ``times`` and ``intervals`` in seconds. The interval after a flat or missing
        span is NaN.

    Notes
    -----
    The paper gives no filter length or threshold, and corrects missed beats by hand. Here the
    filter is 0.4 s long, the threshold is 30% of the local QRS height, and nothing is corrected.
    T waves are ruled out and beats are timed as in `detect_qrs`.

    Examples
    --------
    >>> t = np.arange(0, 5, 1 / 128)
    >>> ecg = np.exp(-(((t % 1 - 0.4) / 0.02) ** 2)) + 0.1 * np.sin(t)
    >>> detect_qrs_hilbert(ecg, 128).times.round(2).tolist()
    [0.4, 1.4, 2.4, 3.4, 4.4]
    """
    return detect_in_spans(ecg, rate_hz, partial(_hilbert, rate_hz=rate_hz), min_span_s=1.0)


def detect_qrs_wavelet(ecg: ArrayLike, rate_hz: float) -> Events:
    """Find heartbeats with a multiscale product of wavelet coefficients, as in werteni2014.

    The slopes of a QRS complex give large coefficients at several scales at once, while noise and
    T waves do not. Beats are the large peaks of the product of three dyadic scales.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, with NaN for missing samples.
    rate_hz : float
        Its sampling rate.

    Returns
    -------
    Events
        The beats' ``times`` and ``intervals`` in seconds. The interval after a flat or missing
        span is NaN.

    Notes
    -----
    The paper gives no wavelet, scales or threshold. Here the wavelet is the derivative of a
    Gaussian with a standard deviation of 5, 10 and 20 ms, and the threshold on the product's cube
    root is 30% of the local QRS height. T waves are ruled out and beats are timed as in
    `detect_qrs`.

    Examples
    --------
    >>> t = np.arange(0, 5, 1 / 128)
    >>> ecg = np.exp(-(((t % 1 - 0.4) / 0.02) ** 2)) + 0.1 * np.sin(t)
    >>> detect_qrs_wavelet(ecg, 128).times.round(2).tolist()
    [0.4, 1.4, 2.4, 3.4, 4.4]
    """
    return detect_in_spans(ecg, rate_hz, partial(_wavelet, rate_hz=rate_hz), min_span_s=1.0)


def _hilbert(ecg: NDArray, rate_hz: float) -> NDArray:
    from scipy.signal import firwin, hilbert, oaconvolve

    ecg = _standardise(ecg)
    half = round(0.2 * rate_hz)
    band = firwin(2 * half + 1, [8, 20], pass_zero=False, fs=rate_hz)
    # All three steps are linear, so they are applied to the taps and the ECG is filtered once.
    taps = hilbert(np.gradient(np.pad(band, half)))
    envelope = np.abs(oaconvolve(np.pad(ecg, 2 * half, mode="edge"), taps, mode="valid"))
    return _large_peaks(ecg, envelope, rate_hz)


def _wavelet(ecg: NDArray, rate_hz: float) -> NDArray:
    from scipy.ndimage import gaussian_filter1d

    ecg = _standardise(ecg)
    product = np.ones(len(ecg))
    for scale_s in (0.005, 0.01, 0.02):
        product *= gaussian_filter1d(ecg, max(scale_s * rate_hz, 0.5), order=1, mode="nearest")
    return _large_peaks(ecg, np.cbrt(np.abs(product)), rate_hz)


def _standardise(ecg: NDArray) -> NDArray[np.float32]:
    return ((ecg - ecg.mean()) / np.ptp(ecg)).astype(np.float32)


def _large_peaks(ecg: NDArray, feature: NDArray, rate_hz: float) -> NDArray:
    feature = feature.astype(np.float32)
    peaks = local_maxima(feature, round(0.08 * rate_hz))
    height = feature[peaks].astype(np.float64)
    level, _ = local_levels(feature, peaks, rate_hz, np.array([[0, len(feature)]]))
    size, tall = height, np.flatnonzero(height > 0.7 * level)
    if len(tall):
        wave = smooth(ecg, band_taps(5, min(35, 0.45 * rate_hz), rate_hz, 0.2), feature)
        size = sharp_size(height, relative_sharpness(wave, rate_hz, peaks, tall))
    beats = peaks[select_by_height(peaks / rate_hz, height, level, 0.3 * level, size)]
    return time_beats(ecg, rate_hz, beats, feature)[0]
