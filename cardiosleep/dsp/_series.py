"""Helpers for series in which NaN marks what is missing, and for windows on them."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number, frozen_vector
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray, IntArray

# Variation below this share of a series' level is the rounding of event times, not signal.
ROUNDING = 1e-8


def as_series(values: ArrayLike, name: str = "values") -> FloatArray:
    """Return a read-only float vector, so that one compiled version of a kernel serves all."""
    if isinstance(values, np.ndarray):
        values = values.view()  # The caller's array stays writable.
    return frozen_vector(name, values, copy=False)


def as_bounds(bounds: ArrayLike, n_values: int) -> IntArray:
    """Return windows as rows of (first index, index after the last) that lie in the series."""
    rows = np.asarray(bounds)
    if not rows.size:
        return np.empty((0, 2), dtype=np.intp)
    if (
        rows.dtype.kind not in "iu"
        or rows.shape[1:] != (2,)
        or rows.min() < 0
        or rows.max() > n_values
        or (rows[:, 0] > rows[:, 1]).any()
    ):
        raise InputError(
            f"bounds must be rows of whole numbers (first, stop) with 0 <= first <= stop <= "
            f"{n_values}. Make them with window_bounds."
        )
    return np.array(rows, dtype=np.intp, order="C")


def window_bounds(times: ArrayLike, starts: ArrayLike, stops: ArrayLike) -> IntArray:
    """Return, for each window, the range of indices with ``start <= time < stop``.

    Examples
    --------
    >>> window_bounds([0.5, 1.5, 2.0, 3.5], starts=[0, 2], stops=[2, 4]).tolist()
    [[0, 2], [2, 4]]
    """
    ordered = as_series(times, "times")
    edges = as_series(starts, "starts"), as_series(stops, "stops")
    return np.column_stack([np.searchsorted(ordered, edge) for edge in edges])


def window_sums(values: FloatArray, bounds: IntArray) -> FloatArray:
    """Return the sum of each window's values, leaving out NaN."""
    total = np.concatenate([[0.0], np.cumsum(np.nan_to_num(values))])
    return total[bounds[:, 1]] - total[bounds[:, 0]]


def trailing_mean(times: FloatArray, values: FloatArray, span_s: float) -> FloatArray:
    """Return the mean of the values in the `span_s` seconds up to and including each one."""
    first = np.searchsorted(times, times - span_s, side="right")
    bounds = np.column_stack([first, np.arange(1, len(times) + 1)])
    counts = window_sums(np.isfinite(values).astype(np.float64), bounds)
    return window_sums(values, bounds) / np.where(counts > 0, counts, np.nan)


def running_median(values: ArrayLike, size: int, quantile: float = 0.5) -> FloatArray:
    """Return the median, or another quantile, of the `size` places around each, leaving out NaN.

    The window is cut short at the ends, and one that holds no value gives NaN.

    Examples
    --------
    >>> running_median([1, 9, 3, float("nan"), 5], size=3).tolist()
    [5.0, 3.0, 6.0, 4.0, 5.0]
    """
    check_odd("size", size)
    check_number("quantile", quantile, at_least=0, at_most=1)
    x = as_series(values)
    return _running_quantile(x, min(int(size) // 2, len(x)), float(quantile))


def check_odd(name: str, size: int) -> None:
    """Require the length of a window that has a centre and neighbours."""
    check_number(name, size, at_least=3, integer=True)
    if size % 2 == 0:
        raise InputError(f"{name} must be odd, so that its window has a centre, not {size}.")


@njit(cache=True, nogil=True)
def _running_quantile(x: FloatArray, reach: int, quantile: float) -> FloatArray:
    out = np.full(len(x), np.nan)
    ordered = np.empty(2 * reach + 1)
    n = 0
    for i in range(-reach, len(x)):
        if i > reach and not np.isnan(x[i - reach - 1]):
            n -= 1
            leaving = x[i - reach - 1]
            for k in range(n):
                ordered[k] = ordered[k] if ordered[k] < leaving else ordered[k + 1]
        if i + reach < len(x) and not np.isnan(x[i + reach]):
            k = n
            while k > 0 and ordered[k - 1] > x[i + reach]:
                ordered[k] = ordered[k - 1]
                k -= 1
            ordered[k] = x[i + reach]
            n += 1
        if i >= 0 and n:
            place = quantile * (n - 1)
            k = int(place)
            out[i] = ordered[k] + (place - k) * (ordered[min(k + 1, n - 1)] - ordered[k])
    return out
