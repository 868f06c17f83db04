import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from cardiosleep import Events, InputError, Recording
from cardiosleep.dsp._rr_resampling import smoothness_priors_trend
from cardiosleep.preprocessing import RRResampler


def beats_of(interval_at, duration):
    times = [0.0]
    while times[-1] < duration:
        times.append(times[-1] + interval_at(times[-1]))
    return np.array(times)


def resample(times, rejected=(), **parameters):
    intervals = np.diff(times, prepend=np.nan)
    intervals[list(rejected)] = np.nan
    night = Recording.from_arrays(beats=times).with_parts({"beats": Events(times, intervals)})
    return RRResampler(**parameters).fit_transform(night).signals["rr"]


BEATS = beats_of(lambda t: 0.8 + 0.05 * np.sin(2 * np.pi * 0.2 * t), 120)


@pytest.mark.parametrize("rate_hz", [2.4, 4])
def test_is_the_cubic_spline_through_the_intervals(rate_hz):
    rr = resample(BEATS, rate_hz=rate_hz, cutoff_hz=None)
    expected = make_interp_spline(BEATS[1:], np.diff(BEATS))(rr.times, extrapolate=False)
    assert rr.rate == rate_hz
    np.testing.assert_allclose(rr.samples, expected)


def test_bridges_two_rejected_intervals_but_not_three():
    rr = resample(BEATS, rejected=[20, 21, 60, 61, 62])
    hole = (rr.times > BEATS[59]) & (rr.times < BEATS[63])
    np.testing.assert_array_equal(np.isnan(rr.samples), hole | (rr.times < BEATS[1]))


def test_never_bridges_a_gap():
    rr = resample(np.delete(BEATS, range(50, 54)), max_rejected=10)
    hole = (rr.times > BEATS[49]) & (rr.times < BEATS[55])
    np.testing.assert_array_equal(np.isnan(rr.samples), hole | (rr.times < BEATS[1]))


def test_trend_is_that_of_the_dense_formula():
    x = np.random.default_rng(0).normal(size=300).cumsum()
    x[100:110] = np.nan
    cutoff_hz = 4 / np.pi * np.arcsin(0.5 / np.sqrt(500))
    second = np.diff(np.eye(300), 2, axis=0)
    expected = np.linalg.solve(np.diag(~np.isnan(x)) + 500**2 * second.T @ second, np.nan_to_num(x))
    found = smoothness_priors_trend(x, 4, cutoff_hz)
    np.testing.assert_allclose(found, np.where(np.isnan(x), np.nan, expected), atol=1e-7)


@pytest.mark.parametrize(("rate_hz", "cutoff_hz"), [(2.4, 0.003), (4, 0.04), (50, 0.01)])
def test_trend_holds_half_the_amplitude_at_the_cutoff(rate_hz, cutoff_hz):
    wave = np.sin(np.arange(0, 40 * np.pi, 2 * np.pi * cutoff_hz / rate_hz))
    middle = slice(len(wave) // 4, -len(wave) // 4)
    trend = smoothness_priors_trend(wave, rate_hz, cutoff_hz)
    np.testing.assert_allclose(trend[middle], wave[middle] / 2, atol=1e-3)


def test_trend_does_not_cross_a_long_gap():
    x = np.repeat([1.0, np.nan, 2.0], 100)
    np.testing.assert_allclose(smoothness_priors_trend(x, 2.4, 0.01), x)


def test_removes_the_trend_and_keeps_the_level():
    times = beats_of(lambda t: 0.7 + t / 6000 + 0.05 * np.sin(2 * np.pi * t / 300), 1800)
    local, night = resample(times), resample(times, level_s=None)
    middle = (local.times > 300) & (local.times < 1500)
    np.testing.assert_allclose(local.samples[middle], 0.7 + local.times[middle] / 6000, atol=2e-3)
    np.testing.assert_allclose(night.samples[middle], 0.85, atol=2e-3)


@pytest.mark.parametrize("times", [[], [1.0], [1.0, 2.0], [1.0, 1.0, 1.0, 9.0]])
def test_too_few_beats_give_nan(times):
    night = Recording.from_arrays(effort=(np.sin(np.arange(300)), 10))
    rr = RRResampler().fit_transform(night.with_parts({"beats": Events(times)})).signals["rr"]
    assert len(rr) == 72
    assert np.isnan(rr.samples).all()


@pytest.mark.parametrize(
    "bad",
    [{"rate_hz": 0}, {"cutoff_hz": 1e-5}, {"level_s": 0}, {"max_rejected": -1}, {"source": 1}],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        resample(BEATS, **bad)
