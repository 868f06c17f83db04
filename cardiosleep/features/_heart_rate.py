"""Sleep features of heart-rate readings, such as those of a watch."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._series import running_median, window_bounds, window_sums
from cardiosleep.dsp._tachogram import hann_smooth, interpolate_short_holes, window_spectra
from cardiosleep.dsp._window_statistics import window_statistics

_BPM = (20.0, 250.0)
# Readings are put on an even grid, so that the columns depend little on how often they come.
_STEP_S = 5.0
# Readings up to the first spacing trace a curve. Up to the second they still give a level.
_DENSE_S, _SPARSE_S = 75.0, 600.0
_NEAR_S = 30.0
# A device that has lost the pulse may repeat its last reading.
_STUCK_S, _STUCK_READINGS = 900.0, 12
_MEMORY_S = 3600.0

Columns = Iterator[tuple[str, FloatArray]]


class HeartRateFeatures(FeatureStep):
    """Level, spread, surges and slow waves of heart-rate readings that may come irregularly.

    It reads the events ``"heart_rate"``, from a watch or from `HeartRateDeriver`. Each column has
    its own window, centred on the epoch; the window set by `EpochSegmenter` is not used. Readings
    more than 75 s apart give only the columns of level, and inside a gap of more than ten minutes
    a row is NaN. A reading outside 20 to 250 bpm is missing, and so is one that repeats for a
    quarter of an hour. docs/features/heart-rate.md defines the columns.

    Parameters
    ----------
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(heart_rate=(np.arange(0, 120, 5), np.repeat([80, 60], 12)))
    >>> table = HeartRateFeatures().set_output(transform="pandas").fit_transform(night)
    >>> np.exp(table["hr_level"]).round().tolist()
    [80.0, 80.0, 60.0, 60.0]
    """

    def __init__(self, *, n_jobs: int | None = None) -> None:
        self.n_jobs = n_jobs

    def _feature_names(self) -> list[str]:
        return [f"hr_{name}" for name in _names()]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        times, log_bpm = usable_readings(recording)
        centres = night.onsets + night.length / 2
        table = np.column_stack([*_measure(times, log_bpm, recording.duration, centres).values()])
        table[heart_rate_coverage(night) == 0] = np.nan
        return table


def heart_rate_coverage(night: Epochs) -> FloatArray:
    """Return how well readings cover each epoch of one recording, from 0 to 1.

    Time within 30 s of a reading counts in full. Other time counts half if it lies between
    readings at most ten minutes apart, where only the level is known, and otherwise not at all.
    """
    times, _ = usable_readings(night.recordings[0])
    if not len(times):
        return np.zeros(len(night))
    holes = np.diff(times, append=np.inf)
    near = np.minimum(holes, 2 * _NEAR_S)
    far = np.where(holes <= _SPARSE_S, holes - near, 0) / 2
    # Each reading's time opens 30 s before it, and the stretch far from any follows it.
    knots = np.column_stack([times - _NEAR_S, times - _NEAR_S + near]).ravel()
    so_far = np.append(0, np.column_stack([near, far]).ravel().cumsum()[:-1])
    start, stop = np.interp([night.onsets, night.onsets + night.length], knots, so_far)
    return np.round((stop - start) / night.length, 6).clip(0, 1)


def usable_readings(recording: Recording) -> tuple[FloatArray, FloatArray]:
    """Return the distinct times of plausible readings, and the mean logarithm of the rate."""
    events = recording.get_events("heart_rate")
    bpm = events.values["bpm"]
    plausible = (bpm >= _BPM[0]) & (bpm <= _BPM[1])
    times, which = np.unique(events.times[plausible], return_inverse=True)
    log_bpm = np.bincount(which, np.log(bpm[plausible])) / np.bincount(which)
    _, first, run, counts = np.unique(
        np.cumsum(np.abs(np.diff(log_bpm, prepend=0)) > 1e-9),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    stuck = (counts >= _STUCK_READINGS) & (times[first + counts - 1] - times[first] >= _STUCK_S)
    return times[~stuck[run]], log_bpm[~stuck[run]]


def _measure(
    times: FloatArray, log_bpm: FloatArray, duration: float, centres: FloatArray
) -> dict[str, FloatArray]:
    at = np.arange(duration // _STEP_S + 1) * _STEP_S
    even = interpolate_short_holes(times, log_bpm, at, _DENSE_S)
    level = _mean(even, _around(even, centres, 30))
    for span in (60, 300, _SPARSE_S + 30):
        bounds = window_bounds(times, centres - span / 2, centres + span / 2)
        level = np.where(np.isnan(level), _mean(log_bpm, bounds), level)
    return {
        **dict(_levels(level)),
        **dict(_spreads(even, centres)),
        **dict(_surges(even, centres)),
        **dict(_slow_waves(even, centres)),
    }


def _levels(level: FloatArray) -> Columns:
    """Compare the rate with that of the surrounding minutes and hours."""
    yield "level", level
    for name, size, unit in (("15min", 31, 0.02), ("1h", 121, 0.03), ("3h", 361, 0.04)):
        yield f"offset_{name}", np.arcsinh((level - running_median(level, size)) / unit)
    rest = running_median(level, 41, quantile=0.2)
    yield "above_rest", np.arcsinh((level - rest) / 0.03)
    yield "rest_offset", np.arcsinh((rest - running_median(rest, 241)) / 0.02)
    smooth = hann_smooth(level, 21)
    yield "drift", np.arcsinh(_change(smooth, 5) / 0.02)


def _spreads(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe the distribution of the rate and of its 5 s steps. Floors lie near 1 bpm's noise."""
    wanted = "mean", "sd", "min", "max", "rmssd", "masd", "median", "iqr"
    for span in (30, 120, 360):
        statistics = window_statistics(even, _around(even, centres, span), wanted)
        mean, sd, low, high, rmssd, masd, median, iqr = statistics.T
        yield f"sd_{span}s", np.log(sd + 0.005)
        yield f"step_{span}s", np.log(masd + 0.004)
        yield f"dip_{span}s", np.log(median - low + 0.01)
        yield f"rise_{span}s", np.log(high - median + 0.01)
        if span > 30:
            yield f"iqr_{span}s", np.log(iqr + 0.01)
            yield f"skew_{span}s", (mean - median) / (sd + 0.005)
            yield f"step_share_{span}s", np.log((masd + 0.003) / (sd + 0.003))
            yield f"step_spikiness_{span}s", np.log((rmssd + 0.003) / (masd + 0.003))


