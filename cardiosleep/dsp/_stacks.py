"""Windows of one series as matrices, for transforms that cannot take NaN."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING, as_bounds, as_series

_STACK_VALUES = 2**14  # Keeps a stack's decomposition in the processor's cache.


def centred_stacks(
    values: ArrayLike, bounds: ArrayLike, min_length: int
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield the numbers of some windows of equal length, and those windows less their means.

    Values that are NaN are cut out, and the rest close up. Windows that are flat, or have fewer
    than `min_length` values, are passed over.
    """
    x = as_series(values)
    known = np.isfinite(x)
    firsts, stops = np.concatenate([[0], np.cumsum(known)])[as_bounds(bounds, len(x))].T
    x, lengths = x[known], stops - firsts
    for length in np.unique(lengths[lengths >= min_length]).tolist():
        alike, windows = np.flatnonzero(lengths == length), sliding_window_view(x, length)
        step = max(_STACK_VALUES // length, 1)
        for at in range(0, len(alike), step):
            rows = alike[at : at + step]
            stack = windows[firsts[rows]]
            means = stack.mean(axis=1)
            varies = stack.std(axis=1) > ROUNDING * np.abs(means)
            if varies.any():
                yield rows[varies], (stack - means[:, None])[varies]
