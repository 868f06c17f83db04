import math
import warnings
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiosleep.core import Hypnogram, InputError, InputWarning, Recording
from cardiosleep.datasets._folder import load_folder
from cardiosleep.datasets._subjects import describe
from cardiosleep.io import write_edf, write_hypnogram

RR = "1000\n" * 60


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def nights(*names):
    return {f"{n}{end}": x for n in names for end, x in ((".txt", RR), ("_stages.csv", "W\nR\n"))}


@pytest.mark.parametrize(
    ("recording", "hypnogram"),
    [
        ("a.txt", "a.csv"),
        ("a.txt", "A-Hypnogram.edf"),
        ("a_rr.txt", "a.stages.txt"),
        ("sub-1_ecg.txt", "sub-1_events.tsv"),
        ("rr/a.txt", "scored/a.txt"),
        ("SC4001E0-PSG.txt", "SC4001EC-Hypnogram.edf"),
    ],
)
def test_pairs_by_name(tmp_path, recording, hypnogram):
    fill(tmp_path, {recording: RR, hypnogram: "", "README.md": "", ".DS_Store": "x"})
    write_hypnogram(Hypnogram(["W", "R"]), tmp_path / hypnogram)
    (night,) = load_folder(tmp_path)
    assert night.hypnogram == Hypnogram(["W", "R"])
    assert night.subject == night.name == (tmp_path / recording).stem


def test_clocks_codings_and_wfdb_annotations(tmp_path):
    start = datetime(2024, 1, 1, 23, 59)
    write_edf(Recording.from_arrays(spo2=([97] * 180, 1), start_time=start), tmp_path / "a.edf")
    fill(tmp_path, {"a_stages.txt": "00:00:30,1\n", "b.hea": "b 0 10 600\n"})
    (tmp_path / "b.atr").write_bytes(np.array([1 << 10 | 10] * 59 + [0], "<u2").tobytes())
    (tmp_path / "b.st").write_bytes(
        np.array([22 << 10, 63 << 10 | 1, ord("2"), 0], "<u2").tobytes()
    )
    a, b = load_folder(tmp_path, coding="ucddb")
    assert (a.hypnogram, b.hypnogram) == (Hypnogram(["R"], onset=90), Hypnogram(["N2"]))


def test_names_that_recur_get_their_folder(tmp_path):
    fill(tmp_path, nights("p/1/n", "q/1/n"))
    assert [night.subject for night in load_folder(tmp_path)] == ["p/1/n", "q/1/n"]
    fill(tmp_path, {"subjects.csv": "file,subject\nq\\1\\n.txt,y\np/1/n,x\n"})
    assert [night.subject for night in load_folder(tmp_path)] == ["x", "y"]


def test_every_file_left_out_is_named(tmp_path):
    fill(tmp_path, nights("a") | {"b.txt": RR, "c_stages.csv": "W\n", "d.xyz": "?"})
    with pytest.warns(InputWarning, match=r"(?s)b\.txt.*c_stages\.csv.*d\.xyz"):
        assert len(load_folder(tmp_path)) == 1


def test_faults_are_reported_together_or_skipped(tmp_path):
    fill(tmp_path, nights("a", "b", "c") | {"b_stages.csv": "0\n1\n", "c_hyp.csv": "R\nR\n"})
    with pytest.raises(InputError, match=r"(?s)b_stages.*coding=.*c_hyp.*hypnograms="):
        load_folder(tmp_path)
    with pytest.warns(InputWarning, match="b_stages"):
        assert [night.name for night in load_folder(tmp_path, on_error="warn")] == ["a"]
    assert len(load_folder(tmp_path, coding="yasa", hypnograms="*_stages.csv")) == 3


def test_a_stagers_output_is_not_taken_silently(tmp_path):
    fill(tmp_path, {"a.txt": RR, "a_stages.csv": "onset,stage,p_W,p_Sleep\n0,W,1,0\n"})
    with pytest.warns(InputWarning, match="stager's output"):
        load_folder(tmp_path)


@pytest.mark.parametrize("name", ["", "absent"])
def test_nothing_to_load(tmp_path, name):
    with pytest.raises(InputError, match=r"No recording|no such folder"):
        load_folder(tmp_path / name)


TABLES = [
    "recording,subject,night,AHI,BMI\ns1_n1,s1,1,3.5,\ns1_n2,s1,2,12,\ns10_n1,s10,1,0,31\n",
    "Our cohort\n\nbmi;Ahi (1/h);Subject ID;File\nn/a;3,5;s1;s1_n1.txt\n;12;s1;S1_N2.txt\n"
    "31;0;s10;data/s10_n1.txt\n",
    "subject,night,AHI,BMI\ns1,2,12\ns1,1,3.5\ns10,1,0,31\n",
]


@pytest.mark.parametrize("table", TABLES)
def test_subject_table(tmp_path, table):
    fill(tmp_path, nights("s1_n1", "s1_n2", "s10_n1") | {"Subjects.csv": table})
    found = {night.name: night for night in load_folder(tmp_path)}
    facts = {name: (x.subject, x.covariates["ahi"]) for name, x in found.items()}
    assert facts == {"s1_n1": ("s1", 3.5), "s1_n2": ("s1", 12), "s10_n1": ("s10", 0)}
    assert math.isnan(found["s1_n1"].covariates["bmi"])
    assert len({night.subject for night in load_folder(tmp_path, subjects=False)}) == 3


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("file,subject\nb,x\n", "No row fits a"),
        ("file,subject\na,x\na,y\n", "both fit"),
        ("file,subject\na,x\nb,X\n", "one way"),
        ("file,subject,age\na,x,old\n", "Line 2: the age"),
        ("file,subject,bmi\na,x,22,5\n", "more cells"),
        ("file,subject\na,Ïîíå\n", "encoding="),
        ("age\n3\n", "No column"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"subjects.csv.*{cause}"):
        load_folder(fill(tmp_path, nights("a") | {"subjects.csv": table}))


@settings(max_examples=150)
@given(st.sampled_from(TABLES), st.integers(0, 99), st.integers(0, 20), st.text('\n,;" 1s\0é#'))
def test_a_mangled_table_raises_nothing_but_input_error(tmp_path_factory, table, at, size, piece):
    path = tmp_path_factory.getbasetemp() / "mangled.csv"
    path.write_bytes((table[:at] + piece + table[at + size :]).encode())
    night = Recording.from_arrays(beats=[1, 2], name="s1_n1", subject="s1_n1")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            assert describe([night], path, None, known=False)[0].subject
        except InputError as error:
            assert "mangled.csv" in str(error)


@pytest.mark.parametrize(("name", "n_nights", "n_subjects"), [("slpdb", 18, 16), ("ucddb", 15, 15)])
def test_known_databases_get_their_own_subjects(data_dir, name, n_nights, n_subjects):
    found = load_folder(data_dir / name)
    assert (len(found), len({night.subject for night in found})) == (n_nights, n_subjects)
