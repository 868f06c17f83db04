"""Even series with holes: making one from events, smoothing it, and its short-time spectra."""

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.fft import rfft, rfftfreq

from cardiosleep.core._types import FloatArray, IntArray


def interpolate_short_holes(
    times: FloatArray, values: FloatArray, at: FloatArray, max_hole_s: float
) -> FloatArray:
    """Interpolate linearly, and give NaN between known values more than `max_hole_s` apart."""
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if len(times) < 2:
        return np.full(len(at), np.nan)
    even = np.interp(at, times, values, left=np.nan, right=np.nan)
    before = (np.searchsorted(times, at) - 1).clip(0, len(times) - 2)
    return np.where(np.diff(times)[before] <= max_hole_s, even, np.nan)


def hann_smooth(values: ArrayLike, size: int) -> FloatArray:
    """Average over `size` rows with Hann weights, leaving out NaN. What was NaN stays NaN."""
    series = np.array(np.transpose(values), dtype=np.float64, order="C", ndmin=2)
    known, taper = np.isfinite(series), _hann(size)
    total, weight = _smooth(np.where(known, series, 0.0), taper), _smooth(known * 1.0, taper)
    return (total / np.where(known, weight, np.nan)).T.reshape(np.shape(values))


@njit(cache=True, nogil=True)
def _smooth(series: FloatArray, taper: FloatArray) -> FloatArray:
    """Convolve each row, tap by tap in blocks that stay in the processor's cache."""
    out, n = np.zeros_like(series), series.shape[1]
    for row in range(len(series)):
        for first in range(0, n, 1024):
            for tap in range(len(taper)):
                shift = tap - (len(taper) - 1) // 2
                start, stop = max(first, -shift), min(first + 1024, n, n - shift)
                if start < stop:
                    into, source = out[row, start:stop], series[row, start + shift : stop + shift]
                    weight = taper[tap]
                    for i in range(len(into)):
                        into[i] += weight * source[i]
    return out


@njit(cache=True, nogil=True)
def window_means(values: FloatArray, bounds: IntArray) -> FloatArray:
    """Average each range of indices, leaving out NaN. A range without a value gives NaN."""
    totals, counts = np.zeros(len(values) + 1), np.zeros(len(values) + 1, dtype=np.int32)
    total, count = 0.0, 0
    for i, value in enumerate(values):
        if not np.isnan(value):
            total, count = total + value, count + 1
        totals[i + 1], counts[i + 1] = total, count
    means = np.full(len(bounds), np.nan)
    for i in range(len(bounds)):
        first, stop = bounds[i, 0], bounds[i, 1]
        if counts[stop] > counts[first]:
            means[i] = (totals[stop] - totals[first]) / (counts[stop] - counts[first])
    return means


def window_spectra(
    values: FloatArray, rate_hz: float, centres_s: FloatArray, window_s: float, n_fft: int = 0
) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and the periodogram of a Hann window around each centre.

    The mean is removed, and a row adds up to the variance. Missing samples get no weight; a window
    that keeps less than a third of its weight is NaN. A larger `n_fft` pads with zeros.
    """
    size = round(window_s * rate_hz)
    n_fft = max(n_fft, size)
    padded = np.pad(values.astype(np.float32), size, constant_values=np.nan)
    first = np.round(centres_s * rate_hz).astype(np.intp) - size // 2 + size
    first = first.clip(0, len(padded) - size)
    taper = _hann(size).astype(np.float32)
    weights = sliding_window_view(np.isfinite(padded), size)[first] * taper
    frames = sliding_window_view(np.nan_to_num(padded), size)[first] * weights
    kept = weights.sum(axis=1, keepdims=True)
    enough = kept >= taper.sum() / 3
    frames -= weights * (frames.sum(axis=1, keepdims=True) / np.where(enough, kept, 1))
    energy = np.where(enough, (weights**2).sum(axis=1, keepdims=True), np.nan)
    power = np.abs(rfft(frames, n_fft)) ** 2 * (2 / n_fft / energy)
    return rfftfreq(n_fft, 1 / rate_hz), power.astype(np.float64)


def _hann(size: int) -> FloatArray:
    return np.hanning(size + 2)[1:-1]
