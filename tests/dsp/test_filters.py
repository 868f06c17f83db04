import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from cardiosleep import InputError
from cardiosleep.dsp._filters import design_sos, filter_spans, moving_mean, resample_spans


@pytest.mark.parametrize("hz", [0.2, 0.8, 1.0])
def test_gain_is_the_squared_butterworth_response_with_no_delay(hz):
    wave = np.sin(2 * np.pi * hz * np.arange(2000) / 10)
    gain = 1 / (1 + (np.tan(np.pi * hz / 10) / np.tan(np.pi * 0.08)) ** 20)
    out = filter_spans(wave, 10, design_sos(10, high_hz=0.8, order=10))
    np.testing.assert_allclose(out[500:1500], gain * wave[500:1500], atol=1e-9)


@pytest.mark.parametrize("family", ["butter", "cheby1", "ellip"])
def test_matches_scipy_away_from_the_ends(family):
    x = np.random.default_rng(0).normal(size=6000)
    sos = signal.iirfilter(3, [2, 20], 0.5, 40, ftype=family, output="sos", fs=100)
    out = filter_spans(x, 100, design_sos(100, 2, 20, order=3, family=family))
    np.testing.assert_allclose(out[2000:4000], signal.sosfiltfilt(sos, x)[2000:4000], atol=1e-9)


def test_edges_beyond_half_the_rate():
    assert design_sos(1, high_hz=0.8).shape == (0, 6)
    np.testing.assert_array_equal(design_sos(1, 0.1, 0.667), design_sos(1, 0.1))
    with pytest.raises(InputError, match="holds nothing above"):
        design_sos(1, 0.5)
    with pytest.raises(InputError, match="is empty"):
        design_sos(10, 2, 1)


@pytest.mark.parametrize("filler", [np.nan, 7.0])
@given(start=st.integers(0, 700), length=st.integers(50, 250), new_rate=st.floats(3, 130))
def test_nothing_crosses_a_gap(filler, start, length, new_rate):
    x = np.random.default_rng(0).normal(size=1000)
    x[start : start + length] = filler
    other = np.where(np.arange(1000) >= start + length, 100 - x, x)
    for rate, run in [
        (50, lambda v: filter_spans(v, 50, design_sos(50, 1, 10))),
        (new_rate, lambda v: resample_spans(v, 50, new_rate)),
    ]:
        out, changed = run(x), run(other)
        places = np.arange(len(out)) / rate * 50
        assert np.isnan(out[(places >= start) & (places < start + length - 1e-6)]).all()
        assert np.isfinite(out).any()
        np.testing.assert_array_equal(out[places < start], changed[places < start])


@pytest.mark.parametrize("rate", [2, 10, 12.5, 32, 200, 255.9])
def test_resampling_keeps_the_time_grid_and_does_not_alias(rate):
    t = np.arange(round(60 * rate)) / rate
    x = np.sin(2 * np.pi * 0.25 * t) + (rate > 20) * np.sin(2 * np.pi * 9.7 * t)
    x[(t > 20.03) & (t < 23.37)] = np.nan
    out = resample_spans(x, rate, 10, min_flat_s=None)
    assert len(out) == 600
    np.testing.assert_allclose(out[280:550], np.sin(np.pi * np.arange(280, 550) / 20), atol=2e-3)


def test_moving_mean_is_a_convolution():
    x = np.random.default_rng(0).normal(size=50)
    np.testing.assert_allclose(moving_mean(x, 5)[2:-2], np.convolve(x, np.ones(5) / 5, "valid"))
    six = np.convolve(x, np.ones(6) / 6, "valid")
    np.testing.assert_allclose(moving_mean(x, 6)[3:-3], (six[1:] + six[:-1]) / 2)


@pytest.mark.parametrize("x", [[], [1.0], [1.0, 2.0], [np.nan] * 5, [3.0] * 500])
def test_too_little_signal_is_nan(x):
    assert np.isnan(filter_spans(x, 100, design_sos(100, 1, 10))).all()
    assert np.isnan(resample_spans(x, 100, 10)).all()
