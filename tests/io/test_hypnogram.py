import json
import tracemalloc
import warnings
from collections import Counter
from datetime import datetime, time, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cardiosleep.core import Hypnogram, InputError, InputWarning, Recording, stage_labels
from cardiosleep.io import read_hypnogram, read_recording, write_edf, write_hypnogram


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("hypnogram") / "night.txt"

    def read(content, *args, **kwargs):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hypnogram(path, *args, **kwargs)

    return read


def words(hypnogram):
    return " ".join(hypnogram.stages)


@pytest.mark.parametrize(
    ("name", "coding", "counts", "start"),
    [
        ("SC4001EC-Hypnogram.edf", None, (1997, 58, 250, 220, 125, 230), "1989-04-24 16:13:00"),
        ("remlogic_cap_brux1.txt", None, (106, 91, 482, 167, 179, 6), "2010-01-28 22:18:17"),
        ("noxturnal_fr_1.csv", None, (213, 66, 466, 364, 249, 139), "2016-01-15 22:30:00"),
        ("sub-1_task-Sleep_acq-psg_events.tsv", "boas", (200, 57, 398, 172, 87, 1), "None"),
        ("ucddb002_stage.txt", "ucddb", (121, 213, 172, 87, 155, 0), "None"),
        ("yasa_6hrs_hypno_30s.txt", None, (43, 22, 318, 182, 155, 0), "None"),
        ("made_domino.txt", None, (2, 1, 2, 2, 2, 1), "2021-03-17 23:57:00"),
        ("made_nsrr.xml", None, (2, 1, 2, 2, 2, 1), "None"),
        ("made_profusion.xml", None, (2, 1, 2, 2, 2, 1), "None"),
    ],
)
def test_real_samples(data_dir, name, coding, counts, start):
    path = data_dir / "formats/hypnogram" / name
    hypnogram = read_hypnogram(path, coding)
    found = Counter(hypnogram.stages.tolist())
    assert tuple(found[x] for x in (*stage_labels(5), "?")) == counts
    assert (hypnogram.onset, str(hypnogram.start_time)) == (0, start)
    if coding:
        with pytest.raises(InputError, match=f"coding=.*{coding}"):
            read_hypnogram(path)


def test_real_databases(data_dir, slpdb):
    names = np.array(["W", "N1", "N2", "N3", "N3", "R", "?"])
    paths = sorted(data_dir.glob("watch/*_psg.out"))
    assert len(paths) == 21
    for path in paths:
        expected = names[np.loadtxt(path)[:, 1].astype(int)]
        assert read_hypnogram(path, "walch") == Hypnogram(expected)
    changes = read_hypnogram(data_dir / "eeg/segment_stages.csv", "dynamo")
    assert (changes.onset, len(changes), words(changes)[:9]) == (10.01, 167, "R W N1 N2")
    assert read_hypnogram(data_dir / "slpdb/slp01a.st") == slpdb[0].hypnogram


