from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from cardiosleep.core import Hypnogram, InputError, InputWarning, Recording
from cardiosleep.io import align_hypnogram, read_recording, write_edf

EVENING = datetime(2024, 3, 1, 23, 58)


def night(start, seconds=600):
    return Recording.from_arrays(spo2=(np.full(seconds, 97), 1), start_time=start, name="a")


def stages(start, n_epochs=4):
    return Hypnogram(["N2"] * n_epochs, start_time=start, quality=np.ones(n_epochs))


@pytest.mark.parametrize(
    ("ours", "theirs", "onset"),
    [
        (EVENING, datetime(2024, 3, 2, 0, 1, 7), 187),
        (EVENING, datetime(1985, 1, 1, 0, 1, 7), 187),
        (datetime(1985, 1, 1, 23, 58), datetime(2024, 3, 2, 0, 1, 7), 187),
        (datetime(2024, 3, 2, 0, 0, 10), datetime(1985, 1, 1, 23, 59, 30), -40),
        (EVENING, datetime(2024, 3, 1, 23, 59, tzinfo=timezone(timedelta(hours=2))), 60),
        (EVENING, None, 0),
    ],
)
def test_placed_by_clock(ours, theirs, onset):
    aligned = align_hypnogram(night(ours), stages(theirs))
    assert (aligned.hypnogram.onset, aligned.hypnogram.start_time) == (onset, ours)
    assert aligned.notes[-1].startswith("stages:")
    assert align_hypnogram(aligned, aligned.hypnogram).hypnogram == aligned.hypnogram


def test_a_time_of_day_falls_where_the_recording_is():
    day = night(datetime(2024, 3, 1, 9), 86400)
    assert align_hypnogram(day, stages(datetime(1985, 1, 1, 1))).hypnogram.onset == 16 * 3600


@pytest.mark.parametrize(
    ("seconds", "theirs", "cause"),
    [
        (600, datetime(2019, 3, 1, 23, 59), "do not overlap.*give 60"),
        (600, datetime(1985, 1, 1), "elapsed"),
        (600, EVENING.replace(tzinfo=UTC), "UTC"),
        (200_000, datetime(1985, 1, 1, 1), "more than one day"),
    ],
)
def test_doubtful_clocks_need_an_offset(seconds, theirs, cause):
    with pytest.raises(InputError, match=cause):
        align_hypnogram(night(EVENING, seconds), stages(theirs))
    assert align_hypnogram(night(EVENING), stages(theirs), offset_s=60).hypnogram.onset == 60


def test_an_unused_clock_and_a_cut_are_warnings():
    with pytest.warns(InputWarning, match="offset_s="):
        assert align_hypnogram(night(None), stages(EVENING)).hypnogram.onset == 0
    with pytest.warns(InputWarning, match="10 scored epochs"):
        assert len(align_hypnogram(night(EVENING), stages(EVENING, 30)).hypnogram) == 20
    with pytest.raises(InputError, match="belong together"):
        align_hypnogram(night(EVENING), stages(None, 30))


def test_read_recording_aligns(tmp_path):
    write_edf(night(EVENING), tmp_path / "a.edf")
    (tmp_path / "a.csv").write_text("23:59:30,0\n00:00:00,4\n")
    found = read_recording(tmp_path / "a.edf", hypnogram=tmp_path / "a.csv", coding="yasa")
    assert found.hypnogram == Hypnogram(["W", "R"], onset=90)
