import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiosleep import InputError
from cardiosleep.dsp._emd import emd


@settings(max_examples=80)
@given(st.integers(0, 9999), st.integers(5, 200), st.booleans(), st.sampled_from([2, 10]))
def test_gives_the_modes_of_emd_signal(seed, n, walk, max_imfs):
    x = np.random.default_rng(seed).normal(size=n)
    x = x.cumsum() if walk else x
    np.testing.assert_allclose(emd(x, max_imfs), emd(x, max_imfs, "emd-signal"), atol=1e-8)


def test_plateaus_are_turns_as_in_emd_signal():
    t = np.arange(300)
    x = np.clip(np.sin(t / 3), -0.9, 0.8) * (1 + t // 100)
    np.testing.assert_allclose(emd(x), emd(x, backend="emd-signal"), atol=1e-8)


def test_separates_two_tones_in_any_unit():
    t = np.arange(1000)
    fast, slow = np.sin(0.7 * t), 2 * np.sin(0.06 * t)
    modes = emd(5 + 1e-4 * (fast + slow)) * 1e4
    for mode, tone in zip(modes[:2, 150:-150], (fast, slow), strict=True):
        assert np.linalg.norm(mode - tone[150:-150]) < 0.1 * np.linalg.norm(mode)
    np.testing.assert_allclose(modes, emd(fast + slow), atol=1e-7)


@pytest.mark.parametrize("backend", ["compiled", "emd-signal"])
@pytest.mark.parametrize("x", [[], [1, 2], np.full(40, 0.1), np.arange(40), np.hanning(41)])
def test_a_series_without_three_turns_has_no_mode(x, backend):
    assert emd(x, backend=backend).shape == (0, len(x))


def test_refuses_gaps():
    with pytest.raises(InputError, match="NaN"):
        emd([1, 2, np.nan, 1, 3, 0])
