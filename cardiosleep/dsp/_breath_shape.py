"""How alike successive breaths are in height, length and form."""

from itertools import pairwise

import numpy as np

from cardiosleep.core import Events
from cardiosleep.core._types import FloatArray, IntArray

from ._series import window_bounds, window_sums
from ._window_statistics import window_statistics

# Two breaths further apart than this are not neighbours.
_LONGEST_CYCLE_S = 120.0


def breath_shape(x: FloatArray, rate_hz: float, breaths: Events, bounds: IntArray) -> FloatArray:
    """Describe the breaths in windows of a signal, as Redmond and Heneghan (2006) do.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
        The smooth respiratory signal, with NaN in its gaps.
    rate_hz : float
        Its sampling rate.
    breaths : Events
        One mark a breath, at its peak or as it starts to rise. A trough is the lowest point
        between two marks, and a peak the highest between two troughs.
    bounds : ndarray of int, shape (n_windows, 2)
        The first sample of each window and the one after its last.

    Returns
    -------
    ndarray of shape (n_windows, 4)
        Envelope power, breath-by-breath correlation, the variation of breath length in seconds,
        and the breathing frequency in Hz. No pair of breaths is taken across a gap.
    """
    marks = np.rint(breaths.times * rate_hz).clip(0, len(x))
    joined = breaths.intervals[1:] <= _LONGEST_CYCLE_S
    troughs = _lowest_between(x, marks, joined)
    peaks = _lowest_between(-x, troughs, np.isfinite(np.diff(troughs)))
    heights, lengths, totals, counts = np.zeros((4, len(bounds)))
    for places in (peaks, troughs):
        known = np.isfinite(places)
        at, steps = places[known], np.diff(places, prepend=np.nan)[known] / rate_hz
        own = window_bounds(at, *bounds.T)
        heights += window_statistics(x[at.astype(np.intp)], own, ["sd"])[:, 0] / 2
        lengths += window_statistics(steps, _pairs(own), ["sd"])[:, 0] / 2
        totals += window_sums(steps, _pairs(own))
        counts += window_sums(np.isfinite(steps) * 1.0, _pairs(own))

    whole = np.isfinite(peaks)
    alike = _correlations(x, troughs)[whole]
    pairs = _pairs(window_bounds(peaks[whole], *bounds.T))
    correlation = _ratio(window_sums(alike, pairs), window_sums(np.isfinite(alike) * 1.0, pairs))
    spread = window_statistics(x, bounds, ["sd"])[:, 0]
    return np.column_stack([_ratio(heights, spread), correlation, lengths, _ratio(counts, totals)])


def _lowest_between(x: FloatArray, places: FloatArray, joined: np.ndarray) -> FloatArray:
    """Return the sample number of the minimum between each two places, or NaN over a gap."""
    out = np.full(len(joined), np.nan)
    for i in np.flatnonzero(joined):
        part = x[int(places[i]) : int(places[i + 1])]
        # argmin stops at a NaN.
        if len(part) and not np.isnan(part[lowest := part.argmin()]):
            out[i] = places[i] + lowest
    return out


def _correlations(x: FloatArray, troughs: FloatArray) -> FloatArray:
    """Return each breath's top cross-correlation with the one before, over the larger energy."""
    out = np.full(max(len(troughs) - 1, 0), np.nan)
    before = None
    for i, (start, stop) in enumerate(pairwise(troughs.tolist())):
        if not stop > start:
            before = None
            continue
        breath = x[int(start) : int(stop)]
        breath = breath - breath.mean()
        if before is not None:
            energy = max(breath @ breath, before @ before)
            out[i] = np.correlate(breath, before, "full").max() / (energy or np.nan)
        before = breath
    return out


def _pairs(bounds: IntArray) -> IntArray:
    """Leave out each window's first item, whose partner lies before the window."""
    return np.column_stack([np.minimum(bounds[:, 0] + 1, bounds[:, 1]), bounds[:, 1]])


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return above / np.where(below > 0, below, np.nan)
