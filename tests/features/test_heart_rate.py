import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiosleep import InputError, Recording
from cardiosleep.core._epochs import as_epochs
from cardiosleep.features._heart_rate import HeartRateFeatures, heart_rate_coverage

TIMES = np.arange(0.0, 3600, 5)


def wave(times, hz=1 / 30):
    return 60 * np.exp(0.05 * np.sin(2 * np.pi * hz * times))


def measure(times, bpm, duration=3600):
    night = Recording.from_arrays(heart_rate=(times, bpm), duration=duration)
    table = HeartRateFeatures().set_output(transform="pandas").fit_transform(night)
    return table, heart_rate_coverage(as_epochs(night))


def test_a_sine_gives_its_level_spread_and_band():
    row = measure(TIMES, wave(TIMES))[0].iloc[60]
    assert np.exp(row["hr_level"]) == pytest.approx(60)
    assert np.exp(row["hr_sd_360s"]) - 0.005 == pytest.approx(0.05 / np.sqrt(2), rel=0.01)
    assert np.exp(row["hr_power_25_50mhz"]) == pytest.approx(0.05**2 / 2, rel=0.02)
    assert np.exp(row["hr_power_3_12mhz"]) < 2e-5


def test_a_surge_is_found_and_timed():
    bpm = wave(TIMES)
    bpm[(TIMES >= 1805) & (TIMES < 1825)] = 90
    table, _ = measure(TIMES, bpm)
    assert table["hr_surge"].idxmax() == table["hr_acceleration"].idxmax() == 60
    assert np.exp(table["hr_surge_high"][60]) == pytest.approx(np.log(90 / 60))
    assert np.expm1(table["hr_since_surge_25pct"][[60, 70]]).tolist() == pytest.approx([0, 5])
    assert np.expm1(table["hr_until_surge_25pct"][[40, 117]]).tolist() == pytest.approx([10, 1])


def test_only_the_level_depends_on_the_scale():
    bpm = np.random.default_rng(0).uniform(55, 75, len(TIMES))
    change = measure(TIMES, 1.5 * bpm)[0] - measure(TIMES, bpm)[0]
    np.testing.assert_allclose(change.pop("hr_level"), np.log(1.5))
    np.testing.assert_allclose(change[10:-10], 0, atol=1e-3)


def test_slow_waves_look_the_same_at_any_spacing():
    uneven = np.cumsum(np.random.default_rng(0).uniform(1, 20, 400))
    fine, coarse = (measure(t, wave(t, 1 / 360))[0] for t in (np.arange(3600.0), uneven))
    np.testing.assert_allclose(coarse["hr_sd_360s"][10:-10], fine["hr_sd_360s"][10:-10], atol=0.02)


def test_sparse_readings_give_a_level_and_no_shape():
    times = np.arange(0.0, 3601, 300)
    table, coverage = measure(times, np.linspace(60, 72, len(times)))
    assert np.exp(table["hr_level"][[1, 18]]).tolist() == pytest.approx([60, 62])
    assert table["hr_offset_1h"].notna().all()
    assert table.filter(regex="sd|step|surge|power").isna().all(axis=None)
    assert coverage[:11].tolist() == [1] + [0.5] * 8 + [1, 1]


@pytest.mark.parametrize("fault", [np.nan, 0, 255, 64], ids=["nan", "zero", "too high", "stuck"])
def test_a_long_gap_is_nan(fault):
    table, coverage = measure(TIMES, np.where((TIMES > 1215) & (TIMES < 2400), fault, wave(TIMES)))
    assert coverage.tolist() == [1] * 41 + [0.5] + [0] * 37 + [1] * 41
    assert (table.isna().all(axis=1) == (coverage == 0)).all()


def test_repeated_lines_change_nothing():
    twice = np.repeat(TIMES, 2)
    assert measure(twice, wave(twice))[0].equals(measure(TIMES, wave(TIMES))[0])


@given(
    st.lists(st.tuples(st.floats(-100, 2500), st.floats(16, 290)), max_size=30),
    st.sampled_from([30, 45, 2000]),
)
def test_there_is_a_level_exactly_where_there_is_coverage(readings, duration):
    times, bpm = np.reshape(sorted(readings), (-1, 2)).T
    table, coverage = measure(times, bpm, duration)
    assert (table["hr_level"].notna() == (coverage > 0)).all()
    assert ((coverage >= 0) & (coverage <= 1)).all()


def test_beats_are_not_readings():
    with pytest.raises(InputError, match="no heart_rate"):
        HeartRateFeatures().fit_transform(Recording.from_arrays(beats=range(100)))
