"""Find the beat intervals that do not come from the sinus node, and replace outliers."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._types import BoolArray, FloatArray

from ._series import as_series, running_median

# A longer time without a beat is a gap in the recording, not an interval.
GAP_S = 3.0

# Lengths in beats of the medians that give the present rate, the slow rate and the usual step.
_LOCAL, _SLOW, _SPREAD = 11, 91, 91
# A step is abrupt past this many usual steps, within these limits. All are natural logs of ratios.
_STEPS, _MIN_JUMP, _MAX_JUMP = 5.0, 0.10, 0.30
# No sinus interval is this far from the present rate, or from the slow rate.
_FAR, _VERY_FAR = 0.5, 0.6
_MAX_RUN = 8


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
    intervals: ArrayLike, min_rr_s: float = 0.25, max_rr_s: float = GAP_S, tolerance: float = 1.0
) -> BoolArray:
    """Flag the intervals that are unknown or that touch a missed, extra or ectopic beat.

    Sinus rhythm can swing widely, but over several beats. So the rules look for steps that are
    abrupt for this stretch of this night, and only gross errors are judged by their size.

    Parameters
    ----------
    intervals : array-like of shape (n_beats,)
        Successive intervals in seconds, NaN where unknown.
    min_rr_s, max_rr_s : float, default=0.25 and 3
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
    usual = running_median(np.abs(np.diff(x, prepend=np.nan)), _SPREAD)
    jump = tolerance * np.clip(_STEPS * np.nan_to_num(usual), _MIN_JUMP, _MAX_JUMP)
    local, slow = running_median(x, _LOCAL), running_median(x, _SLOW)
    bad = np.isnan(x) | (np.abs(x - local) > _FAR) | (np.abs(x - slow) > _VERY_FAR)
    _flag_premature(x, local, jump, bad)
    return bad


@njit(cache=True, nogil=True)
def _flag_premature(x: FloatArray, local: FloatArray, jump: FloatArray, bad: BoolArray) -> None:
    for i in range(1, len(x) - 1):
        if x[i - 1] - x[i] > jump[i] and x[i + 1] - x[i] > jump[i]:
            bad[i] = bad[i + 1] = True
