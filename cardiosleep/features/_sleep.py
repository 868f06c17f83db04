"""The heartbeat features that tell sleep stages apart."""

from collections.abc import Callable
from functools import cache

import numpy as np

from cardiosleep.core import Epochs, Recording
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._tachogram import interpolate_short_holes

from . import _sleep_measures as measures
from ._compact import _CompactStep
from ._intervals import IntervalSeries, check_series, prefix

# A hole this short is an ectopic or missed beat, and spectra may bridge it. Longer ones stay.
_MAX_HOLE_S = 5.0


class _TachogramStep(_CompactStep):
    """A step that measures the logarithm of the intervals, as they come and at an even rate."""

    def __init__(
        self, *, source: str = "beats", min_coverage: float = 0.25, n_jobs: int | None = None
    ) -> None:
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_series(self.source, self.min_coverage)

    def _feature_names(self) -> list[str]:
        return [f"{prefix(self.source)}_{name}" for name in _names(self._measure)]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        log_rr = np.log(np.where(series.values > 0, series.values, np.nan))
        at = np.arange(int(series.duration * measures.RATE_HZ) + 1) / measures.RATE_HZ
        even = interpolate_short_holes(series.times, log_rr, at, _MAX_HOLE_S)
        centres, share = night.onsets + night.length / 2, epoch_coverage(series, night)
        table = np.column_stack(
            [*self._measure(series.times, log_rr, even, centres, share).values()]
        )
        table[(share < self.min_coverage) | (share == 0)] = np.nan
        return table

    @staticmethod
    def _measure(
        times: FloatArray,
        log_rr: FloatArray,
        even: FloatArray,
        centres: FloatArray,
        coverage: FloatArray,
    ) -> dict[str, FloatArray]:
        raise NotImplementedError


class SleepFeatures(_TachogramStep):
    """Level, spread, arousal shapes, spectrum and breathing regularity of the beat intervals.

    Each column has its own window, from 30 s to an hour, centred on the epoch; the window set by
    `EpochSegmenter` is not used. Values are on logarithmic scales that suit a linear model or a
    network. docs/features/sleep.md defines the columns.

    Parameters
    ----------
    source : str, default="beats"
        An event series such as ``"pulses"``, or a signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.25
        A row is NaN unless known intervals fill this share of its epoch.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> beats = np.arange(300.0) + 0.03 * np.sin(2 * np.pi * 0.25 * np.arange(300))
    >>> step = SleepFeatures().set_output(transform="pandas")
    >>> table = step.fit_transform(Recording.from_arrays(beats=beats))
    >>> round(float(table["rr_breath_rate_hz"][5]), 2)
    0.25
    """

    @staticmethod
    def _measure(
        times: FloatArray,
        log_rr: FloatArray,
        even: FloatArray,
        centres: FloatArray,
        coverage: FloatArray,
    ) -> dict[str, FloatArray]:
        return {
            **dict(measures.level_and_spread(times, log_rr, centres)),
            **dict(measures.step_patterns(times, log_rr, centres)),
            **dict(measures.baseline_offsets(even, centres)),
            **dict(measures.wave_shapes(even, centres)),
            **dict(measures.arousal_shapes(even, centres)),
            **dict(measures.band_powers(even, centres)),
            **dict(measures.breathing_regularity(even, centres)),
        }


def epoch_coverage(series: IntervalSeries, night: Epochs) -> FloatArray:
    """Return the share of each epoch that lies inside known intervals."""
    if len(series.times) < 2:
        return np.zeros(len(night))
    spans = np.diff(series.times, prepend=series.times[0])
    so_far = np.cumsum(np.nan_to_num(np.minimum(spans, series.values)))
    start, stop = np.interp([night.onsets, night.onsets + night.length], series.times, so_far)
    return np.round((stop - start) / night.length, 6).clip(0, 1)


@cache
def _names(measure: Callable[..., dict[str, FloatArray]]) -> tuple[str, ...]:
    """Take the names from the measures themselves, so that the two cannot fall out of step."""
    none, even = np.empty(0), np.full(61, np.nan)
    return tuple(measure(none, none, even, np.array([15.0]), np.zeros(1)))
