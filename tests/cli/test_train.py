from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import cardiosleep as cs
from cardiosleep.cli import main
from cardiosleep.core import merge_stages
from cardiosleep.staging import PersonalStager


def kappas(data, predicted, rows=slice(None)):
    true, groups = merge_stages(data.target, 3)[rows], data.groups[rows]
    return [cohen_kappa_score(true[groups == g], predicted[groups == g]) for g in ("a", "=b", "c")]


@pytest.fixture
def data(folder):
    return cs.datasets.make_dataset(cs.datasets.load_folder(folder))


def test_a_trained_model_stages_as_the_library_does(folder, data):
    assert main(["train", "--data", folder, "--stages", "3", "-o", "model.skops"]) == 0
    assert main(["stage", f"{folder}/n0.edf", "--model", "model.skops"]) == 0
    expected = cs.SleepStager(3).fit(data.data, data.target).stage(data.data.recordings[0])
    written = cs.read_hypnogram("n0_staged.csv")
    np.testing.assert_allclose(written.probabilities, expected.probabilities, atol=1e-6)
    assert main(["stage", f"{folder}/n0.edf", "--model", "model.skops", "--stages", "4"]) == 1


def test_personalising_takes_one_subject(folder, data):
    assert main(["train", "--data", folder, "--personalise", "c", "-o", "c.skops"]) == 0
    own = data.groups == "c"
    expected = PersonalStager().fit(data.data[own], data.target[own]).predict_proba(data.data)
    np.testing.assert_allclose(cs.load_model("c.skops").predict_proba(data.data), expected)


def test_evaluates_the_bundled_model(folder, data, capsys):
    assert main(["evaluate", "--data", folder, "--stages", "3", "-o", "nights.csv"]) == 0
    table = pd.read_csv("nights.csv")
    assert table.kappa.tolist() == pytest.approx(kappas(data, cs.load_stager(3).predict(data.data)))
    assert table.subject.tolist() == ["a", "'=b", "c"]
    assert "not trained on" in capsys.readouterr().out


def test_evaluates_in_folds_by_subject(folder, data):
    assert main(["evaluate", "--data", folder, "--stages", "3", "--folds", "3", "-o", "n.csv"]) == 0
    folds = {"groups": data.groups, "cv": LeaveOneGroupOut()}
    predicted = cross_val_predict(cs.SleepStager(3), data.data, data.target, **folds)
    assert pd.read_csv("n.csv").kappa.tolist() == pytest.approx(kappas(data, predicted))


def test_evaluates_personalising_on_the_later_two_thirds(folder, data):
    assert (
        main(["evaluate", "--data", folder, "--stages", "3", "--personalise", "-o", "n.csv"]) == 0
    )
    later, predicted = data.data.onsets >= 1200, []
    for own in (data.groups == subject for subject in ("a", "=b", "c")):
        model = PersonalStager(3).fit(data.data[own & ~later], data.target[own & ~later])
        predicted.extend(model.predict(data.data[own & later]))
    expected = kappas(data, np.array(predicted), later)
    assert pd.read_csv("n.csv").kappa.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "-o", "data/n0.edf"], ".skops"),
        (["train", "-o", "absent/model.skops"], "folder that exists"),
        (["train", "-o", "m.skops", "--personalise"], "=b, a, c"),
        (["train", "-o", "m.skops", "--model", "m.skops"], "--personalise"),
        (["evaluate", "--folds", "4"], "which is 3"),
        (["evaluate", "-o", "data/n0_stages.csv"], "replace an input"),
    ],
)
def test_bad_arguments(folder, capsys, arguments, cause):
    assert main([*arguments, "--data", folder]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in Path().iterdir()] == ["data"]
