"""The measures behind `SleepFeatures`, one function for each family.

All describe the natural logarithm of the intervals, so spreads are relative to the heart rate.
A spread gets a floor before its own logarithm is taken. The floors lie near the jitter of beat
times that are rounded to 10 ms, so that a finer detector gives much the same values.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import percentile_filter

from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._series import running_median, window_bounds, window_sums
from cardiosleep.dsp._tachogram import hann_smooth, window_means, window_spectra
from cardiosleep.dsp._window_statistics import window_statistics

RATE_HZ = 2.0
_BREATHING_HZ = (0.14, 0.5)

Columns = Iterator[tuple[str, FloatArray]]


def level_and_spread(times: FloatArray, log_rr: FloatArray, centres: FloatArray) -> Columns:
    """Describe the distribution of the intervals, and of their steps, in 30 s and 120 s."""
    wanted = "mean", "sd", "min", "max", "rmssd", "masd", "median", "iqr"
    for span in (30, 120):
        bounds = window_bounds(times, centres - span / 2, centres + span / 2)
        mean, sd, low, high, rmssd, masd, median, iqr = window_statistics(log_rr, bounds, wanted).T
        if span == 30:
            yield from (("mean_30s", mean), ("min_30s", low), ("max_30s", high))
        yield f"sd_{span}s", np.log(sd + 0.005)
        yield f"iqr_{span}s", np.log(iqr + 0.01)
        yield f"skew_{span}s", (mean - median) / (sd + 0.005)
        yield f"dip_{span}s", np.log(median - low + 0.01)
        yield f"rise_{span}s", np.log(high - median + 0.01)
        yield f"step_{span}s", np.log(masd + 0.005)
        yield f"step_share_{span}s", np.log((masd + 0.003) / (sd + 0.003))
        yield f"step_spikiness_{span}s", np.log((rmssd + 0.005) / (masd + 0.005))


def step_patterns(times: FloatArray, log_rr: FloatArray, centres: FloatArray) -> Columns:
    """Describe how each beat-to-beat step relates to the ones before it, in 90 s."""
    bounds = window_bounds(times, centres - 45, centres + 45)
    steps = np.diff(log_rr, prepend=np.nan)
    energy = window_sums(steps * steps, bounds) + 1e-3
    for lag in (1, 2, 3):
        yield f"step_lag{lag}", window_sums(steps * np.roll(steps, lag), bounds) / energy
    yield "step_asymmetry", window_sums(steps * np.abs(steps), bounds) / energy
    yield "step_median", np.log(window_statistics(np.abs(steps), bounds, ["median"])[:, 0] + 0.01)


def baseline_offsets(even: FloatArray, centres: FloatArray) -> Columns:
    """Compare the heart rate with that of the surrounding quarter of an hour to an hour."""
    mean = window_means(even, around(even, centres, 30))
    yield "offset_15min", np.arcsinh((mean - running_median(mean, 31)) / 0.02)
    hour = running_median(mean, 121)
    yield "offset_1h", np.arcsinh((mean - hour) / 0.03)
    known, rest = np.isfinite(mean), mean.copy()
    if known.any():
        rest[known] = percentile_filter(mean[known], 80, 41)
    yield "above_rest", np.arcsinh((rest - mean) / 0.03)
    # The heart slows to its resting rate between apnoeas, but not in wake.
    slowest = window_statistics(hann_smooth(even, 15), around(even, centres, 90), ["max"])[:, 0]
    yield "envelope_offset", np.arcsinh((slowest - running_median(slowest, 61)) / 0.03)


def wave_shapes(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe the asymmetry and burstiness of the slow waves, their slopes and the fast waves."""
    slow, drift = hann_smooth(even, 15), hann_smooth(even, 121)
    short, long = around(even, centres, 90), around(even, centres, 150)
    yield "drift_step", np.log(window_means(np.abs(np.diff(drift, prepend=np.nan)), short) + 2e-5)
    for name, wave, bounds, floor in (
        ("slow", slow - drift, long, 1e-5),
        ("slope", np.diff(slow, prepend=np.nan), long, 1e-7),
        ("fast", even - hann_smooth(even, 17), short, 1e-5),
    ):
        squares = wave * wave
        variance = window_means(squares, bounds) + floor
        yield f"{name}_skew", np.arcsinh(window_means(squares * wave, bounds) / variance**1.5)
        yield (
            f"{name}_kurtosis",
            np.log(window_means(squares * squares, bounds) / variance**2 + 0.5),
        )


