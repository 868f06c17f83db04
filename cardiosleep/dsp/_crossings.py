"""Cycles of a pulse wave or of airflow, from one upward zero crossing to the next."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import Events
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

from ._block_filter import band_pass_in_blocks
from ._filters import find_spans

_BLOCK = 2**14
_MARGIN = 256


def upward_crossings(samples: ArrayLike, factor: int = 1) -> FloatArray:
    """Find where a signal passes from below zero to zero or above, between its samples.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal. No crossing is found beside a NaN.
    factor : int, default=1
        Above 1, the signal is first made this many times denser by Fourier interpolation, a
        block at a time. The crossing is then placed on the line between two samples.

    Returns
    -------
    ndarray of shape (n_crossings,)
        Positions in samples of the input, in order.

    Examples
    --------
    >>> upward_crossings([-1, 3, -1, np.nan, 1, -2, 0]).tolist()
    [0.25, 6.0]
    """
    x = np.asarray(samples, dtype=np.float64)
    if factor <= 1:
        at = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
        return at + x[at] / (x[at] - x[at + 1])
    found = [np.empty(0)]
    for start, stop in find_spans(x, 1.0, None):
        span = x[start:stop]
        for first in range(0, len(span) - 1, _BLOCK):
            dense = _interpolate(span, first, min(first + _BLOCK, len(span) - 1), factor)
            found.append(start + first + upward_crossings(dense) / factor)
    return np.concatenate(found)


def _interpolate(x: FloatArray, first: int, last: int, factor: int) -> FloatArray:
    """Return samples `first` to `last`, with ``factor - 1`` more between each two."""
    from scipy.fft import next_fast_len
    from scipy.signal import resample

    low, high = first - _MARGIN, last + 1 + _MARGIN
    missing = max(-low, 0), max(high - len(x), 0)
    block = np.pad(x[max(low, 0) : high], missing, "reflect", reflect_type="odd")
    # The transform joins the block's ends. Fading its margins keeps that joint from ringing.
    fade = np.sin(np.linspace(0, np.pi / 2, _MARGIN)) ** 2
    block[:_MARGIN] *= fade
    block[-_MARGIN:] *= fade[::-1]
    size = next_fast_len(len(block), real=True)
    dense = resample(np.pad(block, (0, size - len(block))), size * factor)
    dense = dense[_MARGIN * factor : (_MARGIN + last - first) * factor + 1]
    dense[::factor] = x[first : last + 1]  # Two blocks must agree on the sample that they share.
    return dense


def cycle_amplitudes(samples: ArrayLike, positions: ArrayLike) -> FloatArray:
    """Return the range of a signal over the cycle that ends at each position.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal.
    positions : array-like of shape (n_cycles,)
        Where cycles meet, in samples and in order.

    Returns
    -------
    ndarray of shape (n_cycles,)
        NaN for the first, and for a cycle that holds a NaN or fewer than two samples.

    Examples
    --------
    >>> cycle_amplitudes([0, 2, -1, 5, 1, 0], [0.5, 2.5, 4.5]).tolist()
    [nan, 3.0, 4.0]
    """
    x = np.asarray(samples, dtype=np.float64)
    first = np.minimum(np.ceil(np.asarray(positions)).astype(np.intp), len(x) - 1)
    out = np.full(len(first), np.nan)
    if len(first) > 1:
        ranges = np.maximum.reduceat(x, first) - np.minimum.reduceat(x, first)
        out[1:] = np.where(np.diff(first) > 1, ranges[:-1], np.nan)
    return out


def zero_crossing_cycles(
    samples: ArrayLike,
    rate_hz: float,
    band_hz: tuple[float, float],
    *,
    order: int = 3,
    fine_rate_hz: float = 256.0,
    min_flat_s: float = 1.0,
    label: str = "cycles",
) -> Events:
    """Cut a raw signal into cycles at the upward zero crossings of its band-passed form.

    This is the method of Sady and others (2013), for the pulse wave and for airflow.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The raw signal, with NaN for what is missing.
    rate_hz : float
        Its sampling rate.
    band_hz : (float, float)
        The edges of the Butterworth band-pass, which runs forwards and backwards.
    order : int, default=3
        The order of each edge.
    fine_rate_hz : float, default=256
        Fourier interpolation takes the filtered signal to a whole multiple of its rate that is
        at least this.
    min_flat_s : float, default=1.0
        A constant run of this length is a gap, as in `usable_spans`.
    label : str, default="cycles"
        The label of the result.

    Returns
    -------
    Events
        The crossings. Each interval and ``values["amplitude"]``, the raw maximum minus the raw
        minimum, belong to the cycle that ends there. Both are NaN at the first and after a gap.

    Examples
    --------
    >>> wave = 50 + np.sin(2 * np.pi * np.arange(1280) / 64)
    >>> cycles = zero_crossing_cycles(wave, 64, (0.667, 5))
    >>> cycles.intervals[10].round(2).item(), cycles.values["amplitude"][10].round(2).item()
    (1.0, 2.0)
    """
    check_number("The low edge of band_hz", band_hz[0], above=0)
    raw = np.asarray(samples, dtype=np.float64)
    x = band_pass_in_blocks(raw, rate_hz, find_spans(raw, rate_hz, min_flat_s), band_hz, order)
    positions = upward_crossings(x, math.ceil(fine_rate_hz / rate_hz - 1e-9))
    span = np.searchsorted(find_spans(x, rate_hz, None)[:, 0], positions, side="right")
    joined = np.diff(span, prepend=-1) == 0
    times = positions / rate_hz
    return Events(
        times,
        np.where(joined, np.diff(times, prepend=np.nan), np.nan),
        {"amplitude": np.where(joined, cycle_amplitudes(raw, positions), np.nan)},
        label=label,
    )
