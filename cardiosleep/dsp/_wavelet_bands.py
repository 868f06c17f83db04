"""Energy and entropy of frequency bands, from the discrete wavelet transform."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray

from ._stacks import centred_stacks


def wavelet_bands(
    values: ArrayLike,
    bounds: ArrayLike,
    rate_hz: float,
    bands: Sequence[tuple[float, float]],
    wavelet: str = "db4",
) -> tuple[FloatArray, FloatArray]:
    """Return the energy and the entropy of each band's wavelet coefficients in each window.

    The transform is periodic, and is taken of the window less its mean. A level of detail belongs
    to the band that holds its geometric centre. The last approximation belongs to a band that
    starts at 0 Hz.

    Parameters
    ----------
    values : array-like of shape (n_samples,)
        The series. Values that are NaN are cut out, and the rest close up.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    rate_hz : float
        The sampling rate.
    bands : sequence of (low_hz, high_hz)
        The bands.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.

    Returns
    -------
    energies, entropies : ndarray of shape (n_windows, n_bands)
        The sum of the squared coefficients, and the Shannon entropy in bits of their shares of
        it. NaN if a window is flat, or too short for two coefficients at the deepest level.

    Examples
    --------
    >>> wave = np.sin(2 * np.pi * 0.3 * np.arange(720) / 2.4)
    >>> energies, _ = wavelet_bands(wave, [[0, 720]], 2.4, [(0, 0.15), (0.15, 0.6)])
    >>> (energies / energies.sum()).round(1).tolist()
    [[0.0, 1.0]]
    """
    import pywt
    from scipy.special import entr

    check_wavelet(wavelet)
    depth, members = _levels(rate_hz, bands)
    energies, entropies = np.full((2, len(np.asarray(bounds)), len(bands)), np.nan)
    for rows, approximation in centred_stacks(values, bounds, 2**depth + 1):
        squares = []
        for _ in range(depth):
            approximation, detail = pywt.dwt(approximation, wavelet, "periodization")
            squares.append(detail**2)
        squares.append(approximation**2)
        for band, levels in enumerate(members):
            parts = np.hstack([squares[level] for level in levels])
            total = energies[rows, band] = parts.sum(axis=1)
            shares = parts / np.where(total > 0, total, np.nan)[:, None]
            entropies[rows, band] = entr(shares).sum(axis=1) / np.log(2)
    return energies, entropies


def check_wavelet(wavelet: str) -> None:
    """Require a wavelet whose coefficients keep the energy of the series."""
    import pywt

    known = isinstance(wavelet, str) and wavelet in pywt.wavelist(kind="discrete")
    if not (known and pywt.Wavelet(wavelet).orthogonal):
        raise InputError(
            f"wavelet={wavelet!r} is not an orthogonal wavelet of PyWavelets. Use one such as "
            "'db4', 'sym8' or 'coif3'."
        )


def _levels(rate_hz: float, bands: Sequence[tuple[float, float]]) -> tuple[int, list[list[int]]]:
    """Return the depth, and each band's places in the list D1, D2, ..., approximation."""
    lowest = min(edge for band in bands for edge in band if edge > 0)
    centres: list[float] = []
    while (centre := rate_hz / 2 ** (len(centres) + 1.5)) >= lowest:
        centres.append(centre)
    members = []
    for low, high in bands:
        members.append([k for k, centre in enumerate([*centres, 0.0]) if low <= centre < high])
        if not members[-1]:
            raise InputError(
                f"At {rate_hz:g} Hz no wavelet level is centred between {low:g} and {high:g} Hz. "
                "Widen that band to an octave, or resample at a higher rate."
            )
    return len(centres), members
