import gzip
import tracemalloc
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiosleep.core import InputError, InputWarning
from cardiosleep.io import _columns, read_recording
from cardiosleep.io._text import read_bytes

NAN = np.nan
START = datetime(2024, 3, 1, 23, 59, 50)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "night.csv"

    def read(content, **arguments):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **arguments)

    return read


def counts(night):
    found = {kind: int(np.isfinite(x.samples).sum()) for kind, x in night.signals.items()}
    for kind, x in night.events.items():
        found[kind] = int(np.isfinite(x.values.get("bpm", x.intervals)).sum())
    return found


@pytest.mark.parametrize(
    ("name", "arguments", "measured", "start"),
    [
        ("formats/rr/Polar_Sense_PPI.txt", {}, {"beats": 442 - 21}, "2022-04-25 11:39:41"),
        ("formats/rr/Polar_Sense_HR.txt", {}, {"heart_rate": 548 - 73}, "2022-04-25 11:39:02"),
        ("formats/rr/polar_short.hrm", {}, {"beats": 4}, "2008-02-09 09:28:17"),
        ("ucddb/ucddb002_beats.txt", {}, {"beats": 23017}, "None"),
        ("ucddb/ucddb024_oximetry.csv", {"rate_hz": 1}, "SpO2", "None"),
        ("ucddb/ucddb027_oximetry.csv", {"rate_hz": 1}, "SpO2", "None"),
        ("watch/1066528_cleaned_hr.out", {}, {"heart_rate": 4964}, "None"),
        ("bidmc/bidmc_01_Numerics.csv.gz", {}, "SpO2", "None"),
    ],
)
def test_real_samples(data_dir, name, arguments, measured, start):
    night = read_recording(data_dir / name, **arguments)
    if measured == "SpO2":
        table = pd.read_csv(data_dir / name, skipinitialspace=True)
        pulse = table["HR" if "HR" in table else "Pulse"]
        measured = {"spo2": table.SpO2.between(1e-9, 100).sum(), "heart_rate": (pulse > 0).sum()}
    assert counts(night) == measured
    assert str(night.start_time)[:19] == start
    if arguments:
        with pytest.raises(InputError, match="rate_hz="):
            read_recording(data_dir / name)


@pytest.mark.parametrize(
    "name",
    ["holter/user_2_sleep.csv", "ucddb/ucddb002_respevt.txt", "ucddb/ucddb002_stage.txt"],
)
def test_real_files_that_are_no_recording(data_dir, name):
    with pytest.raises(InputError):
        read_recording(data_dir / name)


@pytest.mark.parametrize("user", [2, 3])
def test_real_holter_beats_stay_on_the_clock_with_their_intervals(data_dir, user):
    path = data_dir / f"holter/user_{user}_RR.csv"
    night, table = read_recording(path), pd.read_csv(path)
    clock = pd.to_timedelta(table.time).dt.total_seconds() + 86400 * (table.day - 1)
    zero = (night.start_time - datetime(1985, 1, 1)).total_seconds()
    known = np.isfinite(night.rr)
    assert_allclose(night.rr[known], table.ibi_s)
    assert_allclose(np.diff(night.beats)[known[1:]], table.ibi_s, atol=1e-3)
    error = np.abs(zero + night.beats[known] - clock)
    assert error.max() < 2
    assert np.quantile(error, 0.99) < 0.6
    after_gap = np.flatnonzero(known)[1:][np.diff(clock) - table.ibi_s[1:] > 2]
    assert np.isnan(night.rr[after_gap - 1]).all()


def test_real_signals_have_their_rate_despite_rounded_times(data_dir):
    path = data_dir / "bidmc/bidmc_01_Signals.csv.gz"
    night, table = read_recording(path), pd.read_csv(path, skipinitialspace=True)
    assert night.name == "bidmc_01_Signals"
    for kind, label in {"ecg": "II", "effort": "RESP", "ppg": "PLETH"}.items():
        assert night.signals[kind].rate == 125
        assert_allclose(night.signals[kind].samples, table[label])


