"""The interval series that the heart-rate variability steps describe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiosleep.core import Epochs, InputError, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import BoolArray, FloatArray, IntArray
from cardiosleep.dsp._berger import berger_resample
from cardiosleep.dsp._rr_cleaning import GAP_S, check_source
from cardiosleep.dsp._series import window_bounds, window_sums

MAX_RATE_HZ = 50.0


@dataclass(frozen=True)
class IntervalSeries:
    """Intervals in seconds at increasing times, NaN where unknown, in a night of some duration."""

    times: FloatArray
    values: FloatArray
    duration: float

    @classmethod
    def of(cls, recording: Recording, source: str) -> "IntervalSeries":
        """Take the intervals of an event series, or the samples of a signal of intervals."""
        if source in recording.signals:
            signal = recording.signals[source]
            if signal.unit != "s":
                raise InputError(
                    f"{recording.title}: the signal {source} is not a series of intervals, as its "
                    f"unit is {signal.unit!r} and not 's'. Use source='beats'."
                )
            times, values = signal.times, signal.samples
        else:
            events = recording.get_events(source)
            after_gap = np.diff(events.times, prepend=np.nan) > GAP_S
            times, values = events.times, np.where(after_gap, np.nan, events.intervals)
        return cls(times, np.where(values <= GAP_S, values, np.nan), recording.duration)

    def resampled(self, rate_hz: float) -> "IntervalSeries":
        """Return the series at an even rate, by Berger's method."""
        values = berger_resample(self.times, self.values, rate_hz, self.duration)
        return IntervalSeries(np.arange(len(values)) / rate_hz, values, self.duration)

    def bounds(self, night: Epochs) -> IntArray:
        """Return each window's range of indices. An interval belongs where it ends."""
        return window_bounds(self.times, night.starts, night.stops)

    def covers(self, night: Epochs, min_coverage: float) -> BoolArray:
        """Tell where known intervals fill enough of the window's part inside the recording."""
        spans = np.minimum(np.diff(self.times, prepend=np.nan), GAP_S)
        known = window_sums(np.where(np.isnan(self.values), 0.0, spans), self.bounds(night))
        inside = np.minimum(night.stops, self.duration) - np.maximum(night.starts, 0.0)
        return (known > 0) & (known >= min_coverage * inside)


def prefix(source: str) -> str:
    """Return what the column names of a source start with."""
    return "rr" if source == "beats" else source


def check_series(source: Any, min_coverage: Any) -> None:
    """Check the parameters that all steps on an interval series share."""
    check_source(source)
    check_number("min_coverage", min_coverage, at_least=0, at_most=1)
