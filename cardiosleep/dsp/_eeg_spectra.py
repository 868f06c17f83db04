"""Burg and periodogram spectra of parts of a signal, and the numbers that describe them.

Each function takes the series, the bounds of the parts and the rate, and gives a row for each
part. A part that is flat or holds a NaN has no spectrum, and its row is NaN.
"""

from collections.abc import Iterable

import numpy as np
from numba import njit
from scipy.fft import rfft, rfftfreq

from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_series

Band = tuple[float, float]

_STEP_HZ = 0.02  # Resolves the narrowest peak that 10 s of EEG give.


def fit_burg(values: FloatArray, bounds: IntArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit each part less its mean by Burg's method. The results are those of `fit_ar`."""
    return _burg(as_series(values), np.ascontiguousarray(bounds, dtype=np.intp), int(order))


def burg_band_powers(
    values: FloatArray, bounds: IntArray, rate_hz: float, bands: Iterable[Band], order: int
) -> FloatArray:
    """Integrate the one-sided spectrum over each band."""
    model = fit_burg(values, bounds, order)
    return np.column_stack(
        [_density(*model, hz / rate_hz) @ widths / rate_hz for hz, widths in map(_grid, bands)]
    )


def burg_shape(
    values: FloatArray, bounds: IntArray, rate_hz: float, band: Band, order: int
) -> FloatArray:
    """Return the peak's density and frequency, then the centroid, spread and density there."""
    polynomials, noise = fit_burg(values, bounds, order)
    hz, widths = _grid(band)
    density = _density(polynomials, noise, hz / rate_hz) / rate_hz
    total = density @ widths
    centre = density @ (widths * hz) / total
    spread = np.sqrt((density @ (widths * hz**2) / total - centre**2).clip(0))
    phases = 2 * np.pi * np.outer(np.nan_to_num(centre) / rate_hz, np.arange(order + 1))
    gain = np.abs((polynomials * np.exp(1j * phases)).sum(axis=1)) ** 2
    peak_hz = np.where(np.isnan(noise), np.nan, hz[density.argmax(axis=1)])
    at_centre = 2 * noise / rate_hz / gain
    return np.column_stack([density.max(axis=1), peak_hz, centre, spread, at_centre])


def burg_hjorth(
    values: FloatArray, bounds: IntArray, rate_hz: float, band: Band, order: int
) -> FloatArray:
    """Return a0, sqrt(a2 / a0) and sqrt(a4 / a2 - a2 / a0) of the moments in angular frequency."""
    hz, widths = _grid(band)
    density = _density(*fit_burg(values, bounds, order), hz / rate_hz) / rate_hz
    a0, a2, a4 = (density @ (widths * (2 * np.pi * hz) ** n) for n in (0, 2, 4))
    return np.column_stack([a0, np.sqrt(a2 / a0), np.sqrt((a4 / a2 - a2 / a0).clip(0))])


def hann_band_powers(
    values: FloatArray, bounds: IntArray, rate_hz: float, bands: Iterable[Band], size: int
) -> FloatArray:
    """Integrate the Hann periodogram, padded to twice `size`, over each band.

    Parts of another size are NaN.
    """
    low, high = np.array(list(bands), dtype=np.float64).T
    out = np.full((len(bounds), len(low)), np.nan)
    whole = np.flatnonzero(bounds[:, 1] - bounds[:, 0] == size)
    frames = values[bounds[whole, :1] + np.arange(size)]
    means = frames.mean(axis=1)
    varies = frames.std(axis=1) > ROUNDING * np.abs(means)
    taper = np.hanning(size + 1)[:-1]
    spectra = rfft((frames - means[:, None])[varies] * taper, 2 * size)
    hz, half = rfftfreq(2 * size, 1 / rate_hz)[:, None], rate_hz / size / 4
    widths = (np.minimum(hz + half, high) - np.maximum(hz - half, low)).clip(0)
    out[whole[varies]] = np.abs(spectra) ** 2 @ widths * (2 / rate_hz / (taper @ taper))
    return out


def _grid(band: Band) -> tuple[FloatArray, FloatArray]:
    """Return frequencies across a band, and their weights in the trapezoid rule."""
    n_steps = max(round((band[1] - band[0]) / _STEP_HZ), 1)
    widths = np.full(n_steps + 1, (band[1] - band[0]) / n_steps)
    widths[[0, -1]] /= 2
    return np.linspace(band[0], band[1], n_steps + 1), widths


def _density(polynomials: FloatArray, noise: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return the one-sided density at frequencies in cycles per sample."""
    phases = 2 * np.pi * np.outer(np.arange(polynomials.shape[1]), cycles)
    gain = (polynomials @ np.cos(phases)) ** 2 + (polynomials @ np.sin(phases)) ** 2
    return 2 * noise[:, None] / np.where(gain > 0, gain, np.nan)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _burg(x: FloatArray, bounds: IntArray, order: int) -> tuple[FloatArray, FloatArray]:
    polynomials = np.full((len(bounds), order + 1), np.nan)
    noise = np.full(len(bounds), np.nan)
    for w in range(len(bounds)):
        part = x[bounds[w, 0] : bounds[w, 1]]
        if len(part) <= 2 * order:
            continue
        mean = part.mean()
        forward, backward = part - mean, part - mean
        error = variance = (forward**2).mean()
        if not variance > (ROUNDING * mean) ** 2:
            continue
        a = np.zeros(order + 1)
        a[0] = 1.0
        for m in range(1, order + 1):
            forward, backward = forward[1:], backward[:-1]
            cross = squares = 0.0
            for i in range(len(forward)):
                cross += forward[i] * backward[i]
                squares += forward[i] ** 2 + backward[i] ** 2
            k = -2 * cross / squares if squares > 0 else 0.0
            for i in range(len(forward)):
                f, b = forward[i], backward[i]
                forward[i], backward[i] = f + k * b, b + k * f
            for j in range(m // 2 + 1):
                a[j], a[m - j] = a[j] + k * a[m - j], a[m - j] + k * a[j]
            error *= 1 - k**2
        # What a model predicts to within rounding has lines for a spectrum, and no density.
        if error > ROUNDING**2 * variance:
            polynomials[w], noise[w] = a, error
    return polynomials, noise
