"""Time-domain statistics of many windows of one series."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_choice
from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

_MOMENTS = ("mean", "sd", "cv", "mad", "min", "max", "range", "rmssd", "sdsd", "masd", "pnn")
_QUANTILES = ("median", "iqr")
STATISTICS = _MOMENTS + _QUANTILES
_MIN_VALUES = 2


def window_statistics(
    values: ArrayLike, bounds: ArrayLike, statistics: Sequence[str], step_limit: float = 0.05
) -> FloatArray:
    """Describe each window of a series, leaving out NaN.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. No successive difference is taken across a NaN.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    statistics : sequence of str
        Of the values: ``mean``, ``sd`` (over n - 1), ``cv``, ``mad`` (mean absolute deviation
        from the mean), ``min``, ``max``, ``range``, ``median``, ``iqr``. Of their successive
        differences: ``rmssd``, ``sdsd``, ``masd`` (mean absolute), ``pnn`` (the percentage
        larger than `step_limit`).
    step_limit : float, default=0.05
        The limit of ``pnn``, in the unit of `values`.

    Returns
    -------
    ndarray of shape (n_windows, n_statistics)
        NaN where there are fewer than two values, or fewer than two differences.

    Examples
    --------
    >>> window_statistics([1, 2, 6, 4], [[0, 3], [2, 4]], ["mean", "range"]).tolist()
    [[3.0, 5.0], [5.0, 2.0]]
    """
    for name in statistics:
        check_choice("statistic", name, STATISTICS)
    x = as_series(values)
    rows = as_bounds(bounds, len(x))
    # A step of exactly the limit is common in sampled times, and must not count by rounding.
    columns = dict(zip(_MOMENTS, _moments(x, rows, step_limit + ROUNDING).T, strict=True))
    if set(statistics) & set(_QUANTILES):
        low, median, high = _quartiles(x, rows).T
        columns |= {"median": median, "iqr": high - low}
    return np.array([columns[name] for name in statistics]).reshape(len(statistics), len(rows)).T


@njit(cache=True, nogil=True)
def _moments(x: FloatArray, bounds: IntArray, limit: float) -> FloatArray:
    out = np.full((len(bounds), len(_MOMENTS)), np.nan)
    for w in range(len(bounds)):
        window, row = x[bounds[w, 0] : bounds[w, 1]], out[w]
        n, total, low, high = 0, 0.0, np.inf, -np.inf
        for value in window:
            if not np.isnan(value):
                n, total, low, high = n + 1, total + value, min(low, value), max(high, value)
        if n < _MIN_VALUES:
            continue
        mean, squares, distance = total / n, 0.0, 0.0
        steps, large, step_sum, step_squares, step_sizes = 0, 0, 0.0, 0.0, 0.0
        previous = np.nan
        for value in window:
            if not np.isnan(value):
                squares += (value - mean) ** 2
                distance += abs(value - mean)
            step, previous = value - previous, value
            if not np.isnan(step):
                steps += 1
                large += abs(step) > limit
                step_sum += step
                step_squares += step * step
                step_sizes += abs(step)
        sd = np.sqrt(squares / (n - 1))
        row[0], row[1], row[2], row[3] = mean, sd, sd / mean if mean else np.nan, distance / n
        row[4], row[5], row[6] = low, high, high - low
        if steps >= _MIN_VALUES:
            row[7] = np.sqrt(step_squares / steps)
            row[8] = np.sqrt(max(step_squares - step_sum**2 / steps, 0.0) / (steps - 1))
            row[9], row[10] = step_sizes / steps, 100 * large / steps
    return out


def _quartiles(x: FloatArray, bounds: IntArray) -> FloatArray:
    # NumPy's vectorised sort beats a compiled loop of sorts. It puts NaN last.
    out = np.empty((len(bounds), 3))
    width = max(int(np.diff(bounds).max(initial=0)), 1)
    padded = np.lib.stride_tricks.sliding_window_view(np.append(x, np.full(width, np.nan)), width)
    block = max(2**18 // width, 1)
    for at in range(0, len(bounds), block):
        first, stop = bounds[at : at + block].T
        windows = np.where(np.arange(width) < (stop - first)[:, None], padded[first], np.nan)
        windows.sort(axis=1)
        counts = np.isfinite(windows).sum(axis=1, keepdims=True)
        place = np.maximum(counts - 1, 0) * np.array([0.25, 0.5, 0.75])
        below = np.take_along_axis(windows, np.floor(place).astype(np.intp), axis=1)
        above = np.take_along_axis(windows, np.ceil(place).astype(np.intp), axis=1)
        between = below + (place % 1) * (above - below)
        out[at : at + block] = np.where(counts >= _MIN_VALUES, between, np.nan)
    return out
