"""Measures of the Hilbert spectrum of intrinsic mode functions."""

import numpy as np
from numba import njit

from cardiosleep.core._types import FloatArray, IntArray


def hilbert_measures(
    modes: FloatArray, counts: IntArray, rate_hz: float, bands: FloatArray, resolution_hz: float
) -> FloatArray:
    """Summarise the instantaneous amplitudes and frequencies of each window's modes.

    Parameters
    ----------
    modes : ndarray of shape (n_modes, n_samples)
        The modes of all windows, one under another.
    counts : ndarray of int, shape (n_windows,)
        How many of them each window has.
    rate_hz : float
        The sampling rate.
    bands : ndarray of shape (n_bands, 2)
        Lower and upper edges in Hz.
    resolution_hz : float
        The width of the bin around the central frequency.

    Returns
    -------
    ndarray of shape (n_windows, n_bands + 3)
        The summed squared amplitude in each band. Then, from the lowest edge to the highest, the
        mean and standard deviation of frequency weighted by amplitude, and the time mean of the
        amplitude in the bin around that mean. NaN if nothing lies in that range.
    """
    from scipy.fft import irfft, rfft

    # The inverse transform drops the imaginary parts at 0 Hz and at half the rate, as it must.
    quadrature = irfft(-1j * rfft(modes), modes.shape[1])
    phases = np.arctan2(quadrature, modes)
    amplitudes = np.sqrt(modes**2 + quadrature**2)
    frequencies = _frequencies(phases, float(rate_hz))
    return _summarise(amplitudes, frequencies, counts, bands, float(resolution_hz))


@njit(cache=True, nogil=True)
def _frequencies(phases: FloatArray, rate_hz: float) -> FloatArray:
    """Differentiate the unwrapped phase: centrally, and from one side at the ends."""
    out, steps = np.empty_like(phases), np.empty(phases.shape[1] + 1)
    for row in range(len(phases)):
        for i in range(1, phases.shape[1]):
            cycles = (phases[row, i] - phases[row, i - 1]) * (0.5 / np.pi)
            steps[i] = cycles - np.rint(cycles)
        steps[0], steps[-1] = steps[1], steps[-2]
        for i in range(phases.shape[1]):
            out[row, i] = 0.5 * rate_hz * (steps[i] + steps[i + 1])
    return out


@njit(cache=True, nogil=True)
def _summarise(
    amplitudes: FloatArray,
    frequencies: FloatArray,
    counts: IntArray,
    bands: FloatArray,
    resolution_hz: float,
) -> FloatArray:
    out = np.full((len(counts), len(bands) + 3), np.nan)
    for w, stop in enumerate(np.cumsum(counts)):
        a = amplitudes[stop - counts[w] : stop].ravel()
        f = frequencies[stop - counts[w] : stop].ravel()
        total, first, second, _ = _moments(a, f, bands.min(), bands.max())
        if total > 0:
            for band in range(len(bands)):
                out[w, band] = _moments(a, f, bands[band, 0], bands[band, 1])[3]
            centre = first / total
            near = _moments(a, f, centre - resolution_hz / 2, centre + resolution_hz / 2)[0]
            out[w, -3] = centre
            out[w, -2] = np.sqrt(max(second / total - centre**2, 0.0))
            out[w, -1] = near / amplitudes.shape[1]
    return out


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _moments(
    a: FloatArray, f: FloatArray, low: float, high: float
) -> tuple[float, float, float, float]:
    """Return the sums of a, a f, a f² and a² where f is in a band."""
    total = first = second = energy = 0.0
    for i in range(len(a)):
        weight = a[i] * ((f[i] >= low) & (f[i] < high))
        total += weight
        first += weight * f[i]
        second += weight * f[i] ** 2
        energy += weight**2
    return total, first, second, energy
