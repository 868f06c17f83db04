import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import cardiosleep as cs
from cardiosleep.dsp._block_filter import band_pass_in_blocks
from cardiosleep.dsp._crossings import cycle_amplitudes, upward_crossings
from cardiosleep.dsp._filters import design_sos, filter_spans
from cardiosleep.dsp._pulses import detect_pulses, detect_pulses_zero_crossing
from cardiosleep.dsp._qrs import detect_qrs
from cardiosleep.dsp._spans import usable_spans
from cardiosleep.preprocessing import PulseDetector

BOTH = pytest.mark.parametrize("detect", [detect_pulses, detect_pulses_zero_crossing])


def beats(period=0.9, spread=0.03, seconds=120):
    steps = period * (1 + spread * np.random.default_rng(0).uniform(-1, 1, int(seconds / period)))
    return 1 + np.cumsum(steps)


def wave(times, rate=64, dicrotic=0.4, sizes=1.0):
    t = np.arange(0, times[-1] + 0.7, 1 / rate)[:, None] - times
    systolic = np.exp(-0.5 * (t / np.where(t < 0, 0.05, 0.1)) ** 2)
    return (sizes * (systolic + dicrotic * np.exp(-0.5 * ((t - 0.33) / 0.07) ** 2))).sum(axis=1)


def test_fourier_interpolation_times_a_fast_sine_across_blocks():
    x = np.sin(2 * np.pi * (np.arange(40_000) - 1.3) / 5.37)
    expected = np.arange(1.3, 39_999, 5.37)
    assert_allclose(upward_crossings(x, 8)[20:-20], expected[20:-20], atol=2e-3)
    assert np.abs(upward_crossings(x) - expected).max() > 0.02


@given(st.lists(st.sampled_from([-2.0, -1.0, 0.0, 3.0, np.nan]), max_size=30))
def test_crossings_and_amplitudes_match_a_loop(x):
    found = upward_crossings(x)
    after = [i for i in range(1, len(x)) if x[i - 1] < 0 <= x[i]]
    assert_array_equal(np.ceil(found), after)
    ranges = [np.ptp(x[after[k - 1] : after[k]]) if k else np.nan for k in range(len(after))]
    assert_array_equal(cycle_amplitudes(x, found), ranges)


def test_blocks_equal_one_pass():
    x = np.random.default_rng(0).normal(size=400_000)
    x[150_001:150_500] = np.nan
    whole = filter_spans(x, 128, design_sos(128, 0.0833, 0.667, order=3))
    blocks = band_pass_in_blocks(x, 128, usable_spans(x, 128), (0.0833, 0.667), 3, step=3)
    assert_allclose(blocks, whole[::3], atol=1e-9)


def test_the_papers_method_matches_its_recipe_in_scipy():
    raw = 100 + wave(beats(), dicrotic=0.1)
    sos = signal.butter(3, [0.667, 5], "bandpass", fs=64, output="sos")
    dense = signal.resample(signal.sosfiltfilt(sos, raw), 4 * len(raw))
    expected = (np.flatnonzero((dense[:-1] < 0) & (dense[1:] >= 0)) + 0.5) / 256
    found = detect_pulses_zero_crossing(raw, 64)
    inner = (found.times > 10) & (found.times < 110)
    assert_allclose(found.times[inner], expected[(expected > 10) & (expected < 110)], atol=0.002)
    assert_allclose(found.values["amplitude"][inner], 1, atol=0.02)


@pytest.mark.parametrize("rate", [16, 25, 64, 125, 333.3])
@pytest.mark.parametrize("period", [0.6, 0.9, 1.7])
def test_intervals_are_exact_despite_a_dicrotic_wave(rate, period):
    times = beats(period, seconds=60)
    found = detect_pulses(wave(times, rate), rate)
    assert_allclose(found.times, times - 0.05, atol=0.03)
    assert_allclose(found.intervals[2:-1], np.diff(times)[1:-1], atol=0.01 if rate < 20 else 0.004)


def test_the_papers_method_counts_a_large_dicrotic_wave():
    times = beats()
    ppg = wave(times, dicrotic=0.7)
    assert len(detect_pulses(ppg, 64)) == len(times)
    assert len(detect_pulses_zero_crossing(ppg, 64)) > 1.5 * len(times)


