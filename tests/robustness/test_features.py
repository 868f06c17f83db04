"""Every fault against every feature step and every study's features.

The right value is that of the night without the fault. Columns are excused only by name, below.
"""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cardiosleep as cs
from cardiosleep.preprocessing import RRCleaner

from ._faults import DURATION_S, FEATURE_STEPS, TABLES, columns, table

every_step = pytest.mark.parametrize("step", TABLES)

# Rows whose 5 min windows lie before, within and after the blank and the change.
BEFORE, WITHIN, AFTER = np.arange(1, 12), np.arange(24, 26), np.arange(38, 49)
NO_SIGNAL = "^(time_|age$|bmi$|ahi$|epap$|ipap$)|quality|coverage"
NOT_HEART = NO_SIGNAL + "|^(eeg|effort|airflow|spo2)_"
# Measured against the rest of the night, so that losing a part of it moves them everywhere.
RELATIVE = (
    "_z$|_shift_|_norm_|_detrended_|_offset|_since_|_until_|_match_|_rise$"
    "|^eeg_.*(energy|density|activity|amplitude)"
)
IN_SENSOR_UNITS = "amplitude|volume_(mean|sd)|power$|energy|density|activity|edr_sd"
# These count matches or sift extrema, so a millisecond of jitter moves them.
TOUCHY = "entropy|apen|sampen|shannon|_emd_"


def named(step, pattern):
    return np.array([bool(re.search(pattern, name)) for name in columns(step)])


def assert_close(step, fault, excused="$^", rows=(BEFORE, AFTER), scale=1.0):
    """Require no new NaN, and a typical error under a quarter of the column's spread."""
    clean, found = table(step, "none"), table(step, fault)
    spread = np.array([np.std(x[np.isfinite(x)]) for x in clean.T])
    limit = np.where(named(step, TOUCHY), 1.5, 0.25) * spread
    for part, factor in zip(rows, (1.0, scale), strict=False):
        assert not (np.isnan(found[part]) & ~np.isnan(clean[part]))[:, ~named(step, TOUCHY)].any()
        error = np.median(np.nan_to_num(np.abs(found[part] / factor - clean[part])), axis=0)
        assert not list(columns(step)[(error > limit) & ~named(step, excused)])


@every_step
def test_the_night_without_a_fault_is_measured(step):
    clean = table(step, "none")
    assert len(clean) == DURATION_S // 30
    assert np.isfinite(clean[BEFORE]).any(axis=0).all()


@every_step
@pytest.mark.parametrize(
    ("fault", "twin"),
    [
        ("inverted", "none"),
        ("integers", "counts"),
        ("read-only columns", "none"),
        ("short hypnogram", "none"),
        ("long hypnogram", "none"),
    ],
)
def test_the_same_signals_in_another_form_give_the_same_table(step, fault, twin):
    assert_allclose(table(step, fault), table(step, twin), rtol=1e-6, atol=1e-9)


@every_step
@pytest.mark.parametrize("fault", ["50 Hz", "60 Hz", "polarity"])
def test_hum_and_a_change_of_polarity_leave_the_values(step, fault):
    assert_close(step, fault)


@every_step
@pytest.mark.parametrize("fault", ["clipped", "tall T"])
def test_another_wave_shape_leaves_all_but_the_edr(step, fault):
    """The EDR is read from that shape. test_signal_steps checks that it still follows the chest."""
    assert_close(step, fault, excused="edr_")


@every_step
def test_a_change_of_gain_leaves_all_but_the_sizes(step):
    assert_close(step, "gain", excused=IN_SENSOR_UNITS)


@pytest.mark.parametrize("step", ["PulseFeatures", "FlowFeatures", "sady2013"])
def test_sizes_follow_a_change_of_gain(step):
    assert_close(step, "gain", scale=np.where(named(step, "amplitude"), 0.2, 1.0))


@every_step
@pytest.mark.parametrize(
    ("fault", "spared"),
    [("flat", NO_SIGNAL), ("NaN", NO_SIGNAL), ("noise", NOT_HEART)],
    ids=["flat", "NaN", "noise"],
)
def test_a_blank_is_nan_and_spoils_nothing_else(step, fault, spared):
    if step == "HeartRateFeatures":  # A watch may read only every 10 min, so levels bridge that.
        spared += "|^hr_(level|offset|above_rest|rest_offset|drift)"
    assert np.isnan(table(step, fault)[WITHIN][:, ~named(step, spared)]).all()
    assert_close(step, fault, excused=RELATIVE)


@every_step
@pytest.mark.parametrize("fault", ["SpO2 0", "SpO2 -1"])
def test_no_saturation_is_nan_in_its_own_epochs_and_columns(step, fault):
    expected = table(step, "none").copy()
    expected[18:32, named(step, "^spo2")] = np.nan
    assert_array_equal(table(step, fault), expected)


@every_step
@pytest.mark.parametrize("fault", ["0 beats", "2 beats"])
def test_fewer_than_three_beats_measure_nothing_of_the_heart(step, fault):
    others = named(step, "^(eeg|effort|airflow|spo2)_")
    assert np.isnan(table(step, fault)[:, ~named(step, NOT_HEART)]).all()
    assert_array_equal(table(step, fault)[:, others], table(step, "none")[:, others])


@every_step
def test_under_one_epoch_is_refused(step):
    with pytest.raises(cs.InputError, match="less than one epoch"):
        table(step, "10 s")


@every_step
def test_two_minutes_have_the_levels_of_the_whole_night(step):
    found, level = table(step, "2 min"), named(step, "_(mean|median)(_ms|_s|_pct)$|rate_mean")
    assert found.shape == (4, len(columns(step)))
    assert not np.isinf(found).any()
    assert np.isfinite(found[1:3]).mean() > 0.7
    assert_allclose(found[1:3, level], table(step, "none")[1:3, level], rtol=0.05)


DIFFERENCES = "^rr_.*(rmssd|sdsd|masd|pnn50|(?<!slow_)step_(?!share))"
# NightScaler divides by each column's spread over the night, which is nearly zero below.
DIFFERENCING = [s for s in FEATURE_STEPS if named(s, DIFFERENCES).any() and s != "NightScaler"]


@pytest.mark.parametrize("removed", ["rejected", "missed", "gap"])
@pytest.mark.parametrize("step", DIFFERENCING)
def test_no_successive_difference_spans_a_removed_beat(step, removed):
    """The rate changes only where a beat is removed, so no difference may see that it does."""

    def differences(other_level):
        steps = np.repeat(np.resize([1.0, other_level], 60), 20) + np.resize([0, 0.02], 1200)
        intervals = steps.copy()
        steps[::20] = intervals[::20] = {"rejected": 1, "missed": 2.2, "gap": 3.5}[removed]
        if removed == "rejected":
            intervals[::20] = np.nan
        night = cs.Recording(events={"beats": cs.Events(np.cumsum(steps), intervals)})
        night = RRCleaner().transform(night) if removed == "missed" else night
        return np.nanmedian(FEATURE_STEPS[step].transform(night)[:, named(step, DIFFERENCES)], 0)

    assert {"HRVFeatures", "SleepFeatures"} <= set(DIFFERENCING)
    assert_allclose(differences(1.08), differences(1.0), rtol=0.1, atol=0.1)
