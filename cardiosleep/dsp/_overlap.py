"""Spans of time: joining them, and finding the windows that they touch."""

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._errors import InputError
from cardiosleep.core._types import BoolArray, FloatArray

from ._series import as_series


def overlaps(
    times: ArrayLike, durations: ArrayLike, starts: ArrayLike, stops: ArrayLike
) -> BoolArray:
    """Tell which windows share some time with a span, such as an artefact.

    A span that ends where a window starts, or starts where it stops, does not count.

    Parameters
    ----------
    times, durations : array-like of shape (n_spans,)
        The start and length of each span, in any order. Spans may overlap.
    starts, stops : array-like of shape (n_windows,)
        The windows, in the same unit.

    Examples
    --------
    >>> overlaps([25], [35], starts=[0, 30, 60], stops=[30, 60, 90]).tolist()
    [True, True, False]
    """
    times, durations = as_series(times, "times"), as_series(durations, "durations")
    starts, stops = as_series(starts, "starts"), as_series(stops, "stops")
    if len(times) != len(durations) or len(starts) != len(stops):
        raise InputError("Give one duration for each time, and one stop for each start.")
    if np.isnan(np.concatenate([times, durations, starts, stops])).any() or (durations < 0).any():
        raise InputError("Spans and windows must be finite, with no duration below 0.")
    order = times.argsort()
    reach = np.maximum.accumulate(np.append(-np.inf, (times + durations)[order]))
    # The margin is for the rounding of a time plus a duration.
    return reach[times[order].searchsorted(stops)] > starts + 1e-9


def join_spans(spans: ArrayLike, max_gap: float = 0.0) -> FloatArray:
    """Sort rows of (start, stop), and join those that lie at most `max_gap` apart.

    Examples
    --------
    >>> join_spans([[5, 6], [0, 2], [1, 3]]).tolist()
    [[0.0, 3.0], [5.0, 6.0]]
    """
    rows = np.asarray(spans, dtype=np.float64).reshape(-1, 2)
    if not len(rows):
        return rows
    starts, stops = rows[rows[:, 0].argsort()].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] > stops[:-1] + max_gap
    return np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])
