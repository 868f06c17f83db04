"""Band-pass a long signal without holding several copies of it."""

import math

import numpy as np

from cardiosleep.core._types import FloatArray, IntArray

from ._filters import design_sos, filter_spans

_BLOCK = 2**17
# After this many periods of the low edge, a block's end leaves no more than rounding error.
_MARGIN_PERIODS = 15


def band_pass_in_blocks(
    x: FloatArray,
    rate_hz: float,
    spans: IntArray,
    band_hz: tuple[float, float],
    order: int,
    step: int = 1,
) -> FloatArray:
    """Return every `step`-th sample of what `filter_spans` gives with a low-order Butterworth."""
    sos = design_sos(rate_hz, *band_hz, order=order)
    out = np.full(math.ceil(len(x) / step), np.nan)
    margin = math.ceil(_MARGIN_PERIODS * rate_hz / band_hz[0])
    block = max(_BLOCK, 8 * margin)
    for start, stop in spans:
        for first in range(start, stop, block):
            last, low = min(first + block, stop), max(first - margin, start)
            part = filter_spans(x[low : min(last + margin, stop)], rate_hz, sos, min_flat_s=None)
            at = math.ceil(first / step)
            out[at : math.ceil(last / step)] = part[at * step - low : last - low : step]
    return out
