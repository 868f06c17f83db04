import shutil

import pytest

import cardiosleep as cs


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def _cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for i, night in enumerate(cs.datasets.simulate_cohort(3, hours=1, channels="ecg")):
        cs.io.write_edf(night, folder / f"n{i}.edf")
        cs.io.write_hypnogram(night.hypnogram, folder / f"n{i}_stages.csv")
    (folder / "subjects.csv").write_text("recording,subject,AHI\nn0,a,3\nn1,=b,20\nn2,c,30\n")
    return folder


@pytest.fixture
def folder(_cohort, tmp_path):
    """Three simulated nights of ECG, with hypnograms and a subject table."""
    return str(shutil.copytree(_cohort, tmp_path / "data"))
