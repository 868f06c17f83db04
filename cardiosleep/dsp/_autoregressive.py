"""Autoregressive spectra of many windows of one evenly sampled series."""

from collections.abc import Iterable

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

# A window of T seconds gives peaks about 1 / (3 T) wide, and the sum must resolve them.
_POINTS_PER_BIN = 16
_MIN_BINS = 64


def fit_ar(values: ArrayLike, bounds: ArrayLike, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit an autoregressive model to each window by the Levinson-Durbin recursion.

    The autocovariance is the biased one of the window less its mean. A missing sample adds
    nothing to it, so no value is made up, time keeps its course and the model is stable.

    Parameters
    ----------
    values : array-like of shape (n_samples,)
        The series, NaN where missing.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    order : int
        The number of lags. A window needs more samples than this, or its results are NaN.

    Returns
    -------
    polynomials : ndarray of shape (n_windows, order + 1)
        The prediction-error filters, which start with 1.
    noise : ndarray of shape (n_windows,)
        The variance of the prediction error, 0 for a constant window.

    Examples
    --------
    >>> polynomials, noise = fit_ar([1, -1, 1, -1], [[0, 4]], order=1)
    >>> polynomials.tolist(), noise.tolist()
    ([[1.0, 0.75]], [0.4375])
    """
    check_number("order", order, at_least=1, integer=True)
    x = as_series(values)
    return _levinson(x, as_bounds(bounds, len(x)), int(order))


def ar_band_powers(
    values: ArrayLike,
    bounds: ArrayLike,
    rate_hz: float,
    bands: Iterable[tuple[float, float]],
    order: int,
) -> FloatArray:
    """Integrate each window's one-sided autoregressive spectrum over frequency bands.

    Parameters
    ----------
    values, bounds, order
        As for `fit_ar`.
    rate_hz : float
        The sampling rate.
    bands : iterable of (low_hz, high_hz)
        Bands between 0 and half the rate. That whole range gives the window's variance.

    Returns
    -------
    ndarray of shape (n_windows, n_bands)
        Powers in the square of the unit of `values`.

    Examples
    --------
    >>> wave = np.sin(2 * np.pi * 0.25 * np.arange(300))
    >>> ar_band_powers(wave, [[0, 300]], 1.0, [(0, 0.15), (0.15, 0.4)], 13).round(2).tolist()
    [[0.0, 0.5]]
    """
    check_number("rate_hz", rate_hz, above=0)
    x = as_series(values)
    rows = as_bounds(bounds, len(x))
    polynomials, noise = fit_ar(x, rows, order)
    density = _POINTS_PER_BIN * max(int(np.diff(rows).max(initial=0)), _MIN_BINS)
    powers = []
    for low, high in bands:
        check_number("A band's lower edge in Hz", low, at_least=0)
        check_number("A band's upper edge in Hz", high, above=low, at_most=rate_hz / 2)
        width = (high - low) / rate_hz
        n_points = int(np.ceil(width * density))
        cycles = low / rate_hz + width * (np.arange(n_points) + 0.5) / n_points
        phases = 2 * np.pi * np.outer(np.arange(order + 1), cycles)
        powers.append(2 * noise * width * _mean_gain(polynomials, np.cos(phases), np.sin(phases)))
    return np.array(powers).reshape(len(powers), len(rows)).T


@njit(cache=True, nogil=True)
def _levinson(x: FloatArray, bounds: IntArray, order: int) -> tuple[FloatArray, FloatArray]:
    polynomials = np.full((len(bounds), order + 1), np.nan)
    noise = np.full(len(bounds), np.nan)
    r = np.empty(order + 1)
    for w in range(len(bounds)):
        if not _autocovariance(x[bounds[w, 0] : bounds[w, 1]], r):
            continue
        a, error = polynomials[w], r[0]
        a[:] = 0.0
        a[0] = 1.0
        for m in range(1, order + 1):
            if error <= 0:
                break
            reflection = 0.0
            for j in range(m):
                reflection -= a[j] * r[m - j] / error
            for j in range(m // 2 + 1):
                a[j], a[m - j] = a[j] + reflection * a[m - j], a[m - j] + reflection * a[j]
            error *= 1 - reflection**2
        noise[w] = max(error, 0.0)
    return polynomials, noise


@njit(cache=True, nogil=True)
def _autocovariance(window: FloatArray, r: FloatArray) -> bool:
    n, total = 0, 0.0
    for value in window:
        if not np.isnan(value):
            n, total = n + 1, total + value
    if n < len(r):
        return False
    mean = total / n
    centred = np.zeros(len(window) + len(r))
    for i in range(len(window)):
        centred[i] = 0.0 if np.isnan(window[i]) else window[i] - mean
    r[:] = 0.0
    for i in range(len(window)):
        ahead, weight = centred[i:], centred[i] / n
        for lag in range(len(r)):
            r[lag] += weight * ahead[lag]
    if r[0] <= (ROUNDING * mean) ** 2:
        r[:] = 0.0
    return True


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _mean_gain(polynomials: FloatArray, cos: FloatArray, sin: FloatArray) -> FloatArray:
    out = np.empty(len(polynomials))
    n_points = cos.shape[1]
    real, imaginary = np.empty(n_points), np.empty(n_points)
    for w in range(len(polynomials)):
        real[:] = 0.0
        imaginary[:] = 0.0
        for lag in range(len(cos)):
            a = polynomials[w, lag]
            for k in range(n_points):
                real[k] += a * cos[lag, k]
                imaginary[k] += a * sin[lag, k]
        total = 0.0
        for k in range(n_points):
            total += 1 / (real[k] ** 2 + imaginary[k] ** 2)
        out[w] = total / n_points
    return out
