"""Find the pulses of a photoplethysmogram."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core import Events
from cardiosleep.core._checks import check_number
from cardiosleep.core._plausibility import MIN_RATE_HZ
from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._block_filter import band_pass_in_blocks
from ._crossings import cycle_amplitudes, zero_crossing_cycles
from ._filters import find_spans
from ._mains import without_mains
from ._qrs_timing import steady_sign
from ._series import as_series, running_median
from ._spans import span_of, usable_spans

_BAND_HZ = (0.5, 8.0)
_WORK_RATE_HZ = 50.0
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 0.25, 3.0
_NEIGHBOURS = 15


def detect_pulses(samples: ArrayLike, rate_hz: float) -> Events:
    """Find the pulses of a photoplethysmogram of any scale and either polarity.

    Every rise of the signal between 0.5 and 8 Hz is a candidate. The strongest are taken first.
    A weaker one is refused if it follows a pulse as closely as a dicrotic wave does, or if the
    local rhythm has no room for it. Candidates that neither look alike nor keep time are noise.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The raw signal, with NaN for what is missing.
    rate_hz : float
        Its sampling rate, at least 10 Hz.

    Returns
    -------
    Events
        The middle of each upstroke, between samples. ``values["amplitude"]`` is the raw
        signal's range over the upstroke. An interval is NaN across a flat, missing or noisy
        span or a change of polarity, and if it is over 3 s.

    Examples
    --------
    >>> phase = np.arange(0, 6, 1 / 64) % 1
    >>> ppg = np.exp(-(((phase - 0.4) / 0.1) ** 2)) + 0.4 * np.exp(-(((phase - 0.7) / 0.1) ** 2))
    >>> detect_pulses(ppg, 64).times.round(1).tolist()
    [0.3, 1.3, 2.3, 3.3, 4.3, 5.3]
    """
    check_number("rate_hz", rate_hz, at_least=MIN_RATE_HZ["ppg"])
    raw = as_series(without_mains(as_series(samples, "samples"), rate_hz))
    spans = usable_spans(raw, rate_hz)
    wave, rate = _band_passed(raw, rate_hz, spans)
    slope = np.diff(wave)
    turns = _turn_upright(slope, rate)
    feet, tops, middles, steepness, rises = _upstrokes(slope)
    times = middles / rate
    edges = np.column_stack([feet, tops + 1]).ravel() * (rate_hz / rate)
    amplitudes = cycle_amplitudes(raw, np.floor(edges))[1::2]
    # What leaks through the filter from mains hum is regular too, but tiny beside the raw signal.
    real = np.flatnonzero(rises > 0.1 * amplitudes)
    # Noise is steep but low, and drift is high but slow. A pulse is both steep and high.
    found = real[_choose(times[real], np.sqrt(steepness[real] * rises[real]))]
    times, amplitudes = times[found], amplitudes[found]
    intervals = np.diff(times, prepend=np.nan)
    clean = _not_noise(_likeness(slope, middles[found], rate), intervals)
    joined = np.diff(span_of(times * rate_hz, spans), prepend=-2) == 0
    joined &= np.diff(np.searchsorted(turns, middles[found]), prepend=0) == 0
    intervals[~joined | ~np.roll(clean, 1) | (intervals > _MAX_INTERVAL_S)] = np.nan
    return Events(times[clean], intervals[clean], {"amplitude": amplitudes[clean]}, label="pulses")


def detect_pulses_zero_crossing(samples: ArrayLike, rate_hz: float) -> Events:
    """Find pulses as Sady and others (2013) do: upward zero crossings at 0.667 to 5 Hz.

    A dicrotic wave that crosses zero counts as a pulse, and so does noise.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The raw signal, with NaN for what is missing.
    rate_hz : float
        Its sampling rate, at least 10 Hz.

    Returns
    -------
    Events
        The crossings. ``values["amplitude"]`` is the raw signal's range over the cycle that
        ends at each. It and the interval are NaN across a flat or missing span.
    """
    check_number("rate_hz", rate_hz, at_least=MIN_RATE_HZ["ppg"])
    raw = without_mains(as_series(samples, "samples"), rate_hz)
    return zero_crossing_cycles(raw, rate_hz, (0.667, 5), label="pulses")


def _band_passed(raw: FloatArray, rate_hz: float, spans: IntArray) -> tuple[FloatArray, float]:
    """Return the filtered wave at a rate of 50 to 100 Hz, and that rate."""
    step = max(int(rate_hz // _WORK_RATE_HZ), 1)
    wave = band_pass_in_blocks(raw, rate_hz, spans, _BAND_HZ, 2, step)
    if rate_hz >= _WORK_RATE_HZ:
        return wave, rate_hz / step
    from scipy.signal import resample_poly

    factor = math.ceil(_WORK_RATE_HZ / rate_hz)
    dense = np.full(len(wave) * factor, np.nan)
    for start, stop in find_spans(wave, rate_hz, None):
        size = (stop - start - 1) * factor + 1
        part = resample_poly(wave[start:stop], factor, 1, padtype="edge")
        dense[start * factor : start * factor + size] = part[:size]
    return dense, rate_hz * factor


def _turn_upright(slope: FloatArray, rate_hz: float) -> IntArray:
    """Negate the slope where the wave's steep edge clearly points down, as in raw light intensity.

    Return the places at which the polarity changes. Each is known only to within a few seconds,
    so the slope around it becomes NaN.
    """
    size = max(min(round(3 * rate_hz), len(slope)), 1)
    windows = slope[: len(slope) // size * size].reshape(-1, size)
    up, down = windows.max(axis=1), -windows.min(axis=1)
    if (down > 1.1 * up).sum() > (up > down).sum():
        slope *= -1
        up, down = down, up
    # Only a minute or so of plainly inverted pulses outweighs the polarity of the whole night.
    upright = steady_sign(np.select([down > 1.3 * up, up > 1.3 * down, up > 0], [-0.3, 0.3, 0.1]))
    if not upright.all():
        slope[np.append(np.repeat(~upright, size), [~upright[-1]] * size)[: len(slope)]] *= -1
    turns = (np.flatnonzero(np.diff(upright)) + 1) * size
    for turn in turns:
        slope[turn - size : turn + size] = np.nan
    return turns


@njit(cache=True, nogil=True)
def _upstrokes(slope: FloatArray) -> tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray]:
    """Return the foot, top, middle, steepest slope and height of each whole rise."""
    rising = slope > 0
    feet = np.flatnonzero(rising[1:] & (slope[:-1] <= 0)) + 1
    tops = np.empty_like(feet)
    middles, steepness, rises = np.empty(len(feet)), np.empty(len(feet)), np.empty(len(feet))
    whole = np.zeros(len(feet), dtype=np.bool_)
    for k, foot in enumerate(feet):
        top = foot
        while top < len(slope) and rising[top]:
            top += 1
        run = slope[foot:top]
        tops[k], steepness[k], rises[k] = top, run.max(), run.sum()
        whole[k] = top < len(slope) and slope[top] <= 0
        # The centre of the steep part ignores a slow foot or a shoulder, which wander.
        weights = np.maximum(run / steepness[k] - 0.3, 0.0) ** 2
        middles[k] = foot + 0.5 + (weights * np.arange(len(run))).sum() / weights.sum()
    return feet[whole], tops[whole], middles[whole], steepness[whole], rises[whole]


def _choose(times: FloatArray, strength: FloatArray) -> BoolArray:
    """Tell which upstrokes are pulses, by the rhythm and size of those that surely are."""
    sure = strength >= 0.6 * _local_maximum(times, strength, 1.0)
    if sure.sum() < 2:
        return sure
    gaps = np.diff(times[sure])
    # A weak pulse that is not among the sure ones doubles an interval, hence the low quantile.
    period = np.interp(times, times[sure][1:], running_median(gaps, 2 * _NEIGHBOURS + 1, 0.35))
    usual = np.interp(times, times[sure], running_median(strength[sure], _NEIGHBOURS))
    order = np.argsort(-strength, kind="stable")
    return _accept(times, strength, order, np.minimum(period, 2.0), usual)


@njit(cache=True, nogil=True)
def _local_maximum(times: FloatArray, values: FloatArray, reach: float) -> FloatArray:
    first, stop = np.searchsorted(times, times - reach), np.searchsorted(times, times + reach)
    return np.array([values[first[i] : stop[i]].max() for i in range(len(times))])


@njit(cache=True, nogil=True)
def _accept(
    times: FloatArray, strength: FloatArray, order: IntArray, period: FloatArray, usual: FloatArray
) -> BoolArray:
    taken = np.zeros(len(times), dtype=np.bool_)
    for i in order:
        if strength[i] < 0.12 * usual[i]:
            continue
        weak = strength[i] < 0.5 * usual[i]
        room = max((0.6 if weak else 0.4) * period[i], _MIN_INTERVAL_S)
        if strength[i] >= 0.35 * usual[i]:  # A premature beat need not fit a slow rhythm.
            room = min(room, 0.5)
        dicrotic = min(0.7 * period[i], 0.5)
        free = True
        for direction in (-1, 1):
            k = i + direction
            while 0 <= k < len(times) and abs(times[i] - times[k]) < max(room, dicrotic):
                follows = direction < 0 and strength[i] < 0.7 * strength[k]
                if taken[k] and (follows or abs(times[i] - times[k]) < room):
                    free = False
                k += direction
        taken[i] = free
    return taken


def _not_noise(likeness: FloatArray, intervals: FloatArray) -> BoolArray:
    """Tell where pulses look alike, as they do in any rhythm, or somewhat alike and keep time."""
    alike = running_median(likeness, _NEIGHBOURS)
    change = running_median(np.abs(np.diff(np.log(intervals), prepend=np.nan)), 2 * _NEIGHBOURS + 1)
    return (alike >= 0.75) | ((alike >= 0.55) & (change < 0.1))


@njit(cache=True, nogil=True)
def _likeness(slope: FloatArray, middles: FloatArray, rate_hz: float) -> FloatArray:
    """Correlate the slope around each pulse with that around the one before, or the one before it.

    The better of the two counts, so that alternating pulses, as in bigeminy, pass.
    """
    out = np.full(len(middles), np.nan)
    before, after = round(0.25 * rate_hz), round(0.45 * rate_hz)
    for i in range(1, len(middles)):
        for k in range(max(i - 2, 0), i):
            a, b = round(middles[i]), round(middles[k])
            ab = aa = bb = 0.0
            for lag in range(-min(before, b), min(after, len(slope) - a)):
                x, y = slope[a + lag], slope[b + lag]
                if not np.isnan(x + y):
                    ab, aa, bb = ab + x * y, aa + x * x, bb + y * y
            if aa > 0 and bb > 0:
                out[i] = np.fmax(out[i], ab / np.sqrt(aa) / np.sqrt(bb))
    return out