NSRR = (
    "<PSGAnnotation><ScoredEvents><ScoredEvent><EventType/><EventConcept>Recording Start Time"
    "</EventConcept><ClockTime>00.00.00 23.59.00</ClockTime></ScoredEvent>"
    + "".join(
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{name}</EventConcept>"
        f"<Start>{start}</Start><Duration>{length}</Duration></ScoredEvent>"
        for kind, name, start, length in [
            ("Stages|Stages", "Wake|0", 0, 60),
            ("Respiratory", "Hypopnea", 90, 30),
            ("Stages|Stages", "Stage 2 sleep|2", 60, 30),
            ("Stages|Stages", "REM sleep|5", 120, 30),
        ]
    )
    + "</ScoredEvents></PSGAnnotation>"
)
# Each of these is W W N2 ? R.
FORMS = [
    "W\nW\nN2\n?\nR\n",
    'stage\nwake\nWake\nS2\n""\nrem\n',
    "W,W,N2,?,R",
    "W\nW\n2\nMT\nR\n",
    "Night of a sleeper\n\nSleep stage W\nSleep stage W\nSleep stage 2\nMovement time\nStage R",
    "Wach\r\rWach\r\rStadium 2\r\rArtefakt\r\rREM",
    "Éveil\nÉveil\nStade 2\nMouvement\nSommeil paradoxal\n",
    "# 0: Wake, 1: REM, 3: N2, 9: unscored\n0\n0\n3\n9\n1\n",
    "# W=5 N2=2 R=4\n5\n5\n2\nNaN\n4\n",
    ",0\n0,W\n1,W\n2,N2\n3,\n4,R\n",
    "Epoch;Stage\n1;W\n2;W\n3;N2\n5;R\n",
    "0 W\n30 W\n60 N2\n120 R\n",
    "0,0 Stage W\n30,0 Stage W\n60,0 Stage 2\n120,0 Stage R\n",
    "time,stage\n0,W\n60,N2\n71,Spike\n90,?\n120,R\n",
    "stage,duration\nW,60\nN2,30\n?,30\nR,30\n",
    "W\t0\t60\nN2\t60\t30\nR\t120\t30\n",
    "Subject,12\nAge,41\nonset,duration,stage\n0,60,W\n60,30,N2\n120,30,R\n",
    "start_epoch,end_epoch,stage\n1,2,W\n3,3,N2\n5,5,R\n",
    "*Duration_sec\t150\n*Datafile\ta.edf\nWake\t60\nN2\t90\nArt\t120\nREM\t150\n",
    "0,60,W\n60,90,N2\n120,150,R\n",
    "sep=;\nStart (min);Ende (min);Stadium\n0;1;W\n1;1,5;N2\n2;2,5;REM\n",
    "onset_ms,duration_ms,stage\n120000,30000,R\n0,60000,W\n60000,30000,N2\n",
    "onset\tduration\ttrial_type\tvalue\n0\t60\tW\t1\n3\t40\tMovement\t9\n60\t30\tN2\t2\n"
    "90\t30\tHypopnea\t7\n120\t30\tR\t3\n",
    'onset,stage,note\n0,W,"two\nlines"\n30,W\n60,N2\n120,R\n',
    "onset,duration,stage\n0,20,W\n20,20,W\n40,20,W\n60,20,N2\n80,20,N2\n120,20,R\n140,10,W\n",
    "<CMPStudyConfig><EpochLength>15</EpochLength><SleepStages>"
    + "".join(f"<SleepStage>{x}</SleepStage>" for x in "0000229955")
    + "</SleepStages></CMPStudyConfig>",
]
# And these start at 23:59.
CLOCKED = [
    NSRR,
    "timestamp,stage\n1704239940,W\n1704239970,W\n1704240000,N2\n1704240060,R\n",
    "Date, Time, Duration, Annotation\n01.01.01, 23.59.00, 60, W\n02.01.01, 00.00.00, 30, N2\n"
    "02.01.01, 00.01.00, 30, R\n",
    "Start,Event,Duration,Sleep\n23:59:00,Wake,60,Wake\n00:00:00,N2,30,N2\n"
    "00:00:20,Snore,30,N2\n00:01:00,REM,30,REM\n",
    "23:59:00,W\n23:59:30,W\n00:00:00,N2\n00:01:00,R\n",
    "11:59:00 PM W\n11:59:30 PM W\n12:00:00 AM N2\n12:01:00 AM R\n",
    "Start Time: 23:59:00\nRate: 30 s\n\n23:59:00,000; Wake\n23:59:30,000; Wake\n"
    "00:00:00,000; N2\n00:01:00,000; REM\n",
    "Date,Time,Stage\n1/2/2024,23:59:00,W\n1/2/2024,23:59:30,W\n1/3/2024,0:00:00,N2\n"
    "1/3/2024,0:01:00,R\n",
    "Start Time,End Time,Event\n[],[],[]\n2024-01-02T23:59:00,2024-01-03T00:00:00,Wake\n"
    "2024-01-03T00:00:00,2024-01-03T00:00:30,N2\n2024-01-03T00:01:00,2024-01-03T00:01:30,REM\n",
    "time,stage\n"
    + "".join(
        f"{45293 + (86340 + 30 * i) / 86400},{x}\n"
        for i, x in enumerate(["W", "W", "N2", "?", "R"])
    ),
]


