"""Detrended fluctuation analysis of many windows of one series."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cardiosleep.core._checks import check_number
from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

BoxRange = tuple[int, int | None]
MAX_ORDER = 5


def dfa_exponents(
    values: ArrayLike,
    bounds: ArrayLike,
    boxes: Sequence[BoxRange],
    order: int = 1,
    sizes_per_octave: int | None = None,
) -> FloatArray:
    """Return the scaling exponents of detrended fluctuation analysis for each window.

    Boxes are laid end to end from the window's start, and what is left over is dropped. The
    exponent is the least-squares slope of log fluctuation on log box size.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. Values that are NaN are cut out, and the rest close up.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    boxes : sequence of (smallest, largest)
        Ranges of box sizes, both ends included. A largest of None is the whole window.
    order : int, default=1
        The degree of the polynomial that is removed from each box.
    sizes_per_octave : int, optional
        Space the sizes evenly in logarithm, which is faster. By default every size is used.

    Returns
    -------
    ndarray of shape (n_windows, n_ranges)
        Sizes that a window cannot hold are left out. The exponent is NaN if the window does not
        reach half the largest size, or twice the smallest where the range goes that far, or if
        nothing fluctuates at one of the sizes.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> dfa_exponents(noise, [[0, 20_000]], [(10, 100)]).round(1).tolist()
    [[0.5]]
    """
    check_dfa(boxes, order, sizes_per_octave)
    x = as_series(values)
    known = np.isfinite(x)
    rows = np.concatenate([[0], np.cumsum(known)])[as_bounds(bounds, len(x))]
    lengths = rows[:, 1] - rows[:, 0]
    out = np.full((len(rows), len(boxes)), np.nan)
    if not lengths.any():
        return out
    x, longest = x[known], int(lengths.max())
    ranges = [_sizes(low, min(high or longest, longest), sizes_per_octave) for low, high in boxes]
    sizes = np.unique(np.concatenate(ranges))
    floor = ROUNDING * float(np.median(np.abs(x)))
    table = _log_fluctuations(np.cumsum(x - x.mean()), rows, sizes, int(order), floor)
    for column, ((low, high), used) in enumerate(zip(boxes, ranges, strict=True)):
        needed = 2 * low if high is None else max(min(2 * low, high), high / 2)
        enough = lengths >= needed
        if enough.any():
            log_f = table[enough][:, np.searchsorted(sizes, used)]
            out[enough, column] = _slopes(np.log(used), log_f, used <= lengths[enough, None])
    return out


def check_dfa(boxes: Sequence[BoxRange], order: int, sizes_per_octave: int | None) -> None:
    """Refuse box sizes that a polynomial of this order would fit exactly, or that have no range."""
    check_number("The DFA order", order, at_least=1, at_most=MAX_ORDER, integer=True)
    if sizes_per_octave is not None:
        check_number("sizes_per_octave", sizes_per_octave, at_least=1, at_most=100, integer=True)
    if not (
        isinstance(boxes, Sequence)
        and len(boxes)
        and all(isinstance(pair, Sequence) and len(pair) == 2 for pair in boxes)
    ):
        raise InputError(f"boxes must be pairs of sizes, like [(6, 16), (6, None)], not {boxes!r}.")
    for low, high in boxes:
        check_number(f"The smallest box at order {order}", low, at_least=order + 2, integer=True)
        if high is not None:
            check_number("The largest box", high, above=low, integer=True)


def _sizes(low: int, high: int, per_octave: int | None) -> IntArray:
    if per_octave is None or high <= low:
        return np.arange(low, high + 1)
    # The ladder hangs from the smallest size alone, so one window cannot move another's sizes.
    steps = np.arange(np.ceil(per_octave * np.log2(high / low)) + 1)
    ladder = np.unique(np.rint(low * 2 ** (steps / per_octave)).astype(np.intp))
    return ladder[ladder <= high]


def _slopes(x: FloatArray, y: FloatArray, used: np.ndarray) -> FloatArray:
    centred = used * (x - (used @ x / used.sum(axis=1))[:, None])
    spread = (centred**2).sum(axis=1)
    return (centred * np.where(used, y, 0.0)).sum(axis=1) / np.where(spread > 0, spread, np.nan)


@njit(cache=True, nogil=True)
def _log_fluctuations(
    profile: FloatArray, bounds: IntArray, sizes: IntArray, order: int, floor: float
) -> FloatArray:
    # One profile serves all windows: their means differ by a line, which detrending removes.
    out = np.full((len(bounds), len(sizes)), np.nan)
    for column, size in enumerate(sizes):
        basis, work = _orthonormal_polynomials(size, order), np.empty(size)
        for w in range(len(bounds)):
            n_boxes = (bounds[w, 1] - bounds[w, 0]) // size
            squares = 0.0
            for box in range(n_boxes):
                first = bounds[w, 0] + box * size
                squares += _residual(profile[first : first + size], basis, work)
            if squares > n_boxes * size * floor**2:
                out[w, column] = 0.5 * np.log(squares / (n_boxes * size))
    return out


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _residual(box: FloatArray, basis: FloatArray, work: FloatArray) -> float:
    for i in range(len(box)):
        work[i] = box[i]
    for degree in range(len(basis)):
        weight = 0.0
        for i in range(len(box)):
            weight += basis[degree, i] * work[i]
        for i in range(len(box)):
            work[i] -= weight * basis[degree, i]
    squares = 0.0
    for i in range(len(box)):
        squares += work[i] ** 2
    return squares


@njit(cache=True, nogil=True)
def _orthonormal_polynomials(size: int, order: int) -> FloatArray:
    """Return the discrete Chebyshev polynomials as rows, by their three-term recurrence."""
    basis = np.full((order + 1, size), 1 / np.sqrt(size))
    before = 0.0
    for k in range(1, order + 1):
        scale = 0.5 * k * np.sqrt((size**2 - k**2) / (4 * k**2 - 1))
        for i in range(size):
            raised = (i - (size - 1) / 2) * basis[k - 1, i]
            basis[k, i] = (raised - before * basis[max(k - 2, 0), i]) / scale
        before = scale
    return basis