@pytest.mark.parametrize(
    ("text", "arguments", "beats"),
    [
        ("0.4\n1.2\n2.1\n", {}, [0.4, 1.2, 2.1]),
        ("time\n0,4\n1,2\n2,1\n", {}, [0.4, 1.2, 2.1]),
        ("R peak [ms],type\n400,N\n1200,V\n2100,N\n", {}, [0.4, 1.2, 2.1]),
        ("400\n1200\n2100\n", {"time_unit": "ms"}, [0.4, 1.2, 2.1]),
        ("40\n120\n210\n", {"rate_hz": 100}, [0.4, 1.2, 2.1]),
        ("900\n1.100\n1.050\n", {}, [0, 0.9, 2, 3.05]),
        ("RR (ms)\nms\n800\n900\n", {}, [0, 0.8, 1.7]),
        ("800,900,700,600", {}, [0, 0.8, 1.7, 2.4, 3]),
        (",0\n0,800\n1,900\n", {}, [0, 0.8, 1.7]),
        ("n,RR,R peak\n1,800,1200\n2,900,2100\n3,700,9000\n", {}, [0.4, 1.2, 2.1, 8.3, 9]),
        ("1 800\n2 900\n3 700\n", {}, [0, 0.8, 1.7, 2.4]),
        ("1.2 0.8\n2.1 0.9\n2.8 0.7\n", {}, [0.4, 1.2, 2.1, 2.8]),
        ("# time,rr\n1.2,800\n2.1,900\n9,700\n", {}, [0.4, 1.2, 2.1, 8.3, 9]),
        ("t;RR\n0;800\n0,8;900\n1,7;700\n", {}, [0, 0.8, 1.7, 2.4]),
        ("Name,A\nAge,41\nbeat,RR (ms),HR\n1,800,75\n2,900,67\n", {}, [0, 0.8, 1.7]),
        ("a,b\n7,800\n7,900\n", {"rr": "b"}, [0, 0.8, 1.7]),
        ("[Params]\nInterval=238\n[HRData]\n800\n900\n", {}, [0, 0.8, 1.7]),
    ],
)
def test_forms_of_beats(read, text, arguments, beats):
    assert_allclose(read(text, **arguments).beats, beats, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("0 61\n5 0\n15 63\n", None),
        ("Time (min),Heart rate\n0,61\n0.0833333333,255\n0.25,63\n", None),
        (
            "Date;Time;Puls\n01.03.2024;23:59:50;61\n01.03.2024;23:59:55;--\n02.03.2024;0:00:05;63",
            START,
        ),
        ("time,bpm\n2024-03-02 00:00:05,63\n2024-03-01 23:59:55,\n2024-03-01 23:59:50,61", START),
        (
            "Time,PR\n23:59:50 Mar 01 2024,61\n23:59:55 Mar 01 2024,0\n00:00:05 Mar 02 2024,63",
            START,
        ),
        ("timestamp,hr\n1709337590000,61\n1709337595000,-1\n1709337605000,63\n", START),
    ],
)
def test_forms_of_heart_rate(read, text, start):
    night = read(text)
    assert_allclose(night.events["heart_rate"].times, [0, 5, 15], atol=1e-6)
    assert_array_equal(night.events["heart_rate"].values["bpm"], [61, NAN, 63])
    assert start == (night.start_time and night.start_time.replace(tzinfo=None))


def test_hrm_with_readings(read):
    night = read("[Params]\nInterval=5\n\n[HRData]\n61\t120\n0\t121\n63\t119\n")
    assert night.events["heart_rate"].times.tolist() == [0, 5, 10]
    assert counts(night) == {"heart_rate": 2}


