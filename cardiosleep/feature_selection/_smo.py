"""Sequential minimal optimisation for a kernel with a diagonal of ones that is held in memory.

The method is that of Fan, Chen and Lin (2005), as in LIBSVM. A solver that stopped at another point
within the tolerance would now and then change a prediction, and with it the rest of a search. So
this one keeps LIBSVM's single-precision kernel, tie rule and shrinking schedule, and takes the same
steps. It is faster because its loops have no branches, and compile to vector instructions.
Reordering its sums, or fast-math, would break that agreement.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cardiosleep.core._types import FloatArray, IntArray

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_MAGNITUDE = 2**63 - 1
_LOWEST = -(2**63)
_MIN_CURVATURE = 1e-12
_MAX_SHRINK_PERIOD = 1000
# The rows of the solver's state. A residual is the label less the decision value. _NO_RISE and
# _NO_FALL are infinite for a weight at that bound, else 0. _AT_LIMIT is the part of the decision
# value that comes from weights at their limit.
_WEIGHT, _RESIDUAL, _LIMIT, _NO_RISE, _NO_FALL, _AT_LIMIT = range(6)


@_kernel
def exponents(
    distances: FloatArray, values: FloatArray, sign: float, gamma: float, out: FloatArray
) -> None:
    """Write ``-gamma * (distances + sign * squared differences of values)`` to `out`."""
    for i in range(out.shape[0]):
        value, row, target = values[i], distances[i], out[i]
        for j in range(out.shape[1]):
            target[j] = -gamma * (row[j] + sign * (value - values[j]) ** 2)


@_kernel
def join(first: FloatArray, second: FloatArray, offset: int, out: NDArray[np.float32]) -> None:
    """Write the square kernel of two classes to `out`.

    Each block's columns start with its own class. Those of `first` reach the other at `offset`.
    """
    n, m = len(first), len(second)
    for i in range(n):
        own, other, left, right = first[i], first[i, offset:], out[i], out[i, n:]
        for j in range(n):
            left[j] = own[j]
        for j in range(m):
            right[j] = other[j]
    for i in range(m):
        own, left, right = second[i], out[n + i], out[n + i, n:]
        for j in range(n):
            left[j] = out[j, n + i]
        for j in range(m):
            right[j] = own[j]


@_kernel
def _key(value: float) -> np.int64:
    """Return an integer that sorts as the value does. Only integer maxima are vectorised."""
    bits = np.float64(value).view(np.int64)
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@_kernel
def _last(keys: NDArray[np.int64], key: np.int64) -> int:
    index = -1
    for t in range(len(keys)):
        index = max(index, t if keys[t] == key else -1)
    return index


@_kernel
def _highest(residuals: FloatArray, barred: FloatArray, keys: NDArray[np.int64]) -> int:
    top = np.int64(_LOWEST)
    for t in range(len(keys)):
        keys[t] = key = _key(residuals[t] - barred[t])
        top = max(top, key)
    return _last(keys, top)


@_kernel
def _partner(
    top: float,
    row: NDArray[np.float32],
    residuals: FloatArray,
    barred: FloatArray,
    keys: NDArray[np.int64],
    tol: float,
) -> int:
    """Return the row whose weight is best to lower, or -1 if no gap reaches `tol`."""
    best, n_wide = np.int64(0), 0
    for t in range(len(keys)):
        gap = top - residuals[t] - barred[t]
        n_wide += gap >= tol
        gap = gap if gap > 0 else 0.0
        curvature: float = 2 - 2 * np.float64(row[t])
        curvature = curvature if curvature > 0 else _MIN_CURVATURE
        keys[t] = key = np.float64(gap * gap / curvature).view(np.int64)
        best = max(best, key)
    return _last(keys, best) if n_wide else -1


@_kernel
def _extremes(state: FloatArray, active: int) -> tuple[float, float]:
    """Return the highest residual whose weight can rise, and the lowest whose weight can fall."""
    top, bottom = -np.inf, np.inf
    for t in range(active):
        top = max(top, state[_RESIDUAL, t] - state[_NO_RISE, t])
        bottom = min(bottom, state[_RESIDUAL, t] + state[_NO_FALL, t])
    return top, bottom


@_kernel
def _set_aside(state: FloatArray, order: IntArray, active: int, top: float, bottom: float) -> int:
    """Move the weights that are stuck at a bound to the end, and return how many are left."""
    stuck = np.empty(active, dtype=np.intp)
    for t in range(active):
        stuck[t] = (state[_NO_RISE, t] > 0 and state[_RESIDUAL, t] > top) or (
            state[_NO_FALL, t] > 0 and state[_RESIDUAL, t] < bottom
        )
    t = 0
    while t < active:
        if not stuck[t]:
            t += 1
            continue
        active -= 1
        if not stuck[active]:
            order[t], order[active], stuck[t] = order[active], order[t], False
            for k in range(len(state)):
                state[k, t], state[k, active] = state[k, active], state[k, t]
    return active


@_kernel
def _bring_back(
    kernel: NDArray[np.float32], state: FloatArray, order: IntArray, active: int
) -> int:
    """Update the residuals that were set aside, and return the number of all rows."""
    aside = state[_RESIDUAL, active:]
    for u in range(active, len(order)):
        state[_RESIDUAL, u] = np.sign(state[_LIMIT, u]) - state[_AT_LIMIT, u]
    for t in range(active):
        if state[_NO_RISE, t] + state[_NO_FALL, t] == 0:
            weight, row = state[_WEIGHT, t], kernel[order[t]]
            for u in range(len(aside)):
                aside[u] -= weight * row[order[active + u]]
    return len(order)


@_kernel
def _gather(row: NDArray[np.float32], order: IntArray, out: NDArray[np.float32]) -> None:
    for t in range(len(out)):
        out[t] = row[np.uintp(order[t])]


@_kernel
def _steps(
    kernel: NDArray[np.float32],
    state: FloatArray,
    order: IntArray,
    active: int,
    tol: float,
    count: int,
) -> int:
    """Improve up to `count` pairs of active weights, and return how many there were to improve."""
    weights, residuals = state[_WEIGHT, :active], state[_RESIDUAL, :active]
    no_rise, no_fall = state[_NO_RISE, :active], state[_NO_FALL, :active]
    limits, at_limit = state[_LIMIT], state[_AT_LIMIT]
    keys = np.empty(active, dtype=np.int64)
    row_i, row_j = np.empty(active, dtype=np.float32), np.empty(active, dtype=np.float32)
    moved = False
    for t in range(len(order)):
        moved |= order[t] != t
    for done in range(count):
        i = _highest(residuals, no_rise, keys)
        if moved:
            _gather(kernel[order[i]], order, row_i)
        else:
            row_i = kernel[i]
        j = _partner(residuals[i] - no_rise[i], row_i, residuals, no_fall, keys, tol)
        if j < 0:
            return done
        if moved:
            _gather(kernel[order[j]], order, row_j)
        else:
            row_j = kernel[j]

        step = (residuals[i] - residuals[j]) / max(2 - 2 * np.float64(row_i[j]), _MIN_CURVATURE)
        high, low, total = max(limits[i], 0.0), min(limits[j], 0.0), weights[i] + weights[j]
        raised, lowered = weights[i] + step, weights[j] - step
        if total > high + low:
            if raised > high:
                raised, lowered = high, total - high
        elif lowered < low:
            raised, lowered = total - low, low
        rise, fall = raised - weights[i], lowered - weights[j]
        for t in range(active):
            residuals[t] -= row_i[t] * rise + row_j[t] * fall

        for t, weight in ((i, raised), (j, lowered)):
            limit, row = limits[t], kernel[order[t]]
            change = limit * (int(abs(weight) >= abs(limit)) - int(abs(weights[t]) >= abs(limit)))
            if change and moved:
                for u in range(len(order)):
                    at_limit[u] += change * row[np.uintp(order[u])]
            elif change:
                for u in range(len(order)):
                    at_limit[u] += change * row[u]
            weights[t] = weight
            no_rise[t] = np.inf if weight >= max(limit, 0.0) else 0.0
            no_fall[t] = np.inf if weight <= min(limit, 0.0) else 0.0
    return count


@_kernel
def solve(
    kernel: NDArray[np.float32], limits: FloatArray, tol: float, shrinking: bool
) -> tuple[FloatArray, float]:
    """Return the signed dual weights and the intercept of a two-class machine.

    `limits` holds each row's cost C, negated for the second class.
    """
    n = active = len(limits)
    order, state = np.arange(n), np.zeros((6, n))
    for t, limit in enumerate(limits):
        state[_LIMIT, t], state[_RESIDUAL, t] = limit, np.sign(limit)
        state[_NO_FALL if limit > 0 else _NO_RISE, t] = np.inf
    period, nearly_done = min(n, _MAX_SHRINK_PERIOD), False
    one: Any = np.intp(1)  # a literal would have `_steps` compiled a second time
    while True:
        if not active or _steps(kernel, state, order, active, tol, period) < period:
            active = _bring_back(kernel, state, order, active)
            if not _steps(kernel, state, order, active, tol, one):
                break
        if shrinking:
            top, bottom = _extremes(state, active)
            if not nearly_done and top - bottom <= 10 * tol:
                nearly_done, active = True, _bring_back(kernel, state, order, active)
            active = _set_aside(state, order, active, top, bottom)

    weights, free_sum, n_free = np.empty(n), 0.0, 0
    for t in range(n):
        weights[order[t]] = state[_WEIGHT, t]
        if state[_NO_RISE, t] + state[_NO_FALL, t] == 0:
            free_sum, n_free = free_sum + state[_RESIDUAL, t], n_free + 1
    top, bottom = _extremes(state, n)
    return weights, free_sum / n_free if n_free else (top + bottom) / 2
