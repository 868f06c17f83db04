"""ECG-derived respiration (EDR) as two of the papers make it."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._types import FloatArray, IntArray

from ._beat_series import BeatGrid, samples_around, usable_ecg
from ._breaths import RATE_HZ
from ._filters import design_sos, filter_spans, moving_mean
from ._rr_cleaning import replace_outliers
from ._series import ROUNDING, running_median

_POLARITY_BEATS = 61
_R_REACH_S = 0.025
_S_REACH_S = 0.1
_T_SEARCH_S = (0.15, 0.5)
_T_LATEST = 0.65  # As a share of the next interval, to stay clear of the next P wave.
_T_WIDTH_S = 11 / 256


def edr_rs(ecg: ArrayLike, rate_hz: float, beats: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Derive respiration from the RS amplitude, as Ebrahimi and others (2015) do.

    The amplitude is R minus the minimum of the next 0.1 s. Its 2-point mean is joined by cubic
    splines at 10 Hz and limited to 5 to 25 breaths a minute by a Chebyshev type I filter.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, of either polarity.
    rate_hz : float
        Its sampling rate.
    beats : array-like of shape (n_beats,)
        The times of the R peaks in seconds.

    Returns
    -------
    signal : ndarray
        Respiration at 10 Hz in the unit of the ECG, NaN in gaps.
    amplitudes : ndarray of shape (n_beats,)
        The RS amplitude of each beat.
    """
    x, grid = usable_ecg(ecg, rate_hz, beats)
    reach, after = max(round(_R_REACH_S * rate_hz), 1), round(_S_REACH_S * rate_hz)
    waves = samples_around(x, _places(grid, rate_hz), -after, after + reach)
    waves = _upright(waves, waves[:, after] - np.median(waves, axis=1))
    r = waves[:, after - reach : after + reach + 1].argmax(axis=1) + after - reach
    from_r = np.take_along_axis(waves, r[:, None] + np.arange(after + 1), axis=1)
    amplitudes = np.where(grid.run >= 0, from_r[:, 0] - from_r.min(axis=1), np.nan)

    # The mean of two beats is placed between them, so that it adds no delay.
    pairs = BeatGrid(
        (grid.times[1:] + grid.times[:-1]) / 2,
        np.where(np.diff(grid.run) == 0, grid.run[1:], -1),
        grid.duration,
    )
    curve = pairs.curve((amplitudes[1:] + amplitudes[:-1]) / 2, RATE_HZ)
    sos = design_sos(RATE_HZ, 5 / 60, 25 / 60, order=4, family="cheby1", ripple_db=0.1)
    return filter_spans(_unless_constant(curve), RATE_HZ, sos, min_flat_s=None), amplitudes


def edr_t_wave(
    ecg: ArrayLike, rate_hz: float, beats: ArrayLike, outlier_sd: float | None = 3.0
) -> tuple[FloatArray, FloatArray]:
    """Derive respiration from the T waves, by Appendix III of Redmond and Heneghan (2006).

    The ECG is scaled to unit power in 2 min windows and loses its baseline, a 3 s median at each
    beat. Each T wave gives the area of the 43 ms around its peak. That series loses its own
    baseline, two passes of a 4 s median, and is scaled to zero mean and unit variance.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, of either polarity.
    rate_hz : float
        Its sampling rate.
    beats : array-like of shape (n_beats,)
        The times of the R peaks in seconds.
    outlier_sd : float or None, default=3
        Before the last scaling, a value this many standard deviations from its 5-point median
        is replaced by that median. None replaces nothing.

    Returns
    -------
    signal : ndarray
        The values joined by cubic splines at 10 Hz, NaN in gaps.
    values : ndarray of shape (n_beats,)
        Respiration at each beat.
    """
    x, grid = usable_ecg(ecg, rate_hz, beats)
    values = np.full(len(grid.times), np.nan)
    if (grid.run >= 0).any():
        x = _without_baseline(_unit_power(x, rate_hz), rate_hz, grid)
        areas = _unless_constant(_t_wave_areas(x, rate_hz, grid))
        baseline = curve = grid.curve(areas, RATE_HZ)
        for _ in range(2):
            baseline = running_median(baseline, round(4 * RATE_HZ) + 1)
            baseline[np.isnan(curve)] = np.nan
        values = areas - grid.sample(baseline, RATE_HZ)
    if np.isfinite(values).any():
        if outlier_sd is not None:
            values = replace_outliers(values, outlier_sd * float(np.nanstd(values)))
        values = (values - np.nanmean(values)) / (np.nanstd(values) or np.nan)
    return grid.curve(values, RATE_HZ), values


