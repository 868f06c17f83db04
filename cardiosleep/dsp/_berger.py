"""Berger's even resampling of an interval series."""

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray

from ._series import as_series


def berger_resample(
    times: ArrayLike, intervals: ArrayLike, rate_hz: float, duration_s: float
) -> FloatArray:
    """Resample an interval series evenly by the method of Berger and others (1986).

    The heart rate at a sample is the number of intervals, whole and part, between the sample
    before and the sample after, over that time. The result is its reciprocal.

    Parameters
    ----------
    times : array-like of shape (n_beats,)
        Beat times in seconds, in order.
    intervals : array-like of shape (n_beats,)
        The interval that holds from the beat before to each beat, NaN where unknown.
    rate_hz : float
        The rate of the result.
    duration_s : float
        Samples run from time 0 up to this time.

    Returns
    -------
    ndarray of shape (n_samples,)
        Intervals in seconds. A sample that would draw on an unknown interval is NaN.

    Examples
    --------
    >>> berger_resample([0, 1, 2, 2.5, 3], [np.nan, 1, 1, 0.5, 0.5], 1, 4).round(3).tolist()
    [nan, 1.0, 0.667, nan]
    """
    check_number("rate_hz", rate_hz, above=0)
    check_number("duration_s", duration_s, at_least=0)
    t, rr = as_series(times, "times"), as_series(intervals, "intervals")
    if len(t) != len(rr) or not (np.diff(t, prepend=-np.inf) >= 0).all():
        raise InputError("times must be in order, without NaN, and as many as the intervals.")
    n_samples = int(np.ceil(duration_s * rate_hz))
    if len(t) < 2:
        return np.full(n_samples, np.nan)
    spans, known = np.diff(t, prepend=t[0]), rr > 0
    edges = np.arange(-1, n_samples + 1) / rate_hz

    def within_boxes(amounts: FloatArray) -> FloatArray:
        so_far = np.interp(edges, t, np.cumsum(amounts), left=np.nan, right=np.nan)
        return so_far[2:] - so_far[:-2]

    beats = within_boxes(spans / np.where(known, rr, np.inf))
    whole = within_boxes(np.where(known, 0.0, spans)) < 1e-9
    return 2 / rate_hz / np.where(whole & (beats > 0), beats, np.nan)
