from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiosleep import Hypnogram, InputError
from cardiosleep.io import read_hypnogram
from cardiosleep.report import sleep_statistics, stage_transitions

RUNS = [("W", 20), ("N1", 4), ("N2", 40), ("W", 6), ("N3", 30), ("R", 26), ("?", 4), ("W", 10)]
STAGES = [stage for stage, n in RUNS for _ in range(n)]
NIGHT = Hypnogram(STAGES, start_time=datetime(2024, 3, 1, 23, 30))


def test_a_night_worked_out_on_paper():
    assert sleep_statistics(NIGHT) == pytest.approx(
        {"time_in_bed_min": 70, "total_sleep_min": 50, "sleep_efficiency_percent": 500 / 7}
        | {"sleep_latency_min": 10, "rem_latency_min": 40, "wake_after_onset_min": 8}
        | {"sleep_period_min": 53, "wake_in_sleep_period_min": 3, "unscored_min": 2}
        | {"awakenings": 1, "transitions": 5}
        | {"W_min": 18, "N1_min": 2, "N2_min": 20, "N3_min": 15, "R_min": 13}
        | {"N1_percent": 4, "N2_percent": 40, "N3_percent": 30, "R_percent": 26}
    )
    assert stage_transitions(NIGHT).loc["N2"].tolist() == [1, 0, 39, 0, 0]


@pytest.mark.parametrize(
    ("off", "on"),
    [
        (300, 3600),
        (290, 3610),
        (time(23, 35), time(0, 30)),
        (datetime(2024, 3, 1, 23, 35), datetime(2024, 3, 2, 0, 30)),
    ],
)
def test_lights(off, on):
    night = sleep_statistics(NIGHT, lights_off=off, lights_on=on)
    assert [night[f"{x}_min"] for x in ("time_in_bed", "sleep_latency", "R")] == [55, 5, 10]


def test_time_in_bed_beyond_the_hypnogram_is_unscored():
    night = sleep_statistics(NIGHT, lights_off=time(23, 20), lights_on=time(1))
    assert [night[f"{x}_min"] for x in ("time_in_bed", "sleep_latency", "unscored")] == [
        100,
        20,
        32,
    ]


def test_lights_in_a_day_and_night_series():
    day = Hypnogram(["W"] * 1680 + ["N2"] * 1200, start_time=datetime(2024, 3, 1, 9))
    night = sleep_statistics(day, lights_off=time(22, 30), lights_on=time(7))
    assert (night["sleep_latency_min"], night["total_sleep_min"]) == (30, 480)


def test_the_night_when_the_clocks_go_forward():
    start = datetime(2024, 3, 30, 23, tzinfo=ZoneInfo("Europe/Berlin"))
    night = Hypnogram(["N2"] * 960, start_time=start)
    assert sleep_statistics(night, lights_on=time(7))["time_in_bed_min"] == 420


# From YASA 0.8.1, by benchmarks/statistics_vs_yasa.py. Its REM latency has its latency taken off.
YASA_KEYS = [
    *("time_in_bed_min", "total_sleep_min", "sleep_efficiency_percent", "sleep_latency_min"),
    *("rem_latency_min", "sleep_period_min", "wake_in_sleep_period_min", "awakenings"),
    *("transitions", "unscored_min", "N1_min", "N3_percent"),
]
YASA = {
    "yasa_6hrs_hypno_30s.txt": [360, 338.5, 94.028, 5.5, 63.5, 354.5, 16, 11, 48, 0, 11, 26.883],
    "ucddb002_stage.txt": [374, 313.5, 83.823, 9, 49.5, 361, 47.5, 41, 120, 0, 106.5, 13.876],
    "SC4001EC-Hypnogram.edf": [1440, 326.5, 22.674, 510.5, 89, 360.5, 34, 11, 112, 115, 29, 33.691],
}


@pytest.mark.parametrize(("name", "coding"), [*zip(YASA, ["yasa", "ucddb", None], strict=True)])
def test_real_nights_against_yasa(data_dir, name, coding):
    night = sleep_statistics(read_hypnogram(data_dir / "formats/hypnogram" / name, coding=coding))
    assert [night[key] for key in YASA_KEYS] == pytest.approx(YASA[name], abs=1e-3)


def test_what_is_undefined_is_nan():
    awake = sleep_statistics(Hypnogram(["W"] * 4))
    assert awake["total_sleep_min"] == awake["sleep_efficiency_percent"] == 0
    names = ["sleep_latency_min", "rem_latency_min", "wake_after_onset_min", "R_percent"]
    assert np.isnan([awake[name] for name in names]).all()
    assert np.isnan(sleep_statistics(NIGHT.merge(2))["rem_latency_min"])
    for n in (0, 4):
        known = {k: x for k, x in sleep_statistics(Hypnogram(["?"] * n)).items() if not np.isnan(x)}
        assert known == {"time_in_bed_min": n / 2, "unscored_min": n / 2}


@given(st.lists(st.sampled_from(["W", "N1", "N2", "N3", "R", "?"])), st.integers(2, 5))
def test_the_parts_add_up_in_every_scheme(stages, scheme):
    fine = Hypnogram([*stages, "N2"], onset=12.3)
    night, same = sleep_statistics(fine.merge(scheme)), sleep_statistics(fine)
    parts = ("total_sleep_min", "W_min", "unscored_min")
    assert sum(night[name] for name in parts) == night["time_in_bed_min"] == len(fine) / 2
    for name in (*parts, "awakenings", "sleep_latency_min", "wake_after_onset_min"):
        assert night[name] == same[name]
    counts = stage_transitions(fine.merge(scheme)).to_numpy()
    assert counts.sum() - counts.trace() == night["transitions"]


@pytest.mark.parametrize(
    ("night", "lights", "message"),
    [
        (STAGES, {}, "must be a Hypnogram"),
        (NIGHT, {"lights_off": 600, "lights_on": 300}, "no part"),
        (NIGHT, {"lights_off": time(11, 35)}, "no part"),
        (NIGHT, {"lights_off": "23:00"}, "finite number"),
        (NIGHT, {"lights_on": 1.7e9}, "over the limit"),
        (NIGHT, {"lights_on": datetime(2024, 3, 2, tzinfo=UTC)}, "time zone"),
        (Hypnogram(STAGES), {"lights_off": time(23)}, "start time is unknown"),
    ],
)
def test_refusals(night, lights, message):
    with pytest.raises(InputError, match=message):
        sleep_statistics(night, **lights)
