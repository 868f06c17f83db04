"""Spline resampling of an interval series, and smoothness-priors detrending."""

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray, IntArray

from ._rr_cleaning import GAP_S
from ._series import as_series

# With more samples than this in a period of the cut-off, rounding spoils the trend.
_MAX_PERIOD = 5000


def spline_resample(
    times: ArrayLike, intervals: ArrayLike, rate_hz: float, duration_s: float, max_rejected: int = 2
) -> FloatArray:
    """Resample an interval series evenly, with a cubic spline through each unbroken run.

    Parameters
    ----------
    times : array-like of shape (n_beats,)
        Beat times in seconds, in order.
    intervals : array-like of shape (n_beats,)
        The interval that ends at each beat, NaN where unknown.
    rate_hz : float
        The rate of the result.
    duration_s : float
        Samples run from time 0 up to this time.
    max_rejected : int, default=2
        The spline passes over this many unknown intervals in a row. More end the run, as does a
        time of over 3 s without a beat.

    Returns
    -------
    ndarray of shape (n_samples,)
        Intervals in seconds, NaN outside the runs.

    Examples
    --------
    >>> spline_resample([0, 1, 2, 3], [np.nan, 1, np.nan, 1], 1, 5).tolist()
    [nan, 1.0, 1.0, 1.0, nan]
    """
    from scipy.interpolate import CubicSpline

    check_number("rate_hz", rate_hz, above=0)
    check_number("duration_s", duration_s, at_least=0)
    check_number("max_rejected", max_rejected, at_least=0, integer=True)
    t, rr = as_series(times, "times"), as_series(intervals, "intervals")
    if len(t) != len(rr) or not (np.diff(t, prepend=-np.inf) >= 0).all():
        raise InputError("times must be in order, without NaN, and as many as the intervals.")
    grid = np.arange(int(np.ceil(duration_s * rate_hz))) / rate_hz
    out = np.full(len(grid), np.nan)
    steps = np.diff(t, prepend=np.nan)
    known = np.flatnonzero((rr > 0) & (rr <= GAP_S) & (steps != 0) & ~(steps > GAP_S))
    gaps = np.diff(np.cumsum(steps > GAP_S)[known]) > 0
    for run in _split(known, gaps | (np.diff(known) > max_rejected + 1)):
        if len(run) > 1:
            inside = slice(grid.searchsorted(t[run[0]]), grid.searchsorted(t[run[-1]], "right"))
            out[inside] = CubicSpline(t[run], rr[run])(grid[inside])
    return np.where(out > 0, out, np.nan)


def smoothness_priors_trend(values: ArrayLike, rate_hz: float, cutoff_hz: float) -> FloatArray:
    """Return the trend of Tarvainen and others (2002), in time linear in the length.

    The trend minimises the squared residual plus ``smoothing**2`` times its own squared second
    differences, where ``smoothing = (2 sin(pi cutoff_hz / rate_hz)) ** -2``.

    Parameters
    ----------
    values : array-like of shape (n_samples,)
        The series. Samples that are NaN have no weight, and a gap of over a quarter of the
        cut-off's period starts a new trend.
    rate_hz : float
        Its sampling rate.
    cutoff_hz : float
        The frequency of which the trend holds half the amplitude.

    Returns
    -------
    ndarray of shape (n_samples,)
        The trend, NaN where the series is.

    Examples
    --------
    >>> smoothness_priors_trend([1, 2, np.nan, 4, 5], 1, 0.01).round(6).tolist()
    [1.0, 2.0, nan, 4.0, 5.0]
    """
    from scipy.linalg import solveh_banded

    check_cutoff(rate_hz, cutoff_hz)
    x = as_series(values)
    penalty = (2 * np.sin(np.pi * cutoff_hz / rate_hz)) ** -4
    trend = x.copy()
    known = np.flatnonzero(np.isfinite(x))
    for run in _split(known, np.diff(known) > 1 + rate_hz / cutoff_hz / 4):
        if len(run) < 3:
            continue
        places = run - run[0]
        rows = np.full(places[-1] - 1, penalty)
        bands = np.zeros((3, places[-1] + 1))
        bands[0] = np.convolve(rows, [1, 4, 1])
        bands[1, :-1] = np.convolve(rows, [-2, -2])
        bands[2, :-2] = rows
        bands[0, places] += 1
        # A line is its own trend. Taking it out first keeps rounding away from short runs.
        centred = places - places.mean()
        line = x[run].mean() + centred * (centred @ x[run]) / (centred @ centred)
        rest = np.zeros(bands.shape[1])
        rest[places] = x[run] - line
        trend[run] = line + solveh_banded(bands, rest, lower=True, check_finite=False)[places]
    return trend


def check_cutoff(rate_hz: float, cutoff_hz: float) -> None:
    """Require a cut-off whose trend can be computed at this rate."""
    check_number("rate_hz", rate_hz, above=0)
    title = f"At rate_hz={rate_hz:g}, cutoff_hz"
    check_number(title, cutoff_hz, at_least=rate_hz / _MAX_PERIOD, at_most=rate_hz / 4)


def _split(places: IntArray, breaks: np.ndarray) -> list[IntArray]:
    return np.split(places, np.flatnonzero(breaks) + 1)
