from datetime import datetime, time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.cli import _stage, main


@pytest.fixture
def edf(tmp_path):
    cs.io.write_edf(cs.datasets.simulate_night(hours=0.25, channels="ecg"), tmp_path / "night.edf")
    return "night.edf"


def test_writes_what_the_library_gives(edf):
    assert main(["stage", edf, "--stages", "3"]) == 0
    table = pd.read_csv("night_staged.csv")
    expected = cs.load_stager(stages=3).stage(cs.read_recording(edf))
    assert list(table)[:6] == ["onset", "stage", "p_W", "p_NREM", "p_R", "quality"]
    assert table.stage.tolist() == expected.stages.tolist()
    np.testing.assert_allclose(table.filter(like="p_"), expected.probabilities, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "n_epochs"), [("formats/edf/somnoscreen_psg_15min.edf", 30), ("slpdb/slp60.hea", 710)]
)
def test_stages_real_files(data_dir, name, n_epochs):
    assert main(["stage", str(data_dir / name), "-o", "out.csv"]) == 0
    table = pd.read_csv("out.csv")
    assert table.onset.tolist() == list(range(0, 30 * n_epochs, 30))
    assert table.stage.isin(["W", "Light", "Deep", "R"]).mean() > 0.95


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["stage", "absent.edf"], "absent.edf"),
        (["stage", "night.edf", "--ecg", "Lead IX"], "Lead IX"),
        (["stage", "night.edf", "-o", "night.edf"], "input"),
        (["stage", "night.edf", "-o", "night.edf/out.csv"], "night.edf"),
        (["stage", "night.edf", "-o", "out.xlsx"], "out.xlsx"),
        (["stage", "night.edf", "--model", "night.edf"], "night.edf"),
        (["stage", "night.edf", "--report", "night.edf"], ".html"),
        (["stage", "night.edf", "--reference", "night.edf"], "--report"),
        (["stage", "night.edf", "--lights-off", "9000"], "lights"),
        (["stage", "night.edf", "--source", "ppg"], "ppg"),
        (["stage", "night.edf", "other/night.edf"], "both be written"),
        (["features", "night.edf", "-o", "out.txt"], ".parquet"),
        (["features", "night.edf", "--window", "0"], "window"),
        (["features", "night.edf", "--set", "sady2013"], "ppg"),
        (["reproduce", "werteni2014", "--data", "nowhere"], "nowhere"),
    ],
)
def test_bad_input_gives_one_line_and_loses_nothing(edf, tmp_path, capsys, arguments, cause):
    before = (tmp_path / edf).read_bytes()
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("cardiosleep: error:")
    assert cause in line
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_file_without_a_heart_signal_is_refused(data_dir, capsys):
    assert main(["stage", str(data_dir / "formats/edf/short_psg.edf")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "short_psg" in line
    assert "ecg" in line.lower()


def test_lights_and_a_report_with_a_reference(folder, tmp_path):
    reference = ["--reference", f"{folder}/n0_stages.csv"]
    assert main(["stage", f"{folder}/n0.edf", "--lights-off", "600", "--report", *reference]) == 0
    expected = cs.load_stager().stage(cs.read_recording(f"{folder}/n0.edf"), lights_off=600)
    assert cs.read_hypnogram("n0_staged.csv") == expected
    assert "kappa" in (tmp_path / "n0_staged.html").read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(
    ("text", "moment"),
    [("90", 90), ("7:05", time(7, 5)), ("2024-03-01T23:15", datetime(2024, 3, 1, 23, 15))],
)
def test_forms_of_time(text, moment):
    assert _stage._moment(text) == moment


def test_takes_a_plain_pipeline_as_the_model(folder):
    data = cs.datasets.make_dataset(cs.datasets.load_folder(folder), stages=2)
    model = make_pipeline(cs.studies.werteni2014.make_features(), SimpleImputer(), GaussianNB())
    cs.save_model(model.fit(data.data, data.target), "model.skops")
    assert main(["stage", f"{folder}/n0.edf", "--model", "model.skops"]) == 0
    table, night = pd.read_csv("n0_staged.csv"), data.data.recordings[0]
    assert table.stage.tolist() == model.predict(night).tolist()
    np.testing.assert_allclose(table[["p_Sleep", "p_W"]], model.predict_proba(night))


def test_messages_name_options_and_not_keywords(folder, capsys):
    Path("codes.txt").write_text("0\n1\n2\n")
    arguments = ["stage", f"{folder}/n0.edf", "--report", "--reference", "codes.txt"]
    assert main(arguments) == 1
    assert "--coding=" in capsys.readouterr().err
    assert main([*arguments, "--coding", "0=W,1=N2,2=R"]) == 0
