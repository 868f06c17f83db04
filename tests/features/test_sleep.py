import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import convolve1d
from scipy.signal import periodogram
from sklearn.preprocessing import RobustScaler, StandardScaler

from cardiosleep import Events, InputError, Recording
from cardiosleep.dsp._tachogram import (
    hann_smooth,
    interpolate_short_holes,
    window_means,
    window_spectra,
)
from cardiosleep.features import HRVFeatures, NightScaler, SleepFeatures
from cardiosleep.features._context import ContextFeatures
from cardiosleep.features._time_of_night import TimeOfNight
from cardiosleep.features._wake import WakeFeatures


def describe(log_rr, features=SleepFeatures):
    beats = [0.0]
    while beats[-1] < 900:
        beats.append(beats[-1] + np.exp(log_rr(beats[-1])))
    step = features().set_output(transform="pandas")
    return step.transform(Recording.from_arrays(beats=beats)).iloc[15]


@pytest.fixture(scope="module")
def night():
    return Recording.from_arrays(beats=np.random.default_rng(0).uniform(0.8, 1.2, 1800).cumsum())


def test_spectra_equal_scipy():
    x = np.random.default_rng(0).normal(size=400)
    hz, power = window_spectra(x, 2.0, np.array([100.0]), 32)
    window, frame = np.hanning(66)[1:-1], x[168:232]
    frame = frame - np.average(frame, weights=window)
    expected_hz, density = periodogram(frame, 2.0, window, detrend=False)
    np.testing.assert_allclose(hz, expected_hz)
    np.testing.assert_allclose(power[0, 1:-1], density[1:-1] * hz[1], rtol=1e-3)


def test_only_short_holes_are_bridged():
    times = np.array([0.0, 1, 2, 3, 10, 11])
    found = interpolate_short_holes(times, np.where(times == 1, np.nan, times), times + 0.5, 5)
    np.testing.assert_array_equal(found, [0.5, 1.5, 2.5, np.nan, 10.5, np.nan])


@given(st.lists(st.sampled_from([3.0, np.nan]), min_size=1), st.integers(1, 30))
def test_smoothing_keeps_a_constant_and_its_holes(values, reach):
    np.testing.assert_allclose(hann_smooth(np.array(values), 2 * reach + 1), values)


def test_a_sine_has_its_power_in_its_band():
    row = describe(lambda t: 0.05 * np.sin(2 * np.pi * t / 30))
    assert np.exp(row["rr_power_25_50mhz"]) == pytest.approx(0.05**2 / 2, rel=0.03)
    assert np.exp(row["rr_power_12_25mhz"]) < 2e-5
    assert np.exp(row["rr_slow_kurtosis"]) - 0.5 == pytest.approx(1.5, abs=0.05)
    assert np.exp(row["rr_cycle_rate"]) == pytest.approx(1 / 30, rel=0.03)


def test_regular_breathing_is_told_from_irregular():
    steady = describe(lambda t: 0.04 * np.sin(2 * np.pi * 0.3 * t))
    uneven = describe(lambda t: 0.04 * np.sin(2 * np.pi * 0.3 * t + 5 * np.sin(t / 11)))
    assert steady["rr_breath_rate_hz"] == pytest.approx(0.3, abs=0.005)
    for name in ("entropy_64s", "width", "rate_sd", "change"):
        assert steady[f"rr_breath_{name}"] < uneven[f"rr_breath_{name}"] - 0.5


@pytest.mark.parametrize("features", [SleepFeatures, WakeFeatures])
@given(steps=st.lists(st.floats(0, 6), max_size=120))
def test_any_beats_give_numbers_or_nan(features, steps):
    night = Recording.from_arrays(beats=np.cumsum([1.0] * (len(steps) + 1) + steps), duration=900)
    table = NightScaler(features()).transform(night)
    assert np.isnan(table[int(night.beats[-1] // 30) + 1 :]).all()
    assert not (np.abs(table) > 4).any()


def test_night_scaler_equals_robust_scaler_and_shrinks_short_nights(night):
    step = HRVFeatures(["mean", "sdnn"])
    scaler = RobustScaler(quantile_range=(10, 90), unit_variance=True)
    expected = scaler.fit_transform(step.transform(night))
    np.testing.assert_allclose(NightScaler(step, full_s=0).transform(night), expected, atol=1e-3)
    np.testing.assert_allclose(NightScaler(step).transform(night), expected / 2, atol=0.02)


def test_context_is_a_weighted_mean_of_neighbours(night):
    step = HRVFeatures(["mean"])
    x, found = step.transform(night), ContextFeatures(step, reach=1).transform(night)
    np.testing.assert_allclose(found[1:-1], (x[:-2] + 2 * x[1:-1] + x[2:]) / 4)


@pytest.mark.parametrize("wrapper", [NightScaler, ContextFeatures])
def test_only_feature_steps_are_wrapped(night, wrapper):
    with pytest.raises(InputError, match="one feature step"):
        wrapper(StandardScaler()).transform(night)


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1), st.integers(1, 40))
def test_smoothing_equals_scipy(values, size):
    x = np.array([values, values[::-1]]).T
    taper, known = np.hanning(size + 2)[1:-1], np.isfinite(x)
    total, weight = (
        convolve1d(a, taper, 0, mode="constant") for a in (np.nan_to_num(x), known * 1.0)
    )
    expected = total / np.where(known, weight, np.nan)
    np.testing.assert_allclose(hann_smooth(x, size), expected, atol=1e-9)


def test_window_means_leave_out_nan():
    found = window_means(np.array([1, np.nan, 3, 8]), np.array([[0, 3], [1, 2], [2, 2], [2, 4]]))
    np.testing.assert_array_equal(found, [2, np.nan, np.nan, 5.5])


def test_a_periodic_wave_repeats_and_has_the_autocorrelation_of_a_sine():
    row = describe(lambda t: 0.05 * np.sin(2 * np.pi * t / 40), WakeFeatures)
    assert min(row["rr_repeats_before"], row["rr_repeats_after"]) > 0.98
    for lag_s in (5, 10, 20):
        expected = np.cos(2 * np.pi * lag_s / 40)
        assert row[f"rr_slow_lag_{lag_s}s"] == pytest.approx(expected, abs=0.08)


def test_a_sustained_rise_is_measured_from_the_resting_rate():
    row = describe(lambda t: -0.2 * (420 < t < 510), WakeFeatures)
    assert 0.05 * np.sinh(row["rr_slowest_60s"]) == pytest.approx(0.2, abs=1e-3)
    assert row["rr_slowest_180s"] == pytest.approx(0, abs=1e-3)
    assert row["rr_time_above_12pct"] == 1


def test_only_a_burst_of_lost_beats_counts():
    def burst(lost):
        beats = Events(np.arange(901.0), np.where(lost, np.nan, 1.0))
        return WakeFeatures().transform(Recording(events={"beats": beats}))[15, 0]

    at = np.arange(901)
    assert burst(at % 5 == 0) == 0
    assert 0.05 * np.sinh(burst((at > 455) & (at <= 461))) == pytest.approx(0.2)


def test_the_edges_of_the_night_decay_from_both_ends():
    table = TimeOfNight(edges=True).transform(Recording.from_arrays(beats=[1, 2], duration=3600))
    np.testing.assert_allclose(table[[0, 8], 3], [1, np.exp(-1)])
    np.testing.assert_allclose(table[[-1, -31], 4], [1, np.exp(-1)])
