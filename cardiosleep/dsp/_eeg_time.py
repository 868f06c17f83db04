"""The EEG in time: its usable samples, the parts of a window, and Hjorth's parameters."""

from collections.abc import Callable

import numpy as np

from cardiosleep.core._types import FloatArray, IntArray

from ._series import ROUNDING
from ._spans import usable_spans

_CHUNK = 256  # Parts described at once, which bounds the memory for their spectra.


def blank_unusable(samples: FloatArray, rate_hz: float) -> FloatArray:
    """Return a copy with NaN in place of flat spans."""
    out = np.full(len(samples), np.nan)
    for start, stop in usable_spans(samples, rate_hz):
        out[start:stop] = samples[start:stop]
    return out


def mean_over_parts(
    describe: Callable[[IntArray], FloatArray], bounds: IntArray, size: int, hop: int
) -> FloatArray:
    """Describe the parts of each window, and average each column over the parts that have it.

    Parts of `size` samples start every `hop` samples, or closer if that is needed to reach the
    window's end. A shorter window is its own only part. `describe` maps the bounds of some parts
    to a row for each, and sees a part only once however many windows share it.
    """
    spare = (bounds[:, 1] - bounds[:, 0] - size).clip(0)
    counts = np.ceil(spare / hop - 0.05).astype(np.intp) + 1  # A few samples over need no part.
    offsets = np.cumsum(counts) - counts
    owner = np.repeat(np.arange(len(bounds)), counts)
    place = np.arange(len(owner)) - offsets[owner]
    firsts = bounds[owner, 0] + place * spare[owner] // (counts[owner] - 1).clip(1)
    parts = np.column_stack([firsts, np.minimum(firsts + size, bounds[owner, 1])])
    parts, index = np.unique(parts, axis=0, return_inverse=True)
    rows = np.vstack([describe(parts[at : at + _CHUNK]) for at in range(0, len(parts), _CHUNK)])
    rows = rows[index.ravel()]
    known = np.isfinite(rows)
    n_known = np.add.reduceat(known, offsets, dtype=np.intp)
    return np.add.reduceat(np.where(known, rows, 0), offsets) / np.where(n_known, n_known, np.nan)


def hjorth_parameters(values: FloatArray, bounds: IntArray, rate_hz: float) -> FloatArray:
    """Return each window's activity, mobility in 1/s and complexity, from its differences.

    No difference spans a NaN.

    Examples
    --------
    >>> wave = np.sin(np.arange(62_832) / 1000)
    >>> hjorth_parameters(wave, np.array([[0, len(wave)]]), 1000).round(3).tolist()
    [[0.5, 1.0, 1.0]]
    """
    variances = np.full((len(bounds), 3), np.nan)
    for row, (first, stop) in enumerate(bounds.tolist()):
        x = values[first:stop]
        floor = (ROUNDING * np.fmax.reduce(np.abs(x), initial=0)) ** 2
        for n in range(3):
            known = x[np.isfinite(x)]
            if len(known) > 1 and (variance := known.var()) > floor:
                variances[row, n] = variance
            x = np.diff(x)
    slope, bend = np.sqrt(variances[:, 1:] / variances[:, :-1]).T
    return np.column_stack([variances[:, 0], slope * rate_hz, bend / slope])
