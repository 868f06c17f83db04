"""The measures behind `WakeFeatures`, one function for each family.

As in `_sleep_measures`, they describe the natural logarithm of the intervals.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._series import running_median, window_bounds
from cardiosleep.dsp._tachogram import hann_smooth, window_means, window_spectra
from cardiosleep.dsp._window_statistics import window_statistics

from ._sleep_measures import RATE_HZ, Columns, around, band_shape


def rises(even: FloatArray, slow: FloatArray, centres: FloatArray) -> Columns:
    """Describe how far, how long and when the rate lies above the person's resting rate."""
    mean = window_means(slow, around(even, centres, 30))
    rest = running_median(mean, 241, quantile=0.9)
    for span in (30, 60, 180):
        low, high = window_statistics(slow, around(even, centres, span), ("min", "max")).T
        yield f"fastest_{span}s", np.arcsinh((rest - low) / 0.08)
        yield f"slowest_{span}s", np.arcsinh((rest - high) / 0.05)
    usual = running_median(mean, 21, quantile=0.6)
    for name, shift in (("early", -10), ("middle", 0), ("late", 10)):
        third = window_means(even, around(even, centres + shift, 10))
        yield f"rise_{name}", np.arcsinh((usual - third) / 0.04)
    rise = np.interp(np.arange(len(even)) / RATE_HZ, centres, usual) - slow
    for percent in (5, 12):
        above = np.where(np.isnan(rise), np.nan, rise > percent / 100)
        yield f"time_above_{percent}pct", np.sqrt(window_means(above, around(even, centres, 40)))
    median = np.pad(running_median(mean, 21), 11, mode="edge")
    yield "offset_before", np.arcsinh((mean - median[:-22]) / 0.03)
    yield "offset_after", np.arcsinh((mean - median[22:]) / 0.03)


def slow_rhythm(even: FloatArray, slow: FloatArray, centres: FloatArray) -> Columns:
    """Describe whether slow waves repeat and move with the depth of breathing, as apnoeas do."""
    wave = slow - hann_smooth(even, 161)
    before, after = np.split(_likeness(wave[::4], centres * RATE_HZ / 4, 30, 12, 60), 2, axis=1)
    yield "repeats_before", before.max(axis=1)
    yield "repeats_after", after.max(axis=1)
    bounds = around(even, centres, 90)
    variance = window_means(wave * wave, bounds) + 1e-5
    for lag_s in (5, 10, 20):
        products = _lagged(wave, lag_s) * _lagged(wave, -lag_s)
        yield f"slow_lag_{lag_s}s", window_means(products, bounds) / variance

    depth = np.log(hann_smooth((even - hann_smooth(even, 13)) ** 2, 21) + 2.5e-5) / 2
    wanted = "mean", "min", "max", "sd"
    mean, low, high, sd = window_statistics(depth, around(even, centres, 30), wanted).T
    yield from (("depth", mean), ("depth_min", low), ("depth_max", high))
    yield "depth_sd", np.log(sd + 0.05)
    for name, shift in (("early", -7.5), ("late", 7.5)):
        half = around(even, centres + shift, 15)
        yield f"depth_{name}", window_means(depth, half)
        yield f"slow_step_{name}", np.log(window_statistics(slow, half, ["masd"])[:, 0] + 5e-4)
    swing, bounds = depth - hann_smooth(depth, 161), around(even, centres, 120)
    scale = (window_means(swing**2, bounds) + 1e-3) * (window_means(wave**2, bounds) + 1e-5)
    for name, lag in (("leads", -12), ("joins", 0), ("follows", 12)):
        yield f"depth_{name}", window_means(swing * _lagged(wave, lag), bounds) / np.sqrt(scale)


def breath_rhythm(even: FloatArray, centres: FloatArray) -> Columns:
    """Describe whether breaths are like each other, and like those of the half hour around."""
    fast = even - hann_smooth(even, 17)
    likeness = _likeness(fast, centres * RATE_HZ, 48, 5, 24)
    yield "breath_repeats", likeness.max(axis=1)
    yield "breath_repeats_rms", np.sqrt((likeness**2).mean(axis=1))
    halves = centres + np.array([[-7.5], [7.5]])
    hz, shapes, _ = band_shape(*window_spectra(fast, RATE_HZ, halves.ravel(), 20, 64))
    shapes = shapes.reshape(*halves.shape, -1)
    shape = shapes.mean(axis=0)
    usual = hann_smooth(shape**2, 61)
    usual /= usual.sum(axis=1, keepdims=True)
    match = np.log((shapes * usual).sum(axis=2) / (usual**2).sum(axis=1))
    yield "breath_match_min", match.min(axis=0)
    yield "breath_match_max", match.max(axis=0)
    yield "breath_rate_rise", np.arcsinh((shape - hann_smooth(shape, 61)) @ hz / 0.02)


def step_signs(times: FloatArray, log_rr: FloatArray, centres: FloatArray) -> Columns:
    """Describe the order of rises and falls in 60 s. Soft signs keep outliers from counting."""
    bounds = window_bounds(times, centres - 30, centres + 30)
    steps = log_rr - _lagged(log_rr, 1)
    signs = np.tanh(steps / 0.008)
    yield "sign", window_means(signs, bounds)
    for lag in (1, 4, 5, 6):
        yield f"sign_lag{lag}", window_means(signs * _lagged(signs, lag), bounds)
    yield "sign_triple", window_means(signs * _lagged(signs, 1) * _lagged(signs, 2), bounds)
    yield "sign_bend", window_means(np.tanh((steps - _lagged(steps, 1)) / 0.015), bounds)
    for lag in (2, 4, 8):
        change = log_rr - _lagged(log_rr, lag)
        signed, energy = (window_means(change * x, bounds) for x in (np.abs(change), change))
        yield f"asymmetry_lag{lag}", signed / (energy + 1e-4)


def _lagged(values: FloatArray, lag: int) -> FloatArray:
    """Return what came `lag` places earlier, and NaN beyond the ends."""
    padded = np.pad(values, abs(lag), constant_values=np.nan)
    return padded[abs(lag) - lag :][: len(values)]


def _likeness(
    wave: FloatArray, centres: FloatArray, size: int, nearest: int, farthest: int
) -> FloatArray:
    """Correlate the `size` samples around each centre with those that lie earlier, then later.

    A missing sample has no weight, and a row is NaN if most of its own window is missing.
    """
    margin = farthest + size
    padded = np.pad(wave, margin, constant_values=np.nan)
    first = (centres.astype(np.intp) - size // 2 + size).clip(0, len(wave) + size)
    spans = sliding_window_view(np.nan_to_num(padded), size + 2 * farthest)[first]
    windows = sliding_window_view(spans, size, axis=1)
    energy = np.einsum("ijk,ijk->ij", windows, windows) + 1e-4
    likeness = np.einsum("ijk,ik->ij", windows, windows[:, farthest])
    likeness /= np.sqrt(energy * energy[:, [farthest]])
    own: IntArray = first[:, None] + [farthest, margin]
    likeness[window_means(np.isnan(padded) * 1.0, own) > 0.5] = np.nan
    return likeness[:, np.abs(np.arange(-farthest, farthest + 1)) >= nearest]
