"""Rules that find artefacts. Each returns rows of (start, stop) in seconds."""

import numpy as np

from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._overlap import join_spans
from ._rr_cleaning import GAP_S, find_bad_intervals
from ._series import ROUNDING, window_sums

# A stretch is bad where this many of so many successive intervals are. Two early beats spoil four.
_BAD, _AMONG = 5, 10
# Bursts are measured against this quantile, which the slow waves of deep sleep do not dwarf.
_USUAL = 0.75


def missing_spans(samples: FloatArray, rate_hz: float) -> FloatArray:
    """Find the runs of NaN."""
    return _runs(np.isnan(samples)) / float(rate_hz)


def flat_spans(samples: FloatArray, rate_hz: float, min_s: float) -> FloatArray:
    """Find the runs of three or more equal samples that last `min_s` or longer."""
    runs = _runs(samples[1:] == samples[:-1], max(min_s * rate_hz, 3) - 1)
    return (runs + np.array([0, 1])) / rate_hz


def saturated_spans(samples: FloatArray, rate_hz: float, min_s: float) -> FloatArray:
    """Find where three or more samples stay at the signal's lowest or highest value for `min_s`."""
    low, high = np.fmin.reduce(samples, initial=np.inf), np.fmax.reduce(samples, initial=-np.inf)
    if not low < high:
        return np.empty((0, 2))
    runs = [_runs(samples == limit, max(min_s * rate_hz, 3)) for limit in (low, high)]
    return join_spans(np.vstack(runs) / rate_hz)


def burst_spans(samples: FloatArray, rate_hz: float, block_s: float, factor: float) -> FloatArray:
    """Find the blocks whose SD is over `factor` times the upper quartile of all that vary."""
    size = max(round(block_s * rate_hz), 2)
    blocks = np.pad(samples, (0, -len(samples) % size), constant_values=np.nan).reshape(-1, size)
    enough = np.isfinite(blocks).sum(axis=1) >= size / 2
    level, spread = np.zeros((2, len(blocks)))
    level[enough], spread[enough] = blocks[enough].mean(axis=1), blocks[enough].std(axis=1)
    holed = enough & np.isnan(spread)
    level[holed], spread[holed] = np.nanmean(blocks[holed], 1), np.nanstd(blocks[holed], 1)
    varies = spread > ROUNDING * np.abs(level)
    if not varies.any():
        return np.empty((0, 2))
    runs = _runs(spread > factor * np.quantile(spread[varies], _USUAL))
    return (runs * size).clip(0, len(samples)) / rate_hz


def beatless_spans(times: FloatArray, duration_s: float) -> FloatArray:
    """Find the times without a beat that are too long to be an interval, also at either end."""
    edges = np.concatenate([[0.0], times, [duration_s]])
    return np.column_stack([edges[:-1], edges[1:]])[np.diff(edges) > GAP_S]


def bad_interval_spans(times: FloatArray, intervals: FloatArray) -> FloatArray:
    """Find the stretches in which half the intervals are bad, or already NaN in `intervals`."""
    steps = np.diff(times, prepend=np.nan)
    at = np.flatnonzero((find_bad_intervals(steps) | np.isnan(intervals)) & (steps <= GAP_S))
    first, last = at[: max(len(at) - _BAD + 1, 0)], at[_BAD - 1 :]
    gaps = window_sums((steps > GAP_S).astype(np.float64), np.column_stack([first, last]))
    dense = (last - first < _AMONG) & (gaps == 0)
    return join_spans(np.column_stack([times[first[dense] - 1], times[last[dense]]]))


def bigeminy_spans(times: FloatArray, ratio: float, min_cycles: int) -> FloatArray:
    """Find where every second beat is early, at least `min_cycles` times in a row.

    A beat is early if the interval after it is over `ratio` times the interval before it, and
    that one is shorter than its predecessor by the root of `ratio`. The first step is the smaller
    when bigeminy sets in, as it starts from a normal interval and not from a pause. Successive
    early intervals are within `ratio` of each other, unlike chance runs in an irregular rhythm.
    """
    rr = np.diff(times)
    rr = np.where((rr > 0) & (rr <= GAP_S), rr, np.nan)
    early = np.zeros(len(rr), dtype=bool)  # Of the beat that ends each interval.
    early[1:-1] = (rr[2:] > ratio * rr[1:-1]) & (rr[:-2] > np.sqrt(ratio) * rr[1:-1])
    alike = np.maximum(rr[2:], rr[:-2]) < ratio * np.minimum(rr[2:], rr[:-2])
    repeats = early[:-2] & early[2:] & alike
    runs = [2 * _runs(repeats[k::2], min_cycles - 1) + np.array([k, k + 2]) for k in (0, 1)]
    return join_spans(times[np.vstack(runs)])


def _runs(mask: BoolArray, min_length: float = 1) -> IntArray:
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= min_length]