@pytest.mark.parametrize("text", FORMS + CLOCKED)
def test_forms_and_encodings(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        hypnogram = read(text.encode(encoding))
        assert (words(hypnogram), hypnogram.onset) == ("W W N2 ? R", 0)
        start = hypnogram.start_time
        assert (start and start.time()) == (time(23, 59) if text in CLOCKED else None)


@pytest.mark.parametrize(
    ("text", "cause", "settled", "stages"),
    [
        ("1\n5\n", "coding=", {"coding": "ucddb"}, "R N3"),
        ("1\n5\n", "coding=", {"coding": "profusion"}, "N1 R"),
        ("1\n" * 6 + "5\n" * 6, "coding=", {"coding": "dreams"}, "N3 W"),
        ("1.0\n5.0\n", "coding=", {"coding": {1: "deep", "5": "Light"}}, "Deep Light"),
        ("Zz\nW\n", "'Zz'.*line 1", {"coding": {"zz": "N2"}}, "N2 W"),
        ("Not yet\nNot yet\nN1\n", "'Not yet'", {"coding": {"not yet": "W"}}, "W W N1"),
        ("0,30,W\n30,30,Zz\n60,30,R\n", "'Zz'", {"coding": {"Zz": None}}, "W ? R"),
        ("0,W\n60,Zz\n90,R\n", "'Zz'", {"coding": {"Zz": "N1"}}, "W W N1 R"),
        ("onset,anna,ben\n0,W,W\n30,N1,N2\n", "column=", {"column": "Ben"}, "W N2"),
        ("W\nSleep\nN2\n", "mix schemes", {"coding": {"Sleep": "?"}}, "W ? N2"),
        ("бодрствование\n".encode("cp1251") * 2, "encoding=", {"encoding": "cp1251"}, "W W"),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, text, cause, settled, stages):
    with pytest.raises(InputError, match=f"night.txt.*{cause}"):
        read(text)
    assert words(read(text, **settled)) == stages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,60,W\n30,60,N2\n", "overlaps"),
        ("12:59:00,W\n12:59:30,W\n01:00:00,N1\n", "goes back"),
        ("23:58,W\n23:58,W\n23:59,N1\n23:59,N1\n", "lack their seconds"),
        ("time,stage\n0,W\n0.5,W\n1,N1\n1.5,N2\n", "not be seconds"),
        ("time,stage\n" + "".join(f"{i},{'WR'[i % 3 > 0]}\n" for i in range(99)), "not be seconds"),
        ("onset,stage\n" + "".join(f"{i * 3000},W\n" for i in range(9)), "not be seconds"),
        ("onset,stage\n#DIV/0!,W\n30,W\n", "Line 2"),
        ("onset,stage\nlate,W\nlater,W\n", "start time"),
        (("W\n" * 900 + "N1\n" * 30 + "R\n" * 60) * 3, "epoch_s=1"),
        ("onset,stage\n", "no rows"),
        ('<!DOCTYPE a [<!ENTITY e "0">]><a><SleepStage>&e;</SleepStage></a>', "entities"),
        (NSRR[:-9], "not valid XML"),
    ],
    ids=lambda x: x[:20],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "0,1e12,W\n",
        "0,30,W\n1e300,30,R\n",
        "Rate: 99999999999 s\nW\n",
        NSRR.replace(">120<", ">9e9<"),
        "<a><EpochLength>1e9</EpochLength><SleepStage>0</SleepStage></a>",
    ],
)
def test_a_claim_over_the_limit_is_refused_without_the_allocation(read, text):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


def test_a_named_coding_must_agree_with_the_file(read):
    text = "# 0: Wake, 1: N1\n0\n1\n"
    with pytest.raises(InputError, match="file says that 1 is N1"):
        read(text, "ucddb")
    assert words(read(text, {1: "R"})) == "W R"


