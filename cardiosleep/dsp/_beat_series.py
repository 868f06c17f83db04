"""Measure the ECG at each beat, and turn values at beats into an even series."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._types import FloatArray, IntArray

from ._filters import grid_length
from ._mains import without_mains
from ._rr_cleaning import GAP_S
from ._series import as_series
from ._spans import span_of, usable_spans

# A curve passes over a few rejected beats, up to about the length of a breath.
MAX_HOLE_S = 4.0


@dataclass(frozen=True)
class BeatGrid:
    """Beat times, the unbroken run that each belongs to (-1 for none), and the night's length."""

    times: FloatArray
    run: IntArray
    duration: float

    @classmethod
    def of(cls, beats: ArrayLike, duration: float, span: IntArray | None = None) -> "BeatGrid":
        """Break the beats at long intervals and wherever `span` changes. Span -1 is unusable."""
        times = as_series(beats, "beats")
        span = np.zeros(len(times), dtype=np.intp) if span is None else span
        steps = np.diff(times, prepend=-np.inf)
        run = np.cumsum((steps > GAP_S) | (np.diff(span, prepend=-1) != 0))
        return cls(times, np.where((span >= 0) & (steps > 0), run, -1), duration)

    def curve(self, values: FloatArray, rate_hz: float) -> FloatArray:
        """Join the values by cubic splines on a grid from time 0, with NaN outside the runs."""
        from scipy.interpolate import CubicSpline

        out = np.full(grid_length(self.duration, rate_hz), np.nan)
        known = np.flatnonzero(np.isfinite(values) & (self.run >= 0))
        breaks = (np.diff(self.run[known]) != 0) | (np.diff(self.times[known]) > MAX_HOLE_S)
        for piece in np.split(known, np.flatnonzero(breaks) + 1):
            if len(piece) >= 3:
                t = self.times[piece]
                at = np.arange(grid_length(t[0], rate_hz), min(int(t[-1] * rate_hz) + 1, len(out)))
                out[at] = CubicSpline(t, values[piece], bc_type="natural")(at / rate_hz)
        return out

    def sample(self, curve: FloatArray, rate_hz: float) -> FloatArray:
        """Read an even series at the beats."""
        if not len(curve):
            return np.full(len(self.times), np.nan)
        return np.interp(self.times * rate_hz, np.arange(len(curve)), curve, np.nan, np.nan)


def usable_ecg(ecg: ArrayLike, rate_hz: float, beats: ArrayLike) -> tuple[FloatArray, BeatGrid]:
    """Return the ECG without hum and with NaN where flat, and the beats broken at its gaps."""
    x = as_series(ecg, "ecg")
    spans = usable_spans(x, rate_hz)
    grid = BeatGrid.of(beats, len(x) / rate_hz, span_of(as_series(beats) * rate_hz, spans))
    if np.diff(spans).sum() == len(x):
        return without_mains(x, rate_hz), grid
    clean = np.full(len(x), np.nan)
    for start, stop in spans:
        clean[start:stop] = x[start:stop]
    return without_mains(clean, rate_hz), grid


def samples_around(x: FloatArray, centres: IntArray, first: int, last: int) -> FloatArray:
    """Return, for each centre, the samples from `first` to `last` after it. Outside is NaN."""
    index = centres[:, None] + np.arange(first, last + 1)
    return np.where((index >= 0) & (index < len(x)), x.take(index, mode="clip"), np.nan)
