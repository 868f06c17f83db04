import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cardiosleep as cs
from cardiosleep.batch import _run
from cardiosleep.cli import main
from cardiosleep.staging._recipe import default_classifiers


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


def last_line(capsys):
    return capsys.readouterr().out.splitlines()[-1]


def test_one_bad_file_is_reported_and_the_rest_finish(folder, capsys):
    Path(folder, "n1.edf").write_bytes(b"0       broken")
    before = contents(folder)
    assert main(["stage", folder, "-o", folder]) == 1
    out, err = capsys.readouterr()
    assert out.endswith("2 written, 0 done before, 1 failed\n")
    assert ["n1.edf" in line for line in err.splitlines()] == [True]
    after = contents(folder)
    assert after.keys() - before.keys() == {"n0_staged.csv", "n2_staged.csv"}
    assert before.items() <= after.items()
    assert main(["stage", folder, "-o", folder]) == 1
    assert last_line(capsys) == "0 written, 2 done before, 1 failed"


def test_an_interrupted_run_goes_on_and_ends_as_an_unbroken_one(folder, capsys, monkeypatch):
    assert main(["stage", folder, "-o", "whole"]) == 0
    attempt = _run._attempt

    def interrupted(job, task):
        if task.name == "n2":
            raise KeyboardInterrupt
        return attempt(job, task)

    with monkeypatch.context() as patch:
        patch.setattr(_run, "_attempt", interrupted)
        assert main(["stage", folder, "-o", "out"]) == 130
    assert main(["stage", folder, "-o", "out"]) == 0
    assert last_line(capsys) == "1 written, 2 done before, 0 failed"
    assert contents("out") == contents("whole")


def test_what_changed_is_done_again(folder, capsys):
    def run(*options):
        assert main(["stage", folder, "-o", "out", *options]) == 0
        return last_line(capsys).split()[0]

    assert run() == "3"
    os.utime(f"{folder}/n0.edf", (1, 1))
    Path("out/n1_staged.csv").write_text("cut off")
    assert [run(), run(), run("--stages", "2"), run(), run("--force")] == ["2", "0", "3", "3", "3"]


def test_subfolders_recur_in_the_output(folder):
    Path(folder, "visit2").mkdir()
    shutil.copy(f"{folder}/n1.edf", f"{folder}/visit2/n0.edf")
    assert main(["stage", folder, "-o", "out", "--pattern", "n0*", "--format", "parquet"]) == 0
    table = pd.read_parquet("out")
    assert table.recording.value_counts().to_dict() == {"n0": 120, "visit2/n0": 120}


@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_features_are_those_of_the_library(folder, extension):
    options = ["--set", "werteni2014", "--format", extension, "--cache", "cache"]
    assert main(["features", folder, "-o", "out", *options]) == 0
    table = getattr(pd, f"read_{extension}")(f"out/n1_features.{extension}")
    steps = cs.studies.werteni2014.make_features()
    assert list(table) == ["recording", "onset", *steps.get_feature_names_out()]
    expected = steps.fit_transform(cs.read_recording(f"{folder}/n1.edf"))
    np.testing.assert_allclose(table.iloc[:, 2:], expected)
    assert len(list(Path("cache").rglob("output.pkl"))) == 3


@pytest.mark.parametrize("name", ["hrv", "stager", "ebrahimi2015", "ebrahimi2017"])
def test_feature_sets_fill_their_columns(folder, name):
    assert main(["features", f"{folder}/n0.edf", "--set", name]) == 0
    table = pd.read_csv("n0_features.csv")
    assert len(table) == 120
    assert table.notna().mean().min() > 0.9


def test_the_stager_set_has_all_that_the_stager_scales(folder):
    assert main(["features", f"{folder}/n0.edf", "--set", "stager"]) == 0
    parts = default_classifiers(0)[0].get_params().values()
    scaled = [part.features for part in parts if isinstance(part, cs.features.NightScaler)]
    names = {name for step in scaled for name in step.get_feature_names_out()}
    assert set(pd.read_csv("n0_features.csv")) == {"recording", "onset", *names}


def test_a_name_stays_text_in_csv(folder):
    shutil.copy(f"{folder}/n0.edf", "=1+1.edf")
    assert main(["features", "=1+1.edf", "-o", "out.csv"]) == 0
    assert set(pd.read_csv("out.csv").recording) == {"'=1+1"}


def test_processes_give_the_serial_output(folder):
    assert main(["features", folder, "-o", "serial"]) == 0
    assert main(["features", folder, "-o", "parallel", "--jobs", "2"]) == 0
    assert contents("parallel") == contents("serial")