def _surges(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe arousals: how high and fast the rate leaps, and how long ago it last did."""
    bounds = _around(even, centres, 30)
    mean, low, high = window_statistics(even, bounds, ("mean", "min", "max")).T
    baseline = running_median(mean, 11)
    yield "surge", np.arcsinh((high - baseline) / 0.03)
    yield "lull", np.arcsinh((baseline - low) / 0.03)
    yield "offset_5min", np.arcsinh((mean - baseline) / 0.02)
    fall, climb, trend = window_statistics(_change(even, 1), bounds, ("min", "max", "mean")).T
    yield "acceleration", np.arcsinh(climb / 0.02)
    yield "deceleration", np.arcsinh(-fall / 0.02)
    yield "trend", np.arcsinh(trend / 0.01)
    height = high - running_median(mean, 21)
    yield "surge_high", np.log(np.maximum(height, 0.1))
    for percent in (12, 25):
        # A gap may hide a surge, and so may the time outside the recording.
        surges = centres[~(height < np.log1p(percent / 100))]
        ends = np.concatenate([centres[:1], surges, centres[-1:]])
        since = centres - ends[np.searchsorted(ends, centres, side="right") - 1]
        until = ends[np.searchsorted(ends, centres)] - centres
        for name, calm_s in (("since", since), ("until", until)):
            calm = np.log1p(np.minimum(calm_s, _MEMORY_S) / 60)
            yield f"{name}_surge_{percent}pct", np.where(np.isnan(height), np.nan, calm)


def _slow_waves(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe the spectrum in 240 s, which 5 s readings resolve up to 0.1 Hz."""
    hz, power = window_spectra(even, 1 / _STEP_S, centres, 240)
    for low, high in ((3, 12), (12, 25), (25, 50), (50, 101)):
        band = power[:, (hz >= low / 1000) & (hz < high / 1000)]
        yield f"power_{low}_{high}mhz", np.log(band.sum(axis=1) + 1e-5)


def _change(values: FloatArray, reach: int) -> FloatArray:
    padded = np.pad(values, reach, constant_values=np.nan)
    return padded[2 * reach :] - padded[: -2 * reach]


def _mean(values: FloatArray, bounds: IntArray) -> FloatArray:
    """Average each window. Unlike in `window_statistics`, one value is enough."""
    counts = window_sums(np.isfinite(values).astype(np.float64), bounds)
    return window_sums(values, bounds) / np.where(counts > 0, counts, np.nan)


def _around(even: FloatArray, centres: FloatArray, span_s: float) -> IntArray:
    edges = np.ceil((centres[:, None] + [-span_s / 2, span_s / 2]) / _STEP_S)
    return edges.clip(0, len(even)).astype(np.intp)


@cache
def _names() -> tuple[str, ...]:
    return tuple(_measure(np.empty(0), np.empty(0), 30.0, np.array([15.0])))