def test_an_oximeter_log_keeps_its_gap_past_midnight(read):
    rows = ["23:59:52,97,60", "23:59:56,127,255", "00:00:00,95,61", "00:00:12,94,62"]
    night = read("\n".join(["Time,Oxygen Level,Pulse Rate", *rows]))
    assert night.signals["spo2"].rate == 0.25
    assert_array_equal(night.signals["spo2"].samples, [97, NAN, 95, NAN, NAN, 94])
    assert night.events["heart_rate"].times.tolist() == [0, 4, 8, 20]


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("ECG\n1\nNaN\n3\n", {"rate_hz": 250}),
        ("1\nNaN\n3\n", {"rate_hz": 250, "ecg": "#1"}),
        ("Sample Rate,250 hertz\nECG (µV),x\n1000,0\n,0\n3000,0\n", {}),
        ("Time [ms], Lead II [V]\n0,.001\n4,\n8,.003\n", {}),
        (
            "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1\n'0:00.004',-\n'0:00.008',3",
            {},
        ),
        ("0 1\n0.004 nan\n0.008 3\n", {"ecg": "#2"}),
    ],
)
def test_forms_of_signals(read, text, arguments):
    for content in (text, gzip.compress(text.encode())):
        ecg = read(content, **arguments).signals["ecg"]
        assert ecg.rate == 250
        assert_allclose(ecg.samples, [1, NAN, 3])


def test_a_slow_channel_among_fast_ones_has_its_own_rate(read):
    rows = [f"{i / 50},{i % 7},{'' if i % 50 else 97}" for i in range(200)]
    night = read("\n".join(["time,pleth,SpO2", *rows]))
    assert {k: (x.rate, len(x)) for k, x in night.signals.items()} == {
        "ppg": (50, 200),
        "spo2": (1, 4),
    }


def test_a_blank_line_among_samples_without_times_is_a_warning(read):
    with pytest.warns(InputWarning, match="1 line"):
        read("ecg\n1\n\n3\n", rate_hz=100)


@pytest.mark.parametrize(
    ("text", "cause", "settled"),
    [
        ("0 96\n1 97\n2 95\n", "heart rate or SpO2", {"spo2": "#2"}),
        ("61\n63\n62\n", "heart_rate=", {"heart_rate": "#1", "rate_hz": 1}),
        ("time,ecg\n0,1\n4,2\n8,1\n", "time_unit=", {"time_unit": "ms"}),
        ("time,rr\n800,800\n1700,900\n2400,700\n", "time_unit=", {"time_unit": "ms"}),
        ("time,hr\n0,60\n1000,61\n2000,62\n", "time_unit=", {"time_unit": "ms"}),
        ("time,rr\n" + "23:10,800\n" * 5, "no seconds", {"time": False}),
        ("time,rr\n23:10:00,800\n23:09:00,800\n23:11:00,800\n", "line 3", {"time": False}),
        ("peak sample\n100\n200\n", "rate_hz=", {"rate_hz": 100}),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, text, cause, settled):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert read(text, **settled).duration > 0


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("RR (s)\n800\n900\n", {}, "length in s"),
        ("time,ecg\n0,1\n0.01,2\n0.02,1\n", {"rate_hz": 250}, "100 Hz, not 250"),
        ("time,ecg\n0,1\n.001,2\n.002,1\n1000000,1\n", {}, "over the limit"),
        ("time,hr\n0,60\n1,60\n2,60\n1e9,60\n", {}, "over the limit"),
        ("time,rr\n1,0,8\n2,0,9\n", {}, "Line 2 has more"),
        (gzip.compress(b"800\n900\n", mtime=0)[:-5], {}, "damaged gzip"),
    ],
)
def test_faults_are_named(read, text, arguments, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **arguments)


