"""Empirical mode decomposition into intrinsic mode functions (IMFs).

The compiled sifter follows the default rules of the EMD-signal package, and gives its modes.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_series

BACKENDS = ("compiled", "emd-signal")
MAX_IMFS = 30

_MAX_SIFTS = 999
# A sift has changed little if one of these bounds holds: on its energy over the range of the
# series, on its summed squared relative size, or on its share of the series' energy.
_PER_RANGE, _RELATIVE, _SHARE = 0.001, 0.2, 0.2
# Nothing is left to decompose below this range, or this sum of magnitudes.
_LAST_RANGE, _LAST_SUM = 0.001, 0.005


def emd(values: ArrayLike, max_imfs: int = 10, backend: str = "compiled") -> FloatArray:
    """Return the intrinsic mode functions of a series, the fastest first.

    The series is sifted at zero mean and unit variance, so its unit and level change nothing.

    Parameters
    ----------
    values : array-like of shape (n_samples,)
        The series, without NaN.
    max_imfs : int, default=10
        Stop after this many modes.
    backend : {"compiled", "emd-signal"}, default="compiled"
        The sifter. Both give the same modes, up to rounding.

    Returns
    -------
    ndarray of shape (n_imfs, n_samples)
        The modes. The residue is the series less their sum. A series with fewer than three
        turning points has none.

    Examples
    --------
    >>> t = np.arange(600)
    >>> modes = emd(np.sin(t) + np.sin(t / 10))
    >>> bool(np.abs(modes[0] - np.sin(t))[50:-50].max() < 0.1)
    True
    """
    check_emd(max_imfs, backend)
    x = as_series(values)
    if np.isnan(x).any():
        raise InputError("The series to decompose has NaN. Pass each stretch between its gaps.")
    if len(x) < 5 or not x.std() > ROUNDING * abs(x.mean()):
        return np.empty((0, len(x)))
    return decompose_rows((x - x.mean())[None], max_imfs, backend)[0]


def decompose_rows(stack: FloatArray, max_imfs: int, backend: str) -> tuple[FloatArray, IntArray]:
    """Return the modes of all rows, one under another, and how many each row has.

    The rows have zero mean and are not flat.
    """
    spreads = stack.std(axis=1)
    if backend == "compiled":
        modes = [_decompose(row, int(max_imfs)) for row in stack / spreads[:, None]]
    else:
        modes = [_emd_signal(row, int(max_imfs)) for row in stack / spreads[:, None]]
    counts = np.array([len(found) for found in modes])
    return np.concatenate(modes) * np.repeat(spreads, counts)[:, None], counts


def check_emd(max_imfs: int, backend: str) -> None:
    """Check the parameters of a decomposition."""
    check_number("max_imfs", max_imfs, at_least=1, at_most=MAX_IMFS, integer=True)
    check_choice("backend", backend, BACKENDS)


def _emd_signal(x: FloatArray, max_imfs: int) -> FloatArray:
    from PyEMD import EMD

    sifter = EMD()
    with np.errstate(divide="ignore", invalid="ignore"):  # It divides by a mode's samples.
        sifter.emd(x, max_imf=max_imfs)
    return sifter.get_imfs_and_residue()[0]


@njit(cache=True, nogil=True, error_model="numpy")
def _decompose(x: FloatArray, max_imfs: int) -> FloatArray:
    n = len(x)
    modes, rest = np.empty((max_imfs, n)), x.copy()
    turns, mean, work = np.empty(n, np.intp), np.empty(n), np.empty((6, n + 4))
    for k in range(max_imfs):
        mode = modes[k]
        mode[:] = rest
        n_turns = _find_turns(mode, turns)
        for _ in range(_MAX_SIFTS):
            if n_turns < 3:
                return modes[:k]
            mean[:] = 0.0
            first_is_peak = mode[turns[0]] > mode[turns[1]]
            settled = True
            for kind in range(2):
                n_knots = _place_knots(mode, turns[:n_turns], kind, work[0], work[1])
                sign = 1.0 if first_is_peak == (kind == 0) else -1.0
                for value in work[1, :n_knots]:
                    settled &= sign * value >= 0
                _add_half_spline(work, n_knots, mean)
            settled = settled and _changes_little(mode, mean)
            mode -= mean
            n_turns = _find_turns(mode, turns)
            if settled and abs(n_turns - _count_zeros(mode)) < 2:
                break
        rest -= mode
        if rest.max() - rest.min() < _LAST_RANGE or np.abs(rest).sum() < _LAST_SUM:
            break
    # If the last mode sifted has too few turns, it is the residue.
    return modes[: k + (n_turns >= 3)]


@njit(cache=True, nogil=True)
def _find_turns(x: FloatArray, turns: IntArray) -> int:
    """Write the places of the peaks and troughs, which alternate, and return their number."""
    count, heading, level_from = 0, 0, 0
    for i in range(len(x) - 1):
        step = int(x[i + 1] > x[i]) - int(x[i + 1] < x[i])
        if step:
            turns[count] = i if level_from == i else round((level_from + i) / 2)
            count += step == -heading
            heading, level_from = step, i + 1
    return count


@njit(cache=True, nogil=True)
def _count_zeros(x: FloatArray) -> int:
    count = int(x[0] == 0)
    for i in range(len(x) - 1):
        count += (x[i] * x[i + 1] < 0) | ((x[i + 1] == 0) & (x[i] != 0))
    return count


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def _changes_little(x: FloatArray, mean: FloatArray) -> bool:
    change = before = after = relative = 0.0
    for i in range(len(x)):
        change += mean[i] ** 2
        before += x[i] ** 2
        after += (x[i] - mean[i]) ** 2
        relative += (mean[i] / (x[i] - mean[i])) ** 2
    return after >= 1e-10 and (
        change < _SHARE * before
        or relative < _RELATIVE
        or change < _PER_RANGE * (x.max() - x.min())
    )


@njit(cache=True, nogil=True)
def _place_knots(x: FloatArray, turns: IntArray, kind: int, t: FloatArray, y: FloatArray) -> int:
    """Write one envelope's knots, every second turn from `kind` on, and return their number."""
    count = 0
    axis, near, far = _mirror(x, turns, 0, kind)
    for place in (far, near):
        if place >= 0:
            t[count], y[count] = 2 * axis - place, x[place]
            count += 1
    for k in range(kind, len(turns), 2):
        t[count], y[count] = turns[k], x[turns[k]]
        count += 1
    axis, near, far = _mirror(x, turns[::-1], len(x) - 1, (len(turns) - 1 - kind) % 2)
    for place in (near, far):
        if place >= 0:
            t[count], y[count] = 2 * axis - place, x[place]
            count += 1
    return count


