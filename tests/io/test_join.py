import pickle
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cardiosleep.core import InputError, Recording
from cardiosleep.io import join_recordings

NAN = np.nan
START = datetime(2021, 3, 2, 23, 59, 58)


def part(start=START, rate=1, kind="airflow", **more):
    return Recording.from_arrays(**{kind: (np.arange(90.0), rate)}, start_time=start, **more)


@pytest.mark.parametrize("day", ["", "2021-03-03 "])
def test_cpap_sessions_and_an_oximeter_log(make_edf, tmp_path, day):
    flow = [("Flow.40ms", "L/s", np.arange(50).reshape(2, 25))]
    first, second = (
        make_edf(flow, clock="23.59.58"),
        make_edf(flow, date="03.03.21", clock="00.00.03"),
    )
    log = tmp_path / "oximeter.csv"
    log.write_text(
        "Time,SpO2,Pulse\n" + "".join(f"{day}00:00:0{i + 1},9{i},6{i}\n" for i in (1, 2, 3))
    )
    night = join_recordings([second, log, first])
    assert (night.start_time, night.duration) == (START, 7)
    assert night.signals["airflow"].nbytes == 0
    for copy in (pickle.loads(pickle.dumps(night._as_reference())), night):
        assert_array_equal(copy.signals["airflow"].samples, [*range(50), *[NAN] * 75, *range(50)])
        assert_array_equal(copy.signals["spo2"].samples, [NAN, NAN, NAN, NAN, 91, 92, 93])
    assert night.events["heart_rate"].times.tolist() == [4, 5, 6]


def test_no_interval_spans_two_parts_and_stages_move_along():
    beats = Recording.from_arrays(beats=[0, 1, 2])
    night = join_recordings([beats.replace(hypnogram=["N2"]), beats], offsets_s=[50, -10])
    assert night.beats.tolist() == [0, 1, 2, 60, 61, 62]
    assert_array_equal(night.rr, [NAN, 1, 1, NAN, 1, 1])
    assert night.hypnogram.onset == 60


@pytest.mark.parametrize(
    ("other", "offsets_s", "cause"),
    [
        (part(None), None, "no start time.*offsets_s="),
        (part(START.replace(tzinfo=UTC)), None, "time zone"),
        (part(), None, "both have airflow.*airflow=False"),
        (part(rate=2), [0, 100], "at 2 Hz"),
        (part(kind="spo2"), [0, 3600], "clocks were set"),
        (part(START.replace(year=2020)), None, "over the limit"),
        (part(subject="b"), [0, 100], "subjects"),
        (part(), [0], "2 numbers"),
    ],
)
def test_parts_that_do_not_fit(other, offsets_s, cause):
    with pytest.raises(InputError, match=cause):
        join_recordings([part(subject="a"), other], offsets_s=offsets_s)
