"""Find the beat intervals that do not come from the sinus node, and replace outliers."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import BoolArray, FloatArray

from ._series import as_series, running_median, window_sums

# A longer time without a beat is a gap in the recording, not an interval.
GAP_S = 3.0

# Lengths in beats of the windows that give the present rate, the slow rate and the usual step.
_LOCAL, _SLOW, _SPREAD = 11, 91, 91
# All sizes below are natural logs of ratios of intervals. A step is abrupt past this many usual
# steps, within these limits. The usual step is a low quantile, which frequent ectopy moves little.
_QUANTILE, _STEPS, _MIN_JUMP, _MAX_JUMP = 0.3, 8.0, 0.10, 0.25
# A missed beat doubles an interval (0.69). Sinus rhythm gets this far, but not in one step.
_FAR = 0.5
# The longest run of early beats, and how much more abrupt than a single one it must be.
_MAX_RUN, _RUN_FACTOR = 8, 1.5
# Over this many beats, a usual step above this limit is wider than in atrial fibrillation.
_RANDOM_BEATS, _RANDOM_STEP = 301, 0.2


def check_source(source: object) -> None:
    """Refuse the name of a series whose intervals are not those of the heart."""
    if not isinstance(source, str) or source == "heart_rate" or source.endswith("breaths"):
        raise InputError(
            f"source={source!r} does not name a series of heartbeats. Use 'beats' or 'pulses'."
        )


def replace_outliers(values: ArrayLike, threshold: float, size: int = 5) -> FloatArray:
    """Replace each value that is far from its running median by that median.

    This is the rule of Redmond and Heneghan (2006) for RR intervals and ECG-derived respiration.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. NaN stays NaN and is left out of the medians.
    threshold : float
        The largest distance from the median that is kept, in the unit of `values`.
    size : int, default=5
        The odd length of the median.

    Examples
    --------
    >>> replace_outliers([1.0, 1.1, 2.0, 0.9, 1.0], threshold=0.2).tolist()
    [1.0, 1.1, 1.0, 0.9, 1.0]
    """
    check_number("threshold", threshold, at_least=0)
    x = as_series(values)
    median = running_median(x, size)
    return np.where(np.abs(x - median) > threshold, median, x)


def find_bad_intervals(
    intervals: ArrayLike, min_rr_s: float = 0.3, max_rr_s: float = GAP_S, tolerance: float = 1.0
) -> BoolArray:
    """Flag the intervals that are unknown or that touch a missed, extra or ectopic beat.

    Sinus rhythm can swing widely, but over several beats. So the rules look for steps that are
    abrupt for this stretch of this night, and only gross errors are judged by their size.

    Parameters
    ----------
    intervals : array-like of shape (n_beats,)
        Successive intervals in seconds, NaN where unknown.
    min_rr_s, max_rr_s : float, default=0.3 and 3
        Intervals outside this range are bad.
    tolerance : float, default=1
        Scales the step that counts as abrupt. Larger values keep more.

    Examples
    --------
    >>> rr = [1.0, 1.02, 0.98, 0.7, 1.3, 1.0, 1.01, 2.0, 0.99, 1.0]
    >>> np.flatnonzero(find_bad_intervals(rr)).tolist()
    [3, 4, 7]
    """
    check_number("min_rr_s", min_rr_s, above=0)
    check_number("max_rr_s", max_rr_s, above=min_rr_s)
    check_number("tolerance", tolerance, above=0)
    rr = as_series(intervals, "intervals")
    x = np.log(np.where((rr >= min_rr_s) & (rr <= max_rr_s), rr, np.nan))
    usual = running_median(np.abs(np.diff(x, prepend=np.nan)), _SPREAD, _QUANTILE)
    jump = tolerance * np.clip(_STEPS * np.nan_to_num(usual), _MIN_JUMP, _MAX_JUMP)
    local = running_median(x, _LOCAL)
    bad = np.isnan(x) | _in_noise(rr < min_rr_s)
    if (usual > _RANDOM_STEP).any():
        bad |= _at_random(x)
    for level in (local, running_median(x, _SLOW)):
        _flag_far(x, level, bad)
    _flag_split(np.array(rr), local, bad)
    _flag_early(x, local, jump, bad)
    return bad


def _in_noise(too_short: BoolArray) -> BoolArray:
    """Flag what lies among impossibly short intervals, where a detector is firing on noise."""
    index = np.arange(len(too_short))[:, None]
    bounds = np.clip(index + np.array([-(_LOCAL // 2), _LOCAL // 2 + 1]), 0, len(too_short))
    return window_sums(too_short.astype(np.float64), bounds) >= 3


def _at_random(x: FloatArray) -> BoolArray:
    """Flag long stretches in which an interval is far from each of the three before it.

    Bigeminy and trigeminy take large steps too, but come back after two or three beats.
    """
    if np.isfinite(x).sum() < _SPREAD:
        return np.zeros(len(x), dtype=np.bool_)
    steps = (np.abs(x - np.roll(x, lag)) for lag in (1, 2, 3))
    usual = np.min([running_median(step, _RANDOM_BEATS, _QUANTILE) for step in steps], axis=0)
    return usual > _RANDOM_STEP


@njit(cache=True, nogil=True)
def _flag_far(x: FloatArray, level: FloatArray, bad: BoolArray) -> None:
    """Flag each run that is far from the level, unless the rhythm glides into and out of it."""
    i = 0
    while i < len(x):
        stop = i
        while stop < len(x) and abs(x[stop] - level[stop]) > _FAR:
            stop += 1
        if stop > i:
            for k in range(i, stop + 1):
                if not (0 < k < len(x) and abs(x[k] - x[k - 1]) < _FAR):
                    bad[i:stop] = True
                    break
        i = stop + 1


@njit(cache=True, nogil=True)
def _flag_split(rr: FloatArray, local: FloatArray, bad: BoolArray) -> None:
    """Flag both parts of an interval that an extra beat cut in two, as one can look normal."""
    for i in range(len(rr) - 1):
        whole = np.exp(local[i])
        if min(rr[i], rr[i + 1]) < 0.6 * whole and abs(rr[i] + rr[i + 1] - whole) < 0.25 * whole:
            bad[i] = bad[i + 1] = True


@njit(cache=True, nogil=True)
def _flag_early(x: FloatArray, local: FloatArray, jump: FloatArray, bad: BoolArray) -> None:
    """Flag the intervals on both sides of an early beat, a run of early beats or a late one."""
    for i in range(1, len(x) - 1):
        # The return to normal after a pause is a drop too, but does not go under the median.
        if x[i] > local[i] + (0.0 if bad[i - 1] else jump[i]):
            continue
        before = local[i] if np.isnan(x[i - 1]) else x[i - 1]
        drop, rise = (before - x[i]) / jump[i], (x[i + 1] - x[i]) / jump[i]
        # Half the drop is enough when a compensatory pause overshoots the interval before.
        if min(drop, rise) > 1 or (min(drop, rise - drop) > 0.5 and rise > _RUN_FACTOR):
            bad[i] = bad[i + 1] = True
        if i < 2:
            continue
        if min(x[i - 1] - x[i - 2], x[i - 1] - local[i], local[i] - x[i]) > jump[i] and rise > 1:
            bad[i - 1] = True  # A beat placed late: long, then short.
        # A run lies well under both intervals before it, and ends as abruptly as it starts.
        step = _RUN_FACTOR * jump[i]
        for j in range(i, min(i + _MAX_RUN, len(x) - 1)):
            if not (x[j] < before - step and x[j] < x[i - 2] - step):
                break
            if x[j + 1] - x[j] > step:
                bad[i : j + 2] = True
                break
