import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiosleep import InputError, Recording
from cardiosleep.core import Events
from cardiosleep.dsp._rr_cleaning import find_bad_intervals, replace_outliers
from cardiosleep.preprocessing import RRCleaner

METHODS = ["adaptive", "median"]


def sinus(depth=0.02, n=300):
    noise = np.random.default_rng(0).normal(0, 0.005, n)
    return 1 + depth * np.sin(2 * np.pi * np.arange(n) / 4.3) + noise


def clean(times, **parameters):
    return RRCleaner(**parameters).fit_transform(Recording.from_arrays(beats=times))


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param([2.0], id="missed"),
        pytest.param([2.0] * 9, id="every-other-missed"),
        pytest.param([0.45, 0.55], id="extra"),
        pytest.param([0.7, 1.3], id="ventricular"),
        pytest.param([0.75, 1.05], id="atrial"),
        pytest.param([0.65, 0.65, 0.65, 1.2], id="run"),
        pytest.param([0.65, 1.35] * 10, id="bigeminy"),
        pytest.param([45.0], id="gap"),
    ],
)
def test_exactly_the_faulty_intervals_are_rejected(fault):
    bad = find_bad_intervals(np.insert(sinus(), 150, fault))
    assert np.flatnonzero(bad).tolist() == list(range(150, 150 + len(fault)))


@pytest.mark.parametrize(
    "fault",
    [[1.25, 0.75], [0.12, 0.88], [0.25, 0.25, 0.33] * 40],
    ids=["late", "extra-near-a-beat", "noise"],
)
def test_faults_with_unclear_edges_cost_at_most_two_neighbours_a_side(fault):
    bad = find_bad_intervals(np.insert(sinus(), 150, fault))
    assert bad[150 : 150 + len(fault)].all()
    assert not bad[:148].any()
    assert not bad[152 + len(fault) :].any()


@pytest.mark.parametrize("depth", [0.0, 0.05, 0.15])
def test_sinus_arrhythmia_is_kept(depth):
    assert not find_bad_intervals(sinus(depth)).any()


def test_apnoea_swings_are_kept():
    cycle = np.concatenate([np.full(25, 0.7), np.linspace(0.7, 1.5, 12), [1.2, 0.95, 0.8]])
    assert not find_bad_intervals(np.tile(cycle, 8) * sinus(n=320)).any()


def test_tolerance_keeps_more():
    rr = np.insert(sinus(), 150, [0.78, 1.05])
    assert find_bad_intervals(rr).any()
    assert not find_bad_intervals(rr, tolerance=3).any()


def test_median_rule_matches_scipy():
    from scipy.signal import medfilt

    x = np.random.default_rng(0).normal(size=200)
    expected = np.where(np.abs(x - medfilt(x, 5)) > 1, medfilt(x, 5), x)
    assert_array_equal(replace_outliers(x, 1.0)[2:-2], expected[2:-2])
    assert x.flags.writeable


@pytest.mark.parametrize("method", METHODS)
@given(steps=st.lists(st.sampled_from([0.0, 0.1, 0.5, 0.9, 1.0, 1.1, 2.0, 40.0]), max_size=60))
def test_times_stay_and_gaps_are_never_filled(method, steps):
    beats = Events(np.cumsum(steps))
    night = Recording.from_arrays(beats=[]).with_parts({"beats": beats})
    after = RRCleaner(method).fit_transform(night)
    assert_array_equal(after.beats, beats.times)
    assert np.isnan(after.rr[~(beats.intervals <= 3)]).all()
    if method == "adaptive":
        kept = np.isfinite(after.rr)
        assert_array_equal(after.rr[kept], beats.intervals[kept])


def test_median_method_replaces_a_missed_beat():
    assert_allclose(clean(np.delete(np.arange(20.0), 9), method="median").rr[1:], 1)


def test_another_source_keeps_its_values():
    pulses = Events(np.delete(np.arange(20.0), 9), values={"amplitude": np.ones(19)})
    after = RRCleaner(source="pulses").fit_transform(Recording(events={"pulses": pulses}))
    assert np.isnan(after.events["pulses"].intervals).sum() == 2
    assert_array_equal(after.events["pulses"].values["amplitude"], 1)


@pytest.mark.parametrize(
    "parameters",
    [{"method": "x"}, {"min_rr_s": 300}, {"max_rr_s": 0.1}, {"median_size": 4}, {"tolerance": 0}],
)
def test_bad_parameters(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        clean(np.arange(10.0), **parameters)


def test_missing_beats_name_the_remedy():
    with pytest.raises(InputError, match="QRSDetector"):
        RRCleaner().fit_transform(Recording.from_arrays(ecg=(np.zeros(1000), 100)))


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # Raised by importing wfdb.
@pytest.mark.parametrize("record", ["mitdb/116.atr", "mitdb/119.atr", "slpdb/slp61.ecg"])
def test_against_expert_labels(data_dir, record):
    import wfdb

    notes = wfdb.rdann(str(data_dir / record[:-4]), record[-3:])
    is_beat = np.isin(notes.symbol, list("NAVS"))
    normal = np.array(notes.symbol)[is_beat] == "N"
    good = normal[1:] & normal[:-1]
    kept = np.isfinite(clean(notes.sample[is_beat] / notes.fs).rr[1:])
    assert kept[good].mean() > 0.99
    assert kept[~good].mean() < 0.15


def test_noisy_night_loses_its_impossible_steps(data_dir):
    times = np.loadtxt(data_dir / "ucddb/ucddb008_beats.txt")
    rr = clean(times).rr
    assert np.sum(np.abs(np.diff(rr)) > 0.4) < 0.1 * np.sum(np.abs(np.diff(times, 2)) > 0.4)
    assert np.nansum(rr) > 0.93 * times[-1]
