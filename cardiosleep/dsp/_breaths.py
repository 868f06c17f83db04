"""Find breaths as the peaks and valleys of a respiratory signal."""

import heapq

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core import Events
from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._filters import design_sos, filter_spans, find_spans, resample_spans
from ._series import ROUNDING, as_series, running_median

SOURCES = ("effort", "edr", "airflow")
# Breathing is analysed at this rate, as in the papers.
RATE_HZ = 10.0
# A clipped breath or a pause can hold one value for seconds. This long, the sensor is off.
FLAT_S = 10.0
BAND_HZ = (0.05, 1.0)
_LOCAL_SWINGS = 61
_LONGEST_SWING = 6 * RATE_HZ  # In samples: half a breath at 5 a minute.


def at_breathing_rate(samples: ArrayLike, rate_hz: float) -> FloatArray:
    """Resample a respiratory signal at `RATE_HZ`, with NaN where it is missing or flat."""
    return resample_spans(samples, rate_hz, RATE_HZ, min_flat_s=FLAT_S)


def detect_breaths(
    samples: ArrayLike, rate_hz: float, *, min_cycle_s: float = 1.0, min_share: float = 0.3
) -> Events:
    """Find breaths in an unfiltered respiratory signal of any scale.

    The signal is limited to 0.05 to 1 Hz. Then, smallest first, each swing between a peak and a
    valley is merged into its neighbours if it is small beside the upper quartile of the swings
    around it. Merging in that order keeps the true extremes of a breath with ripples on it.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        Effort, airflow or ECG-derived respiration, with NaN for what is missing.
    rate_hz : float
        Its sampling rate.
    min_cycle_s : float, default=1.0
        The shortest breath, from valley to valley.
    min_share : float, default=0.3
        The smallest swing, as a share of that quartile.

    Returns
    -------
    Events
        The peaks. ``values["amplitude"]`` is the rise from the valley before, in the unit of
        the signal. An interval that spans a gap is NaN.

    Examples
    --------
    >>> t = np.arange(0, 20, 0.04)
    >>> detect_breaths(-np.cos(2 * np.pi * t / 4), 25).times.round().tolist()
    [6.0, 10.0, 14.0, 18.0]
    """
    raw = at_breathing_rate(samples, rate_hz)
    x = filter_spans(raw, RATE_HZ, design_sos(RATE_HZ, *BAND_HZ, order=2), min_flat_s=None)
    turns, span = _turning_points(x)
    # Ripples pull the first estimate of the quartile down, so it is taken again without them.
    for share in (min_share / 2, min_share):
        swings = _swings(x[turns], span)
        if not np.isfinite(swings).any():
            break
        local = running_median(swings, _LOCAL_SWINGS, 0.75)
        # In a long pause the neighbours are noise too.
        floor = share * np.fmax(local, 0.25 * np.nanquantile(swings, 0.75))
        keep = _merge(turns, x[turns], span, floor, 0.0, min_cycle_s * RATE_HZ)
        turns, span = turns[keep], span[keep]
    return _as_breaths(x, turns, span)


def detect_breaths_peak_valley(
    samples: ArrayLike, rate_hz: float, *, min_cycle_s: float = 1.5, min_share: float = 0.15
) -> Events:
    """Find breaths in a filtered signal by the two rules of Ebrahimi and others (2015).

    Of all local extremes, a peak and a valley are removed while a cycle is too short or a swing
    is too small. The smallest swing goes first, which leaves the largest ones. Unlike in the
    paper, a swing that lasts over 6 s is no measure for its neighbours.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal, already smooth, with NaN for what is missing.
    rate_hz : float
        Its sampling rate.
    min_cycle_s : float, default=1.5
        The shortest breath, from valley to valley.
    min_share : float, default=0.15
        The smallest swing, as a share of the swing before it and of the one after it.

    Returns
    -------
    Events
        As for `detect_breaths`.
    """
    x = at_breathing_rate(samples, rate_hz)
    turns, span = _turning_points(x)
    keep = _merge(turns, x[turns], span, np.zeros(len(turns)), min_share, min_cycle_s * RATE_HZ)
    return _as_breaths(x, turns[keep], span[keep])


def median_swing(samples: ArrayLike) -> float:
    """Return the median distance between successive turning points, or NaN if there are none."""
    x = as_series(samples)
    turns, span = _turning_points(x)
    swings = _swings(x[turns], span)
    return float(np.nanmedian(swings)) if np.isfinite(swings).any() else np.nan


