"""Find the stretches of a signal that are neither missing nor flat."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray


def usable_spans(samples: ArrayLike, rate_hz: float, min_flat_s: float = 1.0) -> NDArray[np.int64]:
    """Find the stretches of a signal that are neither missing nor flat.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal. NaN and infinite samples are missing.
    rate_hz : float
        Its sampling rate.
    min_flat_s : float, default=1.0
        A constant run of this length is flat. So is one of a quarter of this length that the
        signal enters or leaves with a jump (a tenth of its range nearby), as in a drop-out.
        A run at the top or bottom of that range may be clipping, and needs both jumps.

    Returns
    -------
    ndarray of shape (n_spans, 2)
        The first sample of each stretch and the one after its last.

    Examples
    --------
    >>> usable_spans([1, 2, float("nan"), 3, 4, 5], rate_hz=100).tolist()
    [[0, 2], [3, 6]]
    """
    x = np.ascontiguousarray(samples, dtype=np.float64).view()
    x.flags.writeable = False  # One compiled version serves both kinds of array.
    bounds = _span_bounds(x, max(round(min_flat_s * rate_hz), 2))
    spans = np.array(bounds, dtype=np.int64).reshape(-1, 2)
    return spans[spans[:, 1] > spans[:, 0]]


@njit(cache=True, nogil=True)
def _span_bounds(x: NDArray, flat: int) -> list[int]:
    short = max(flat // 4, 2)
    bounds = [0]
    i = 0
    while i < len(x):
        # Pass quickly over a block with nothing missing, in which no long run can start.
        block = x[i : i + 256]
        ahead = x[i + short - 1 : i + short + 255]
        if short >= 8 and len(ahead) == 256:
            next1, next2 = x[i + 1 :], x[i + short // 2 :]
            suspect = 0
            for k in range(256):
                v = block[k]
                suspect += (v - v != 0) | ((v == next1[k]) & (v == next2[k]) & (v == ahead[k]))
            if suspect == 0:
                i += 256
                continue
        end = i + len(block)
        while i < end:
            stop = i + 1
            if np.isfinite(x[i]):
                while stop < len(x) and x[stop] == x[i]:
                    stop += 1
                bad = stop - i >= min(flat, len(x)) or (
                    stop - i >= short and _jumps(x, i, stop, flat)
                )
            else:
                while stop < len(x) and not np.isfinite(x[stop]):
                    stop += 1
                bad = True
            if bad:
                bounds.append(i)
                bounds.append(stop)
            i = stop
    bounds.append(len(x))
    return bounds


@njit(cache=True, nogil=True)
def _jumps(x: NDArray, start: int, stop: int, reach: int) -> bool:
    low = high = x[start]
    for value in x[max(start - reach, 0) : stop + reach]:
        if np.isfinite(value):
            low, high = min(low, value), max(high, value)
    limit = 0.1 * (high - low)
    before, after = x[max(start - 1, 0)], x[min(stop, len(x) - 1)]
    enters, leaves = not abs(before - x[start]) <= limit, not abs(after - x[start]) <= limit
    if x[start] in (low, high):  # A steep wave may rise out of a clipped baseline.
        return enters and leaves
    return enters or leaves


def span_of(positions: NDArray, spans: NDArray, margin: float = 0.0) -> NDArray[np.int64]:
    """Return the span that holds each position at least ``margin`` from its ends, or -1."""
    if len(spans) == 0:
        return np.full(len(positions), -1)
    index = np.searchsorted(spans[:, 0] + margin, positions, side="right") - 1
    return np.where(positions <= spans[index, 1] - 1 - margin, index, -1)
