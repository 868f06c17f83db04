import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist
from scipy.stats import entropy

from cardiosleep import InputError
from cardiosleep.dsp._entropy import shannon_entropy, template_entropies


def by_definition(x, dimension, delay, tolerance):
    def templates(size):
        rows = sliding_window_view(x, (size - 1) * delay + 1)[:, ::delay]
        return rows[np.isfinite(rows).all(axis=1)]

    def matches(rows):
        return (cdist(rows, rows, "chebyshev") <= tolerance * np.nanstd(x, ddof=1)).sum(axis=1)

    short, long = templates(dimension), templates(dimension + 1)
    phi = [np.log(matches(rows) / len(rows)).mean() for rows in (short, long)]
    a, b = (matches(long) - 1).sum(), (matches(long[:, :-1]) - 1).sum()
    return phi[0] - phi[1], -np.log(a / b) if a else np.nan


@given(
    seed=st.integers(0, 999),
    n=st.integers(80, 300) | st.integers(500, 520),
    dimension=st.integers(1, 4),
    delay=st.integers(1, 11),
    n_missing=st.integers(0, 5),
    decimals=st.sampled_from([0, 1, 9]),
)
@example(seed=0, n=2050, dimension=2, delay=1, n_missing=3, decimals=1)
@example(seed=0, n=2100, dimension=3, delay=11, n_missing=0, decimals=9)
@example(seed=0, n=400, dimension=10, delay=1, n_missing=0, decimals=0)
def test_counts_are_those_of_the_definition(seed, n, dimension, delay, n_missing, decimals):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n + 20).round(decimals)
    x[rng.integers(n, size=n_missing)] = np.nan
    found = template_entropies(x, [[7, n + 7]], dimension, delay, 0.5)[0]
    np.testing.assert_allclose(found, by_definition(x[7 : n + 7], dimension, delay, 0.5), 1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("n", "delay", "tolerance"), [(72, 1, 0.2), (720, 1, 0.2), (3750, 11, 0.5)]
)
def test_agrees_with_neurokit(n, delay, tolerance):
    import neurokit2 as nk

    x = np.sin(np.arange(n) / 4) + 0.3 * np.random.default_rng(n).normal(size=n)
    settings = {"delay": delay, "dimension": 2, "tolerance": tolerance * x.std(ddof=1)}
    approximate, sample = template_entropies(x, [[0, n]], 2, delay, tolerance)[0]
    assert approximate == pytest.approx(nk.entropy_approximate(x, **settings)[0], rel=1e-9)
    # At longer delays NeuroKit2 also counts short templates that have no next value.
    limit = 1e-9 if delay == 1 else 2e-3
    assert sample == pytest.approx(nk.entropy_sample(x, **settings)[0], rel=limit)


def test_shannon_entropy_is_that_of_the_histogram():
    x = np.random.default_rng(0).gamma(2, size=500)
    x[::50] = np.nan
    expected = [entropy(np.histogram(w[~np.isnan(w)], 12)[0], base=2) for w in (x[:90], x[40:])]
    np.testing.assert_allclose(shannon_entropy(x, [[0, 90], [40, 500]], 12), expected)


def test_unit_and_level_change_nothing_for_quantised_values():
    x, bounds = np.random.default_rng(0).integers(0, 33, size=300), [[0, 300]]
    for measure in (shannon_entropy, template_entropies):
        np.testing.assert_allclose(measure(0.7 + x / 250, bounds), measure(x, bounds))


@pytest.mark.parametrize("x", [[], [1.0], np.full(50, 0.1), np.zeros(50), np.full(50, np.nan)])
def test_flat_and_empty_windows_are_nan(x):
    assert np.isnan(template_entropies(x, [[0, len(x)]])).all()
    assert np.isnan(shannon_entropy(x, [[0, len(x)]])).all()


def test_sample_entropy_without_a_match_is_nan():
    approximate, sample = template_entropies(np.arange(8), [[0, 8]])[0]
    assert approximate == pytest.approx(np.log(6 / 7))
    assert np.isnan(sample)


@pytest.mark.parametrize("bad", [{"dimension": 0}, {"delay": 1.5}, {"tolerance": 1e308}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        template_entropies(np.arange(9), [[0, 9]], **bad)
