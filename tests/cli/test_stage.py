import numpy as np
import pandas as pd
import pytest

import cardiosleep as cs
from cardiosleep.cli import main


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def edf(tmp_path):
    cs.io.write_edf(cs.datasets.simulate_night(hours=0.25, channels="ecg"), tmp_path / "night.edf")
    return "night.edf"


def test_writes_what_the_library_gives(edf):
    assert main(["stage", edf, "--stages", "3"]) == 0
    table = pd.read_csv("night_stages.csv")
    expected = cs.load_stager(stages=3).stage(cs.read_recording(edf))
    assert list(table) == ["onset", "stage", "p_W", "p_NREM", "p_R", "quality"]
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
