import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram
from sklearn.preprocessing import RobustScaler, StandardScaler

from cardiosleep import InputError, Recording
from cardiosleep.dsp._tachogram import hann_smooth, interpolate_short_holes, window_spectra
from cardiosleep.features import HRVFeatures, NightScaler, SleepFeatures
from cardiosleep.features._context import ContextFeatures


def describe(log_rr):
    beats = [0.0]
    while beats[-1] < 900:
        beats.append(beats[-1] + np.exp(log_rr(beats[-1])))
    step = SleepFeatures().set_output(transform="pandas")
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


@given(st.lists(st.floats(0, 6), max_size=120))
def test_any_beats_give_numbers_or_nan(steps):
    night = Recording.from_arrays(beats=np.cumsum([1.0] * (len(steps) + 1) + steps), duration=900)
    table = NightScaler(SleepFeatures()).transform(night)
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