def arousal_shapes(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe the surges and lulls of the heart rate once breathing is smoothed out."""
    slow = hann_smooth(even, 15)
    bounds = around(even, centres, 30)
    wanted = "mean", "min", "max", "sd", "masd"
    mean, low, high, sd, step = window_statistics(slow, bounds, wanted).T
    baseline = running_median(mean, 11)
    yield "surge", np.arcsinh((baseline - low) / 0.03)
    yield "lull", np.arcsinh((high - baseline) / 0.03)
    yield "offset_5min", np.arcsinh((mean - baseline) / 0.02)
    yield "slow_sd", np.log(sd + 0.003)
    yield "slow_step", np.log(step + 0.0005)
    padded = np.pad(slow, 5, constant_values=np.nan)
    change = padded[10:] - padded[:-10]
    fall, climb, trend = window_statistics(change, bounds, ("min", "max", "mean")).T
    yield "acceleration", np.arcsinh(-fall / 0.02)
    yield "deceleration", np.arcsinh(climb / 0.02)
    yield "trend", np.arcsinh(trend / 0.005)


def band_powers(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe the spectrum in 64 s, and its slow end, where apnoeas cycle, in 256 s."""

    def band(low_mhz: int, high_mhz: int) -> FloatArray:
        return power[:, (hz >= low_mhz / 1000) & (hz < high_mhz / 1000)]

    def level(low_mhz: int, high_mhz: int) -> FloatArray:
        return np.log(band(low_mhz, high_mhz).sum(axis=1) + 1e-5)

    hz, power = window_spectra(even, RATE_HZ, centres, 64)
    for low, high in ((10, 40), (40, 80), (80, 150), (150, 250), (250, 400), (400, 700)):
        yield f"power_{low}_{high}mhz", level(low, high)
    yield "lf_hf", level(40, 150) - level(150, 450)
    yield "mayer_share", level(70, 130) - level(20, 70)
    hz, power = window_spectra(even, RATE_HZ, centres, 256)
    for low, high in ((3, 12), (12, 25), (25, 50)):
        yield f"power_{low}_{high}mhz", level(low, high)
    yield "cycling", np.log(band(12, 50).max(axis=1) + 1e-7) - level(3, 150)
    yield "drift_share", level(3, 12) - level(12, 150)
    hz, shape, _ = band_shape(hz, power, (0.008, 0.119))
    yield "cycle_entropy", -(shape * np.log(shape)).sum(axis=1)
    yield "cycle_rate", shape @ np.log(hz)
    yield "cycle_overlap", np.log((shape * hann_smooth(shape, 41)).sum(axis=1))


def breathing_regularity(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe how sharp and how steady the peak of sinus arrhythmia is."""
    fast = even - hann_smooth(even, 17)
    for span in (32, 64, 128):
        hz, shape, _ = band_shape(*window_spectra(fast, RATE_HZ, centres, span, 128))
        yield f"breath_entropy_{span}s", -(shape * np.log(shape)).sum(axis=1)
        yield f"breath_peak_{span}s", np.log(shape.max(axis=1))
        if span == 64:
            rate, usual = _peak_hz(hz, shape), hann_smooth(shape, 41)
            yield "breath_rate_hz", rate
            yield "breath_rate_offset", np.log(np.abs(rate - running_median(rate, 21)) + 0.005)
            yield "breath_width", np.log(shape @ hz**2 - (shape @ hz) ** 2 + 1e-5)
            yield "breath_likeness", np.sqrt(shape * usual).sum(axis=1)
            yield "breath_overlap", np.log((shape * usual).sum(axis=1))
    parts = centres + np.array([[-22.5], [-7.5], [7.5], [22.5]])
    hz, shape, power = band_shape(*window_spectra(fast, RATE_HZ, parts.ravel(), 24, 64))
    shape, power = shape.reshape(*parts.shape, -1), power.reshape(parts.shape)
    yield "breath_rate_sd", np.log(_peak_hz(hz, shape).std(axis=0) + 0.003)
    yield "breath_depth_sd", np.log(np.log(power).std(axis=0) + 0.05)
    yield "breath_change", np.log(1.005 - np.sqrt(shape[1:] * shape[:-1]).sum(axis=2).mean(axis=0))


def around(even: FloatArray, centres: FloatArray, span_s: float) -> IntArray:
    """Return the range of samples in a window around each centre."""
    edges = np.ceil((centres[:, None] + [-span_s / 2, span_s / 2]) * RATE_HZ)
    return edges.clip(0, len(even)).astype(np.intp)


def band_shape(
    hz: FloatArray, power: FloatArray, band_hz: tuple[float, float] = _BREATHING_HZ
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return a band's frequencies, its spectra scaled to sum to 1, and their sums."""
    inside = (hz >= band_hz[0]) & (hz <= band_hz[1])
    # Weighting by frequency levels the 1/f background, which would pull the peak down.
    power = power[:, inside] * hz[inside] + 1e-12
    total = power.sum(axis=1)
    return hz[inside], power / total[:, None], total


def _peak_hz(hz: FloatArray, shape: FloatArray) -> FloatArray:
    sharp = shape * shape * shape
    return sharp @ hz / sharp.sum(axis=-1)