def test_what_could_shift_the_stages_is_a_warning(read):
    with pytest.warns(InputWarning, match="Line 2 is empty"):
        assert words(read("W\n\nN1\nR\n")) == "W N1 R"
    assert words(read("W\n\nN1\nR\n", {"": "?"})) == "W ? N1 R"
    with pytest.warns(InputWarning, match="out of step"):
        assert words(read("0,30,W\n30,30,N1\n100,30,R\n")) == "W N1 ? R"


def test_a_change_within_deep_sleep_is_no_repeat(read):
    assert words(read("0,S2\n30,S3\n60,S4\n120,S0\n")) == "N2 N3 N3 N3 W"


def test_late_starts_and_unsure_dates(read):
    assert read("onset,stage\n307.5,W\n337.5,W\n").onset == 307.5
    assert read("onset,stage\n00:10:00,W\n").onset == 600
    assert read("epoch,stage\n11,W\n12,W\n").onset == 300
    assert read("01/02/2024 22:00:00,W\n").start_time == datetime(1985, 1, 1, 22)
    assert read(CLOCKED[7]).start_time == datetime(2024, 1, 2, 23, 59)
    assert (
        read('onset,duration,stage\n990,30,W\n"1,020",30,W\n"1,050",30,W\n"1,080",30,R').onset
        == 990
    )


@pytest.mark.parametrize("sidecar", ["sub-1/sub-1_task-a_events.json", "task-a_events.json"])
def test_a_bids_sidecar_gives_the_coding(tmp_path, sidecar):
    (tmp_path / "sub-1").mkdir()
    (tmp_path / "dataset_description.json").write_text("{}")
    path = tmp_path / "sub-1/sub-1_task-a_events.tsv"
    path.write_text("onset\tduration\tvalue\n0\t30\t1\n30\t30\t2\n")
    (tmp_path / sidecar).write_text(json.dumps({"value": {"Levels": {"1": "Wake", "2": "REM"}}}))
    assert words(read_hypnogram(path)) == "W R"


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Scored in March"])
    sheet = book.create_sheet("Night")
    for row in (["Time", "Stage"], [time(23, 59, 30), 0], [time(0), 0], [time(0, 0, 30), 4]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert words(read_hypnogram(tmp_path / "a.xlsx", "yasa")) == "W W R"
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="sheet="):
        read_hypnogram(tmp_path / "a.xlsx", "yasa")
    assert words(read_hypnogram(tmp_path / "a.xlsx", "yasa", sheet="Night")) == "W W R"


def test_wfdb_codes_need_a_coding(tmp_path, wfdb):
    (tmp_path / "a.hea").write_text("a 0 100 9000\n")
    notes = ["0", "5"]
    wfdb.wrann(
        "a", "st", np.array([3000, 6000]), ['"'] * 2, aux_note=notes, write_dir=str(tmp_path)
    )
    with pytest.raises(InputError, match="coding="):
        read_hypnogram(tmp_path / "a.st")
    assert read_hypnogram(tmp_path / "a.st", "rk") == Hypnogram(["W", "R"], onset=30)


def test_stages_among_a_recordings_annotations(tmp_path):
    def write(*annotations):
        signal = edfio.EdfSignal(np.arange(120.0), 1, label="SpO2")
        listed = [edfio.EdfAnnotation(*x) for x in annotations]
        edfio.Edf([signal], starttime=time(22, 0, 0, 250_000), annotations=listed).write(path)

    path = tmp_path / "a.edf"
    write((30, 60, "Sleep stage W"), (41, None, "Lights off"), (90, 30, "Sleep stage N1"))
    expected = Hypnogram(["W", "W", "N1"], onset=30)
    assert read_recording(path).hypnogram == read_hypnogram(path) == expected
    assert read_recording(path, stages=False).hypnogram is None
    write((12, None, "awake"))
    assert read_recording(path).hypnogram is None
    write((0, 60, "Sleep stage W"), (30, 60, "Sleep stage R"))
    with pytest.warns(InputWarning, match="overlaps"):
        assert read_recording(path).hypnogram is None