@pytest.mark.parametrize(
    ("times", "sizes"),
    [
        (beats(0.35, seconds=40), 1.0),
        (beats(0.85, spread=0.4), 1.0),
        (np.cumsum([0.6, 1.2] * 40), np.array([1.0, 0.45] * 40)[::-1]),
        (np.arange(1.0, 101), np.repeat([1.0, 0.05], 50)),
    ],
    ids=["fast", "irregular", "bigeminy", "gain step"],
)
def test_hard_rhythms(times, sizes):
    found = detect_pulses(wave(times, dicrotic=0.15, sizes=sizes), 64)
    assert len(times) - 1 <= len(found) <= len(times)
    assert np.abs(found.times[:, None] + 0.05 - times).min(axis=1).max() < 0.04


@pytest.mark.parametrize("scale", [1e-6, -1, -3e4])
def test_scale_and_polarity_change_only_the_amplitude(scale):
    times = beats()
    sizes = 1 + 0.3 * np.sin(times)
    ppg = wave(times, sizes=sizes)
    found = detect_pulses(scale * (ppg + 50), 64)
    assert_allclose(found.times, detect_pulses(ppg, 64).times, atol=1e-3)
    assert_allclose(found.values["amplitude"], abs(scale) * sizes, rtol=0.04)


def test_a_noisy_pulse_is_kept():
    times = beats()
    ppg = wave(times)
    found = detect_pulses(ppg + 0.2 * np.random.default_rng(0).normal(size=len(ppg)), 64)
    assert len(found) == pytest.approx(len(times), rel=0.05)


@BOTH
@pytest.mark.parametrize("fill", [np.nan, np.inf, 0.0, 5.0])
def test_a_gap_has_no_pulse_and_no_interval(detect, fill):
    ppg = wave(beats(), dicrotic=0.1)
    ppg[40 * 64 : 42 * 64] = fill
    found = detect(ppg, 64)
    assert not ((found.times > 40) & (found.times < 42)).any()
    assert np.isnan(found.intervals[np.searchsorted(found.times, 42)])
    assert np.nanmax(found.values["amplitude"]) < 1.1
    assert np.isfinite(found.intervals).sum() > 120


def test_noise_and_hum_are_not_pulses():
    noise = np.random.default_rng(0).normal(size=30_000)
    hum = np.sin(2 * np.pi * 50 * np.arange(30_000) / 128)
    for x in (noise, noise.cumsum(), hum, np.arange(30_000.0)):
        assert len(detect_pulses(x, 128)) < 10


@BOTH
@pytest.mark.parametrize("x", [[], [1.0], [1, 2, 3], [np.nan] * 500, [7] * 500])
@pytest.mark.parametrize("rate", [10, 500])
def test_nothing_to_find(detect, x, rate):
    assert len(detect(x, rate)) == 0


def test_memory_stays_under_the_size_of_a_fast_signal():
    ppg = np.tile(wave(np.arange(0.3, 10), 512), 720)
    detect_pulses(ppg[:9000], 512)
    tracemalloc.start()
    try:
        assert len(detect_pulses(ppg, 512)) >= 7199
        assert tracemalloc.get_traced_memory()[1] < ppg.nbytes / 2
    finally:
        tracemalloc.stop()


def test_the_step_passes_pulses_through_and_names_what_is_missing():
    given = cs.Recording(events={"pulses": cs.Events([1, 2, 3])})
    assert PulseDetector().fit_transform(given) is given
    with pytest.raises(cs.InputError, match="no ppg"):
        PulseDetector().fit_transform(cs.Recording.from_arrays(beats=[1, 2, 3]))
    with pytest.raises(cs.InputError, match="method"):
        PulseDetector("peaks").fit(given)


def test_pulse_rate_on_bidmc(data_dir):
    bidmc = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_bidmc.py"))

    def rates(events):
        return np.array(
            [60 / np.nanmean(events.intervals[events.times // 30 == i]) for i in range(16)]
        )

    errors = {"default": [], "zero_crossing": []}
    for record in bidmc["read_all"](data_dir / "bidmc"):
        reference = rates(detect_qrs(record.recording.signals["ecg"].samples, 125))
        for method, found in errors.items():
            pulses = PulseDetector(method).transform(record.recording).events["pulses"]
            found.append(np.abs(rates(pulses) - reference))
    assert np.median(errors["zero_crossing"]) < 0.2
    assert np.median(errors["default"]) < 0.2
    assert np.median(errors["default"], axis=1).max() < 3