def test_gzip_over_the_limit_is_refused_without_the_allocation(tmp_path):
    (tmp_path / "x.gz").write_bytes(gzip.compress(bytes(20_000_000), 1))
    tracemalloc.start()
    with pytest.raises(InputError, match="over the limit"):
        read_bytes(tmp_path / "x.gz", 10_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


@given(st.integers(0, 10**6), st.sampled_from([0, 3]), st.integers(4, 500))
def test_stamped_intervals_round_trip(read, seed, decimals, n_lost):
    rng = np.random.default_rng(seed)
    rr = rng.integers(700, 1100, 80 + n_lost) / 1000
    kept = np.r_[:40, 40 + n_lost : len(rr)]
    ends = np.cumsum(rr)[kept]
    stamps = [START + timedelta(seconds=round(x, decimals)) for x in ends.tolist()]
    night = read(
        "time,ibi\n" + "".join(f"{t},{x}\n" for t, x in zip(stamps, rr[kept], strict=True))
    )
    assert_allclose(night.rr, [NAN, *rr[kept][:40], NAN, *rr[kept][40:]])
    found = night.beats[np.isfinite(night.rr)] + (night.start_time - START).total_seconds()
    assert_allclose(found, ends, atol=1e-4 if decimals else 0.3)


def test_beats_follow_a_drifting_clock_without_a_gap(read):
    rr = np.random.default_rng(0).integers(900, 1100, 4000) / 1000
    stamps = (np.cumsum(rr) * 1.001 + 1).round()
    night = read("time,rr\n" + "".join(f"{t},{x}\n" for t, x in zip(stamps, rr, strict=True)))
    assert_allclose(night.rr[1:], rr)
    assert_allclose(night.beats[1:], stamps, atol=0.75)


@given(st.sampled_from([50, 125, 128, 200, 256, 360]), st.integers(0, 600), st.integers(3, 6))
def test_stamped_samples_round_trip(read, rate, n_lost, decimals):
    samples = np.sin(np.arange(600.0 + n_lost)).round(4)
    samples[300 : 300 + n_lost] = NAN
    rows = [f"{i / rate:.{decimals}f},{x}\n" for i, x in enumerate(samples) if np.isfinite(x)]
    ecg = read("time,ECG\n" + "".join(rows)).signals["ecg"]
    assert ecg.rate == rate
    assert_array_equal(ecg.samples, samples)


@pytest.mark.parametrize("last", ["", "1;2;3\n", "1;x\n", "\n0,5;NA\n", "0,5\n", "# end\n"])
def test_long_tables_read_alike_by_both_parsers(read, monkeypatch, last):
    text = "Title\nECG;Chest\n" + "".join(f"{i},25;{i % 9 or ''}\n" for i in range(500)) + last
    results = []
    for size in (0, 10**9):
        monkeypatch.setattr(_columns, "_BULK_BYTES", size)
        try:
            results.append(read(text, rate_hz=100).fingerprint)
        except (InputError, InputWarning) as error:
            results.append(str(error))
    assert results[0] == results[1]


ORIGINALS = [
    "time;PP-interval [ms];blocker\n2022-04-25T23:59:59.2;900;1\n2022-04-26T00:00:00.1;910;0\n",
    ",ibi_s,day,time\n1,0.6,1,09:15:11\n2,0.65,1,09:15:11\n3,0.7,1,09:15:19\n4,0.7,2,09:15:20\n",
    "Time [s], PLETH, II\n0,1,2\n0.008,2,3\n0.016,3,4\n0.024,2,1\n",
    "Date,Time,SpO2,Pulse\n1/2/24,1:00:00,97,60\n1/2/24,1:00:01,96,61\n1/2/24,1:00:02,95,0\n",
    "# fs=100\nECG\nmV\n1\n2\n",
    "6.3 52\n9.3 52\n13.3 51\n",
    "0.83\n1.80\n2.75\n",
    "[Params]\nDate=20080209\nStartTime=09:28:17.0\nInterval=238\n[HRData]\n800\n810\n",
]
PIECES = [
    "",
    "\n",
    ",",
    ";",
    " ",
    "-",
    "0",
    "99999",
    "e29",
    "e-99",
    ":",
    ".",
    '"',
    "nan",
    "#",
    "\0",
]
EDITS = st.tuples(
    st.integers(0, 110), st.sampled_from([0, 0, 1, 3, 12, 99]), st.sampled_from(PIECES)
)
ARGUMENTS = [
    {},
    {},
    {"rate_hz": 100},
    {"time": False},
    {"rr": "#2"},
    {"beats": "#1"},
    {"ecg": "#2"},
]


@pytest.mark.filterwarnings("ignore::cardiosleep.core.InputWarning")
@settings(max_examples=400)
@given(st.sampled_from(ORIGINALS), st.lists(EDITS, max_size=4), st.sampled_from(ARGUMENTS))
def test_mangled_tables_raise_nothing_but_input_error(read, text, edits, arguments):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    with suppress(InputError):
        assert np.isfinite(read(text, **arguments).duration)
