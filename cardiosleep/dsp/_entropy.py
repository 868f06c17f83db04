"""Approximate, sample and Shannon entropy of many windows of one series."""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

MAX_DIMENSION = 10
MAX_BINS = 10_000
_MAX_WORDS = 32  # A template is compared with up to 64 times this many others at once.


def template_entropies(
    values: ArrayLike, bounds: ArrayLike, dimension: int = 2, delay: int = 1, tolerance: float = 0.2
) -> FloatArray:
    """Return the approximate entropy and the sample entropy of each window, in nats.

    Two templates match if no pair of their values differs by more than the tolerance. The counts
    are exact.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. Templates that hold a NaN are left out.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    dimension : int, default=2
        The number of values in the shorter template.
    delay : int, default=1
        Samples from one value of a template to the next.
    tolerance : float, default=0.2
        In sample standard deviations of the window.

    Returns
    -------
    ndarray of shape (n_windows, 2)
        Approximate entropy (Pincus 1991), then sample entropy (Richman and Moorman 2000). Both
        are NaN if the window is flat or has fewer than two of the longer templates, and sample
        entropy is NaN if none of those match.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> template_entropies(noise, [[0, 5000]]).round(1).tolist()
    [[2.1, 2.2]]
    """
    check_templates(dimension, tolerance)
    check_number("delay", delay, at_least=1, integer=True)
    x = as_series(values)
    rows = as_bounds(bounds, len(x))
    out = np.full((len(rows), 2), np.nan)
    logs = np.log(np.arange(np.diff(rows).max(initial=0) + 1).clip(1))
    for row, (first, stop) in enumerate(rows.tolist()):
        if stop - first > dimension * delay + 1:
            strands, spread = _strands(x[first:stop], int(delay))
            if spread > 0:
                # NumPy sorts several times faster than compiled code does.
                order = strands.argsort()
                out[row] = _entropies(strands, order, int(dimension), tolerance * spread, logs)
    return out


def shannon_entropy(values: ArrayLike, bounds: ArrayLike, n_bins: int = 16) -> FloatArray:
    """Return the Shannon entropy of the histogram of each window's values, in bits.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The series. Values that are NaN are left out.
    bounds : array-like of int, shape (n_windows, 2)
        The first index of each window and the one after its last.
    n_bins : int, default=16
        The number of equal bins from the window's smallest value to its largest.

    Returns
    -------
    ndarray of shape (n_windows,)
        NaN where the window is flat or empty.

    Examples
    --------
    >>> shannon_entropy([0, 1, 2, 3], [[0, 4]], n_bins=4).tolist()
    [2.0]
    """
    check_bins(n_bins)
    x = as_series(values)
    return _histogram_entropies(x, as_bounds(bounds, len(x)), int(n_bins))


def check_templates(dimension: int, tolerance: float) -> None:
    """Check the parameters of approximate and sample entropy."""
    check_number("dimension", dimension, at_least=1, at_most=MAX_DIMENSION, integer=True)
    check_number("tolerance", tolerance, above=0, at_most=100)


def check_bins(n_bins: int) -> None:
    """Check the size of a histogram."""
    check_number("n_bins", n_bins, at_least=2, at_most=MAX_BINS, integer=True)