def _turning_points(x: FloatArray) -> tuple[IntArray, IntArray]:
    """Return the local extremes, which alternate within a span, and the span of each."""
    steps = np.diff(x)
    size = np.abs(x[np.isfinite(x)]).max(initial=0.0)
    # Level steps are skipped, so a plateau is one extreme. A missing step stays, and splits.
    moving = np.flatnonzero(~(np.abs(steps) <= 1e-4 * ROUNDING * size))
    direction = np.sign(steps[moving])
    at = np.flatnonzero(direction[:-1] * direction[1:] < 0)
    turns = (moving[at] + 1 + moving[at + 1]) // 2
    return turns, np.searchsorted(find_spans(x, 1.0, None)[:, 0], turns, side="right")


def _swings(levels: FloatArray, span: IntArray) -> FloatArray:
    """Return the distance from each extreme to the next, NaN at the end of a span."""
    joined = np.diff(span, append=-1) == 0
    return np.where(joined, np.abs(np.diff(levels, append=np.nan)), np.nan)


def _as_breaths(x: FloatArray, turns: IntArray, span: IntArray) -> Events:
    """Describe each peak that follows a valley."""
    rises = np.diff(x[turns])
    found = np.flatnonzero((rises > 0) & (np.diff(span) == 0))
    peaks = turns[found + 1]
    # The vertex of the parabola through three samples times a peak between them.
    left, right = x[peaks] - x[peaks - 1], x[peaks] - x[peaks + 1]
    shift = np.divide(left - right, left + right, out=np.zeros(len(peaks)), where=left + right > 0)
    times = (peaks + np.clip(shift, -1, 1) / 2) / RATE_HZ
    joined = np.diff(span[found], prepend=-1) == 0
    intervals = np.where(joined, np.diff(times, prepend=np.nan), np.nan)
    return Events(times, intervals, {"amplitude": rises[found]}, label="breaths")


@njit(cache=True, nogil=True)
def _merge(
    turns: IntArray,
    levels: FloatArray,
    span: IntArray,
    floor: FloatArray,
    share: float,
    min_cycle: float,
) -> BoolArray:
    """Remove pairs of successive extremes, the closest in level first, until all pass."""
    n = len(turns)
    keep = np.ones(n, dtype=np.bool_)
    before, after = np.arange(n) - 1, np.arange(n) + 1
    for i in range(n):
        if i == 0 or span[i] != span[i - 1]:
            before[i] = -1
        if i == n - 1 or span[i] != span[i + 1]:
            after[i] = -1
    queue = [(abs(levels[after[i]] - levels[i]), i, after[i]) for i in range(n) if after[i] >= 0]
    heapq.heapify(queue)
    while queue:
        swing, a, b = heapq.heappop(queue)
        if not keep[a] or after[a] != b:
            continue
        left, right = before[a], after[b]
        earlier = abs(levels[a] - levels[left]) if left >= 0 else 0.0
        later = abs(levels[b] - levels[right]) if right >= 0 else 0.0
        # The cycle that holds this swing runs from its valley to the one beyond its peak.
        first, last = (a, right) if levels[a] < levels[b] else (left, b)
        short = first >= 0 and last >= 0 and turns[last] - turns[first] < min_cycle
        # Without the limit, one large movement would swallow every breath after it in turn.
        beside = max(
            earlier if turns[a] - turns[left] <= _LONGEST_SWING else 0.0,
            later if turns[right] - turns[b] <= _LONGEST_SWING else 0.0,
        )
        if not (short or swing < min(floor[a], floor[b]) or swing < share * beside):
            continue
        # A smaller neighbour that passed on its own goes instead, or a true extreme would be lost.
        if 0 < earlier < swing and not 0 < later < earlier:
            a, b = left, a
        elif 0 < later < swing:
            a, b = b, right
        left, right = before[a], after[b]
        keep[a] = keep[b] = False
        if left >= 0:
            after[left] = right
        if right >= 0:
            before[right] = left
        for i in (before[left] if left >= 0 else -1, left, right):
            if i >= 0 and after[i] >= 0:
                heapq.heappush(queue, (abs(levels[after[i]] - levels[i]), i, after[i]))
    return keep
