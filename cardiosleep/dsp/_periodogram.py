"""Band powers and peaks of single periodograms, for windows that differ in length and rate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

MIN_VALUES = 8
_PADDING = 8  # A 30 s window would otherwise have one frequency below 0.05 Hz.
_BLOCK_VALUES = 2**18

Band = tuple[float, float]


def periodogram_bands(
    values: ArrayLike,
    bounds: ArrayLike,
    spacing_s: ArrayLike,
    bands: Sequence[Band],
    peak_band: Band,
    other: ArrayLike | None = None,
) -> FloatArray:
    """Describe the periodogram of each window, taken less its mean and under a Hann taper.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. A NaN keeps its place and gets no weight.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    spacing_s : float or array-like of shape (n_windows,)
        The time between values. For a series with one value a beat, the window's mean interval.
    bands : sequence of (float, float)
        The bands to integrate over, in Hz. They end at half the window's rate.
    peak_band : (float, float)
        Where to seek the highest density.
    other : array-like of shape (n_values,), optional
        A second series. The density is then the magnitude of the cross-spectrum.

    Returns
    -------
    ndarray of shape (n_windows, n_bands + 2)
        The power in each band, then the frequency of the peak and its one-sided density. A row
        is NaN if its window is flat or has under eight values.

    Examples
    --------
    >>> wave = 2 * np.sin(2 * np.pi * np.arange(64) / 4)
    >>> periodogram_bands(wave, [[0, 64]], 1.0, [(0.15, 0.5)], (0.15, 0.5))[0, :2].round(2).tolist()
    [2.0, 0.25]
    """
    series = np.array([as_series(x) for x in (values, other) if x is not None])
    rows = as_bounds(bounds, series.shape[1])
    spacing = np.broadcast_to(np.asarray(spacing_s, dtype=np.float64), len(rows))
    lengths = np.diff(rows)[:, 0]
    usable = (lengths >= MIN_VALUES) & (spacing > 0)
    sizes = 2 ** np.ceil(np.log2(_PADDING * np.maximum(lengths, 1))).astype(np.intp)
    out = np.full((len(rows), len(bands) + 2), np.nan)
    for n_fft in np.unique(sizes[usable]).tolist():
        alike, step = np.flatnonzero(usable & (sizes == n_fft)), max(_BLOCK_VALUES // n_fft, 1)
        for at in range(0, len(alike), step):
            block = alike[at : at + step]
            density = _densities(series, rows[block], n_fft) * spacing[block, None]
            bin_hz = 1 / (n_fft * spacing[block, None])
            powers = _band_sums(density, np.ravel(bands) / bin_hz) * bin_hz
            out[block] = np.column_stack([powers, _peaks(density, bin_hz, peak_band)])
    return out


def _densities(series: FloatArray, bounds: IntArray, n_fft: int) -> FloatArray:
    """Return each window's one-sided density in cycles per value, of one series or across two."""
    lengths = np.diff(bounds)
    place = np.arange(lengths.max())
    windows = series.take(bounds[:, :1] + place, axis=1, mode="clip")
    known = (place < lengths) & np.isfinite(windows).all(axis=0)
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    means = np.where(known, windows, 0.0).sum(axis=2, keepdims=True) / counts
    centred = np.where(known, windows - means, 0.0)
    varies = (np.abs(centred).max(axis=2, keepdims=True) > ROUNDING * np.abs(means)).all(axis=0)
    taper = known * np.sin(np.pi * place / lengths) ** 2
    energy = np.where(varies & (counts >= MIN_VALUES), (taper**2).sum(axis=1)[:, None], np.nan)
    sizes = np.abs(np.fft.rfft(centred * taper, n_fft))
    return 2 * sizes[0] * sizes[-1] / energy


def _band_sums(density: FloatArray, edges: FloatArray) -> FloatArray:
    """Integrate between pairs of edges, given in bins, with straight lines between the bins."""
    last = density.shape[1] - 1
    edges = np.minimum(edges, last)
    below = np.minimum(edges.astype(np.intp), last - 1)
    left, right = (np.take_along_axis(density, below + k, axis=1) for k in (0, 1))
    whole = np.take_along_axis(density.cumsum(axis=1), below, axis=1) - left / 2
    part = edges - below
    areas = whole + part * (left + part * (right - left) / 2)
    sums = areas[:, 1::2] - areas[:, ::2]
    return np.where(sums > 0, sums, np.nan)


def _peaks(density: FloatArray, bin_hz: FloatArray, band: Band) -> FloatArray:
    frequencies = np.arange(density.shape[1]) * bin_hz
    inside = np.where((frequencies >= band[0]) & (frequencies <= band[1]), density, 0.0)
    heights = inside.max(axis=1, keepdims=True)
    peaks = np.hstack([inside.argmax(axis=1, keepdims=True) * bin_hz, heights])
    return np.where(heights > 0, peaks, np.nan)