@intrinsic
def _count_bits(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@njit(cache=True, nogil=True)
def _strands(x: FloatArray, delay: int) -> tuple[FloatArray, float]:
    """Reorder a window so that the delay becomes one, and return its SD, or zero if it is flat.

    Infinity, which sorts last, stands for what is missing and ends each strand.
    """
    out = np.full(len(x) + delay, np.inf)
    at, n, total = 0, 0, 0.0
    for phase in range(delay):
        for value in x[phase::delay]:
            if not np.isnan(value):
                out[at] = value
                total += value
                n += 1
            at += 1
        at += 1
    mean, squares = total / max(n, 1), 0.0
    for value in out:
        if value < np.inf:
            squares += (value - mean) ** 2
    spread = np.sqrt(squares / max(n - 1, 1))
    return out, spread if ROUNDING * abs(mean) < spread < np.inf else 0.0


@njit(cache=True, nogil=True)
def _entropies(
    x: FloatArray, order: IntArray, dimension: int, radius: float, logs: FloatArray
) -> tuple[float, float]:
    ahead = np.zeros(len(x) + 1, np.intp)  # Known values in a row from each place on.
    for i in range(len(x) - 1, -1, -1):
        ahead[i] = ahead[i + 1] + 1 if x[i] < np.inf else 0
    counts = _matches(order, _rank_ranges(x, order, radius), ahead, dimension)
    n_short = n_long = pairs_short = pairs_long = 0
    log_short = log_long = 0.0
    for i in range(len(x)):
        if ahead[i] >= dimension:
            n_short += 1
            log_short += logs[counts[i, 0]]
        if ahead[i] > dimension:
            n_long += 1
            log_long += logs[counts[i, 2]]
            pairs_short += counts[i, 1] - 1
            pairs_long += counts[i, 2] - 1
    if n_long < 2:
        return np.nan, np.nan
    approximate = log_short / n_short - logs[n_short] - log_long / n_long + logs[n_long]
    return approximate, np.log(pairs_short / pairs_long) if pairs_long else np.nan


@njit(cache=True, nogil=True)
def _rank_ranges(x: FloatArray, order: IntArray, radius: float) -> NDArray[np.uint32]:
    """Return, for each value, the range of ranks of the values within `radius` of it."""
    ordered = np.full(len(x) + 4, np.inf)
    for rank in range(len(x)):
        ordered[rank] = x[order[rank]]
    ranges = np.zeros((len(x), 2), np.uint32)
    low = high = 0
    for rank in range(np.searchsorted(ordered, np.inf)):
        value = ordered[rank]
        # Four places at a time, as a branch on each would be mispredicted half the time.
        step = 4
        while step == 4:
            step = 0
            for k in range(4):
                step += value - ordered[np.uint64(low + k)] > radius
            low += step
        step = 4
        while step == 4:
            step = 0
            for k in range(4):
                step += ordered[np.uint64(high + k)] - value <= radius
            high += step
        ranges[order[rank], 0], ranges[order[rank], 1] = low, high
    return ranges


@njit(cache=True, nogil=True)
def _matches(
    order: IntArray, ranges: NDArray[np.uint32], ahead: IntArray, dimension: int
) -> IntArray:
    """Count each template's matches: short ones, short ones that go on, and long ones.

    The values near one value have a range of ranks, so their set is the difference of two rows
    in a table of the sets of all values below each rank. Place j of a block is bit j // words of
    word j % words, so that the set for a template's next value is one word further on.
    """
    words = max(min((len(order) + 511) // 512 * 8, _MAX_WORDS), dimension)
    n, width, one = len(order), words + dimension, np.uint64(1)
    size = 64 * words
    counts = np.zeros((n, 3), np.intp)
    table = np.empty((min(size + dimension, n) + 1) * width, np.uint64)
    table[:width] = 0
    row_of, members = np.zeros(n + 1, np.uint64), np.empty(n + 1, np.intp)
    goes_on, both = np.empty(words, np.uint64), np.empty(words, np.uint64)
    for start in range(0, n, size):
        n_members = 0
        for rank in range(n):
            place = order[rank] - start
            members[n_members] = place
            n_members += (place >= 0) & (place < size + dimension)
            row_of[rank + 1] = n_members * width
        for row in range(n_members):
            at = np.uint64((row + 1) * width)
            for w in range(width):
                table[at + np.uint64(w)] = table[at - np.uint64(width - w)]
            bit, word = members[row] // words, members[row] % words
            if bit < 64:
                table[at + np.uint64(word)] |= one << np.uint64(bit)
            if bit and word < dimension:
                table[at + np.uint64(word + words)] |= one << np.uint64(bit - 1)
        goes_on[:] = 0
        for place in range(min(size, n - start)):
            if ahead[start + place] > dimension:
                goes_on[place % words] |= one << np.uint64(place // words)
        for i in range(n - dimension):
            if ahead[i] < dimension:
                continue
            low, high = row_of[ranges[i, 0]], row_of[ranges[i, 1]]
            for w in range(words):
                both[w] = table[low + np.uint64(w)] ^ table[high + np.uint64(w)]
            for k in range(1, dimension + 1):
                low = row_of[ranges[i + k, 0]] + np.uint64(k)
                high = row_of[ranges[i + k, 1]] + np.uint64(k)
                if k < dimension:
                    for w in range(words):
                        both[w] &= table[low + np.uint64(w)] ^ table[high + np.uint64(w)]
            short = going_on = long = 0
            for w in range(words):
                last = table[low + np.uint64(w)] ^ table[high + np.uint64(w)]
                short += _count_bits(both[w])  # type: ignore[call-arg]
                going_on += _count_bits(both[w] & goes_on[w])  # type: ignore[call-arg]
                long += _count_bits(both[w] & last)  # type: ignore[call-arg]
            counts[i, 0] += short
            counts[i, 1] += going_on
            counts[i, 2] += long
    return counts


@njit(cache=True, nogil=True)
def _histogram_entropies(x: FloatArray, bounds: IntArray, n_bins: int) -> FloatArray:
    out = np.full(len(bounds), np.nan)
    counts = np.empty(n_bins)
    for w in range(len(bounds)):
        window = x[bounds[w, 0] : bounds[w, 1]]
        low, high = np.inf, -np.inf
        for value in window:
            low = value if value < low else low
            high = value if value > high else high
        if not ROUNDING * max(abs(low), abs(high)) < high - low < np.inf:
            continue
        counts[:] = 0
        for value in window:
            if not np.isnan(value):
                # A quantised value on a bin's edge goes above it, however it was rounded.
                counts[min(int((value - low) / (high - low) * n_bins + 1e-7), n_bins - 1)] += 1
        shares = counts[counts > 0] / counts.sum()
        out[w] = -(shares * np.log2(shares)).sum()
    return out