@njit(cache=True, nogil=True)
def _mirror(x: FloatArray, turns: IntArray, end: int, kind: int) -> tuple[int, int, int]:
    """Return an axis and the two places, or -1, whose images carry an envelope past an end.

    The turns are in order from that end. The rule is that of Rilling, Flandrin and Gonçalves.
    """
    n = len(turns)
    axis, first = end, kind
    if np.sign(x[end] - x[turns[1]]) != np.sign(x[turns[0]] - x[turns[1]]):
        # The end lies beyond the second turn, and so counts as a turn of that kind.
        if kind == 1:
            return end, end, turns[1]
    else:
        # The first turn is the axis, if both envelopes then reach the end.
        reach = min(
            abs(turns[3 if n > 3 else 1] - turns[0]), abs(turns[4 if n > 4 else 2] - turns[0])
        )
        if reach >= abs(end - turns[0]):
            axis, first = turns[0], 2 - kind
    return axis, turns[first], turns[first + 2] if first + 2 < n else -1


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _add_half_spline(work: FloatArray, n: int, out: FloatArray) -> None:
    """Add half the cubic spline through the `n` knots in the first two rows of `work`.

    Its ends are not-a-knot, or natural if there are only three knots.
    """
    t, y, h, chord, upper, slope = work[0], work[1], work[2], work[3], work[4], work[5]
    for k in range(n - 1):
        h[k] = t[k + 1] - t[k]
        chord[k] = (y[k + 1] - y[k]) / h[k]
    # The slopes at the knots solve a tridiagonal system.
    upper[0], slope[0] = _end_equation(h[0], h[1], chord[0], chord[1], n)
    for k in range(1, n - 1):
        scale = 1 / (2 * (h[k - 1] + h[k]) - h[k] * upper[k - 1])
        upper[k] = h[k - 1] * scale
        slope[k] = (3 * (h[k] * chord[k - 1] + h[k - 1] * chord[k]) - h[k] * slope[k - 1]) * scale
    lower, value = _end_equation(h[n - 2], h[n - 3], chord[n - 2], chord[n - 3], n)
    slope[n - 1] = (value - lower * slope[n - 2]) / (1 - lower * upper[n - 2])
    for k in range(n - 2, -1, -1):
        slope[k] -= upper[k] * slope[k + 1]
    for k in range(n - 1):
        cubic = (slope[k] + slope[k + 1] - 2 * chord[k]) / h[k]
        a, b, c = y[k], slope[k], (chord[k] - slope[k]) / h[k] - cubic
        d, origin = cubic / h[k], t[k]
        stop = len(out) if k == n - 2 else min(int(t[k + 1]), len(out))
        for i in range(max(int(origin), 0), stop):
            u = i - origin
            out[np.uint64(i)] += 0.5 * (a + u * (b + u * (c + u * d)))


@njit(cache=True, nogil=True, error_model="numpy")
def _end_equation(
    h_end: float, h_next: float, chord_end: float, chord_next: float, n: int
) -> tuple[float, float]:
    """Return (w, v) such that the slope at an end plus w times the next slope is v."""
    if n == 3:
        return 0.5, 1.5 * chord_end
    both = h_end + h_next
    value = ((h_end + 2 * both) * h_next * chord_end + h_end**2 * chord_next) / both
    return both / h_next, value / h_next