def _places(grid: BeatGrid, rate_hz: float) -> IntArray:
    return np.rint(grid.times * rate_hz).astype(np.intp)


def _upright(waves: FloatArray, deflections: FloatArray) -> FloatArray:
    """Turn over the waves where most of those nearby point down."""
    return waves * np.where(running_median(deflections, _POLARITY_BEATS) < 0, -1.0, 1.0)[:, None]


def _unless_constant(values: FloatArray) -> FloatArray:
    """Return NaN for a series whose variation, but for a few values, is only rounding."""
    known = values[np.isfinite(values)]
    varies = (
        len(known) and np.ptp(np.quantile(known, [0.05, 0.95])) > ROUNDING * np.abs(known).max()
    )
    return values if varies else np.full(len(values), np.nan)


def _unit_power(x: FloatArray, rate_hz: float) -> FloatArray:
    """Divide by the SD of 2 min windows a minute apart, joined linearly between their centres."""
    hop = round(60 * rate_hz)
    centres, spreads = [], []
    for start in range(0, max(len(x) - hop, 1), hop):
        window = x[start : start + 2 * hop]
        known = window[np.isfinite(window)]
        if len(known) and (spread := known.std()) > 0:
            centres.append(start + len(window) / 2)
            spreads.append(spread)
    return x / (np.interp(np.arange(len(x)), centres, spreads) if spreads else np.nan)


def _without_baseline(x: FloatArray, rate_hz: float, grid: BeatGrid) -> FloatArray:
    """Subtract the line through the 3 s medians at the beats, one unbroken run at a time."""
    half = round(1.5 * rate_hz)
    places, run = _places(grid, rate_hz)[grid.run >= 0], grid.run[grid.run >= 0]
    levels = np.empty(len(places))
    for first in range(0, len(places), 1024):
        # NaN sorts last, so the middle of what is known can be picked from each row.
        rows = np.sort(samples_around(x, places[first : first + 1024], -half, half))
        n = np.isfinite(rows).sum(axis=1, keepdims=True)
        middle = np.take_along_axis(rows, np.hstack([(n - 1) // 2, n // 2]), axis=1)
        levels[first : first + 1024] = middle.mean(axis=1)
    out = np.full(len(x), np.nan)
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(run)) + 1, len(run)]):
        at = np.arange(places[first], min(places[stop - 1] + round(rate_hz), len(x)))
        out[at] = x[at] - np.interp(at, places[first:stop], levels[first:stop])
    return out


def _t_wave_areas(x: FloatArray, rate_hz: float, grid: BeatGrid) -> FloatArray:
    """Integrate around the peak of each T wave, whichever way it points."""
    first, last = (round(seconds * rate_hz) for seconds in _T_SEARCH_S)
    places = _places(grid, rate_hz)
    waves = samples_around(x, places, first, last)
    areas = _T_WIDTH_S * samples_around(moving_mean(x, _T_WIDTH_S * rate_hz), places, first, last)
    latest = _T_LATEST * np.diff(grid.times, append=np.inf) * rate_hz
    searched = np.arange(first, last + 1) <= np.maximum(latest, first)[:, None]
    high = np.where(searched, waves, -np.inf).max(axis=1)
    low = np.where(searched, waves, np.inf).min(axis=1)
    sign = _upright(np.ones((len(waves), 1)), high + low)
    peaks = np.where(searched, sign * waves, -np.inf).argmax(axis=1)
    found = np.take_along_axis(sign * areas, peaks[:, None], axis=1)[:, 0]
    return np.where((grid.run >= 0) & np.isfinite(high), found, np.nan)
