import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from cardiosleep import InputError
from cardiosleep.dsp._autoregressive import ar_band_powers, fit_ar
from cardiosleep.dsp._berger import berger_resample
from cardiosleep.dsp._dfa import dfa_exponents
from cardiosleep.dsp._series import running_median, trailing_mean
from cardiosleep.dsp._window_statistics import STATISTICS, window_statistics

gappy = st.lists(st.one_of(st.just(np.nan), st.integers(1, 9).map(float)), max_size=30)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


@given(gappy, st.sampled_from([3, 5, 91]), st.sampled_from([0, 0.3, 0.5, 1]))
def test_running_median_matches_numpy(x, size, quantile):
    windows = [np.array(x[max(i - size // 2, 0) : i + size // 2 + 1]) for i in range(len(x))]
    expected = [np.nanquantile(w, quantile) if np.isfinite(w).any() else np.nan for w in windows]
    assert_allclose(running_median(x, size, quantile), expected)


def test_trailing_mean_goes_by_time():
    mean = trailing_mean(np.array([0.0, 1, 2, 3, 9]), np.array([np.nan, 2, 4, 8, 1]), 2)
    assert_allclose(mean, [np.nan, 2, 3, 6, 1])


@given(gappy)
def test_statistics_match_numpy(x):
    x = np.array(x)
    v, d = x[np.isfinite(x)], np.diff(x)[np.isfinite(np.diff(x))]
    expected = dict.fromkeys(STATISTICS, np.nan)
    if len(v) > 1:
        expected |= {"mean": v.mean(), "sd": v.std(ddof=1), "cv": v.std(ddof=1) / v.mean()}
        expected |= {"min": v.min(), "max": v.max(), "range": np.ptp(v), "median": np.median(v)}
        expected |= {"mad": np.abs(v - v.mean()).mean(), "iqr": np.ptp(np.percentile(v, [25, 75]))}
    if len(d) > 1:
        expected |= {"rmssd": np.sqrt(np.mean(d**2)), "sdsd": d.std(ddof=1)}
        expected |= {"masd": np.abs(d).mean(), "pnn": 100 * np.mean(np.abs(d) > 2)}
    bounds = [[1, len(x) + 1], [0, len(x) + 2], [1, 1]]
    table = window_statistics(np.r_[99, x, 99], bounds, STATISTICS, step_limit=2)
    assert_allclose(table[0], list(expected.values()), atol=1e-7)
    assert np.isnan(table[2]).all()


@pytest.mark.parametrize("bounds", [[[0, 6]], [[-1, 2]], [[3, 2]], [0, 2], [[0.0, 2.0]]])
def test_windows_outside_the_series_are_refused(bounds):
    with pytest.raises(InputError, match="bounds"):
        window_statistics(np.ones(5), bounds, ["mean"])


def test_berger_counts_the_parts_of_intervals():
    times = np.cumsum(0.8 + 0.1 * noise(50))
    rr = np.diff(times, prepend=np.nan)
    now = np.arange(8, 70)[:, None] / 2
    overlap = np.minimum(times[1:], now + 0.5) - np.maximum(times[:-1], now - 0.5)
    expected = 1 / (np.maximum(overlap, 0) / rr[1:]).sum(axis=1)
    assert_allclose(berger_resample(times, rr, 2, 35)[8:], expected)


def test_berger_leaves_a_gap_open():
    times = np.arange(0.5, 12)
    rr = np.where(times == 6.5, np.nan, 1.0)
    missing = np.isnan(berger_resample(times, rr, 1, 13))
    assert np.flatnonzero(missing).tolist() == [0, 1, 5, 6, 7, 11, 12]


def test_levinson_solves_the_yule_walker_equations():
    x = noise(80).cumsum()
    centred = x[10:70] - x[10:70].mean()
    r = np.correlate(centred, centred, "full")[59:73] / 60
    coefficients = solve_toeplitz(r[:-1], r[1:])
    polynomials, error = fit_ar(x, [[10, 70]], 13)
    assert_allclose(polynomials[0], np.r_[1, -coefficients], atol=1e-10)
    assert_allclose(error, r[0] - coefficients @ r[1:])


@pytest.mark.parametrize("n", [30, 300])
@given(cycles=st.floats(0.01, 0.49), hole=st.integers(0, 6))
def test_bands_add_up_to_the_variance_even_for_a_sharp_peak(n, cycles, hole):
    x = np.sin(2 * np.pi * cycles * np.arange(n))
    x[9 : 9 + hole] = np.nan
    powers = ar_band_powers(x, [[0, n]], 4, [(0, 0.6), (0.6, 2)], 13)
    assert_allclose(powers.sum(), np.nanvar(x), rtol=0.01)


def test_first_order_band_power_has_a_closed_form():
    x = noise(500).cumsum() % 7
    polynomials, _ = fit_ar(x, [[0, 500]], 1)
    phi = -polynomials[0, 1]
    share = 2 / np.pi * np.arctan((1 + phi) / (1 - phi) * np.tan(np.pi * 0.1))
    assert_allclose(ar_band_powers(x, [[0, 500]], 1, [(0, 0.1)], 1), share * x.var(), rtol=1e-5)


def fitted_exponent(x, sizes, order):
    profile, fluctuations = np.cumsum(x - x.mean()), []
    for size in sizes:
        boxes = profile[: len(x) // size * size].reshape(-1, size).T
        squares = np.polyfit(np.arange(size), boxes, order, full=True)[1]
        fluctuations.append(np.sqrt(squares.mean() / size))
    return np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_dfa_matches_polynomial_fits_in_every_window(order):
    x = 1 + 0.05 * noise(200)
    x[[20, 21, 90]] = np.nan
    bounds = [[0, 33], [10, 150], [160, 174]]
    table = dfa_exponents(x, bounds, [(6, 16), (6, None)], order)
    for row, (first, stop) in zip(table, bounds, strict=True):
        v = x[first:stop][np.isfinite(x[first:stop])]
        tops = min(16, len(v)), len(v)
        assert_allclose(row, [fitted_exponent(v, range(6, top + 1), order) for top in tops])


def test_dfa_sizes_can_be_spaced_in_logarithm():
    x = noise(100)
    exponent = dfa_exponents(x, [[0, 100]], [(4, None)], sizes_per_octave=1)
    assert_allclose(exponent, fitted_exponent(x, [4, 8, 16, 32, 64], 1))


def test_dfa_of_white_and_brown_noise():
    x = noise(30_000)
    exponents = [dfa_exponents(s, [[0, len(x)]], [(16, 256)], 1, 4).item() for s in (x, x.cumsum())]
    assert_allclose(exponents, [0.5, 1.5], atol=0.05)


def test_dfa_needs_enough_of_its_range():
    table = dfa_exponents(noise(300), [[0, 11], [0, 149], [0, 150]], [(6, None), (60, 300)])
    assert np.isfinite(table).tolist() == [[False, False], [True, False], [True, True]]