@st.composite
def hypnograms(draw):
    classes = stage_labels(draw(st.integers(2, 5)))
    stages = draw(st.lists(st.sampled_from([*classes, "?"]), min_size=1, max_size=12))
    rng = np.random.default_rng(draw(st.integers(0, 9)))
    probabilities = rng.dirichlet(np.ones(len(classes)), len(stages))
    probabilities[np.array(stages) == "?"] = np.nan
    return Hypnogram(
        stages,
        onset=draw(st.sampled_from([0, 1, 30, -45.5, 10.01, 0.1 + 0.2, 86400 / 7, 1.125])),
        start_time=draw(st.none() | st.datetimes(datetime(1990, 1, 1), datetime(2080, 1, 1))),
        classes=classes,
        probabilities=draw(st.sampled_from([None, probabilities])),
        quality=draw(st.sampled_from([None, rng.random(len(stages))])),
    )


@settings(max_examples=150)
@given(hypnograms(), st.sampled_from([".csv", ".tsv", ".edf"]))
def test_round_trip(tmp_path_factory, hypnogram, suffix):
    path = tmp_path_factory.getbasetemp() / f"round{suffix}"
    write_hypnogram(hypnogram, path)
    back = read_hypnogram(path)
    assert back == hypnogram
    if hypnogram.start_time is None:
        assert back.start_time is None
    else:
        assert abs(back.start_time - hypnogram.start_time) <= timedelta(microseconds=1)
    if suffix == ".edf":
        peer = edfio.read_edf(path).annotations
        assert [x.text.split()[-1] for x in peer] == hypnogram.stages.tolist()
    else:
        assert back.classes == hypnogram.classes
        assert_array_equal(back.probabilities, hypnogram.probabilities)
        assert_array_equal(back.quality, hypnogram.quality)


def test_an_input_is_never_replaced(tmp_path):
    write_edf(Recording.from_arrays(spo2=([97, 96], 1)), tmp_path / "a.edf")
    (tmp_path / "a.csv").write_text("W\n")
    for name in ("a.edf", "a.csv"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match="would replace"):
            write_hypnogram(Hypnogram(["R"]), tmp_path / name, inputs=[tmp_path / "a.csv"])
        assert (tmp_path / name).read_bytes() == before


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    hypnogram = Hypnogram(["W", "Sleep"], probabilities=np.eye(2), start_time=datetime(2024, 1, 2))
    for name in ("a.csv", "a.edf"):
        write_hypnogram(hypnogram, folder / name)
    return [x.encode() for x in FORMS + CLOCKED] + [
        x.read_bytes() for x in sorted(folder.iterdir())
    ]


PIECES = [
    *b'\n \t , ; " : . - # 0 9 1e99 -1e308 1e-99 nan W ? \0 \xff < & 99:99 1/1/0001'.split(b" "),
    b" ",
    b"",
]


@settings(max_examples=600)
@given(
    st.integers(0, 999),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(PIECES)), max_size=5
    ),
    st.sampled_from([None, "yasa"]),
)
def test_mangled_files_raise_nothing_but_input_error(read, originals, which, edits, coding):
    raw = originals[which % len(originals)]
    for at, size, piece in edits:
        at %= len(raw) + 1
        raw = raw[:at] + piece + raw[at + size :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            assert len(read(raw, coding))
        except InputError as error:
            assert "night.txt" in str(error)


def test_a_title_and_an_empty_cell_above_the_name_of_a_single_column(read):
    assert words(read('Night report\n""\nstage\nW\n""\nN1\n')) == "W ? N1"


@pytest.mark.parametrize("onsets", [(90, 60, 30, 0), (120, 90, 60, 30), (60, 0, 90, 30)])
def test_onsets_out_of_order_are_not_taken_for_durations(read, onsets):
    rows = zip(onsets, ["W", "N1", "N2", "R"], strict=True)
    with pytest.raises(InputError, match="no onsets or durations"):
        read("".join(f"{onset} {stage}\n" for onset, stage in rows))
