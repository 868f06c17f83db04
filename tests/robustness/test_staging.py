"""Every fault against the bundled stager, and a stage that training lacks against every model."""

import functools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import is_classifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.core import InputWarning
from cardiosleep.preprocessing import RRCleaner

from .._discovery import ON_EPOCHS, ON_TABLES, build
from ._faults import STUDIES, night


@functools.cache
def staged(fault):
    """Return the hypnogram, after checking that there was one warning at most."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hypnogram = cs.load_stager().stage(night(fault))
    assert [warning.category for warning in caught] in ([], [InputWarning])
    return hypnogram


@pytest.mark.parametrize(
    "fault",
    ["inverted", "read-only columns", "short hypnogram", "long hypnogram", "SpO2 0", "SpO2 -1"],
)
def test_the_same_beats_give_the_same_probabilities(fault):
    assert_allclose(staged(fault).probabilities, staged("none").probabilities, atol=1e-6)


@pytest.mark.parametrize(
    "fault", ["integers", "clipped", "tall T", "50 Hz", "60 Hz", "polarity", "gain"]
)
def test_a_distorted_ecg_gives_the_same_stages(fault):
    assert "?" not in staged(fault).stages
    assert np.mean(staged(fault).stages == staged("none").stages) >= 0.9


@pytest.mark.parametrize("fault", ["flat", "NaN", "noise"])
def test_only_the_blank_is_unscored(fault):
    assert_array_equal(np.flatnonzero(staged(fault).stages == "?"), np.arange(18, 32))
    assert np.mean(staged(fault).stages == staged("NaN").stages) >= 0.9


@pytest.mark.parametrize("fault", ["0 beats", "2 beats"])
def test_fewer_than_three_beats_are_not_staged(fault):
    assert staged(fault).stages.tolist() == ["?"] * 50


def test_short_recordings():
    assert len(staged("2 min").stages) == 4
    assert "?" not in staged("2 min").stages
    with pytest.raises(cs.InputError, match="30 s"):
        cs.load_stager().stage(night("10 s"))


def test_each_bad_recording_gets_one_warning_at_most():
    names = ["0 beats", "2 beats", "noise"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cs.load_stager().predict([night(name).replace(name=name) for name in names])
    titles = [str(warning.message).partition(":")[0] for warning in caught]
    assert len(titles) == len(set(titles))
    assert set(titles) <= set(names)


@pytest.mark.parametrize("name", ON_TABLES)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_table_model_gets_the_other_stages_right_when_one_is_absent(name):
    """Only the last of three subjects has N3, so one training fold lacks it."""
    code, groups = np.r_[np.arange(96) % 3, np.arange(64) % 4], np.repeat([0, 1, 2], [48, 48, 64])
    y = np.array(["W", "N2", "R", "N3"])[code]
    X = np.column_stack([code % 2, code // 2]) + np.random.default_rng(0).normal(0, 0.05, (160, 2))
    model = build(name)
    if not is_classifier(model):
        model = make_pipeline(model, NearestCentroid())
    found = cross_val_predict(model, 6 * X - 3, y, groups=groups, cv=LeaveOneGroupOut())
    assert "N3" not in found[groups == 2]
    assert np.mean(found[y != "N3"] == y[y != "N3"]) > 0.95


@functools.cache
def cohort(channels):
    """Return three nights, of which only the last has REM sleep."""
    runs = [["W", "N2", "N3", "N2", "W", "N3"]] * 2 + [["W", "N2", "N3", "R", "W", "R"]]
    return [
        cs.datasets.simulate_night(
            stages=np.repeat(stages, 20), channels=channels, ahi=0, random_state=seed
        )
        for seed, stages in enumerate(runs)
    ]


@pytest.mark.parametrize("name", [name for name in ON_EPOCHS if is_classifier(build(name))])
def test_a_model_of_epochs_never_answers_a_stage_that_it_has_not_seen(name):
    data = cs.datasets.make_dataset(RRCleaner().transform(cohort(("beats",))), stages=5)
    train = data.data.recording_index < 2
    model = build(name).fit(data.data[train], data.target[train])
    seen = len(model.classes_)
    proba = model.predict_proba(data.data[~train])
    # A personal stager starts from the bundled one, which knows every stage.
    assert "R" not in model.predict(data.data[~train]) or name == "PersonalStager"
    assert proba.shape == ((~train).sum(), seen)
    assert_allclose(proba.sum(axis=1), 1, atol=1e-6)
    assert model.score(data.data[train], data.target[train]) > 0.6


# The smallest run of each study that still passes through its choices and its tables.
QUICK = {
    "ebrahimi2015": {"signals": "hrv", "select": False, "grid": "coarse", "folds": 3},
    "ebrahimi2017": {"signals": "hrv", "select": False, "lengths_s": [30], "folds": 3},
    "redmond2006": {"signals": "hrv", "n_repeats": 1},
    "sady2013": {
        "signals": "airflow",
        "covariates": False,
        "stages": 3,
        "ablations": False,
        "n_draws": 1,
    },
    "werteni2014": {"classifiers": ["elm"], "features": ["hrv"]},
}


@pytest.mark.parametrize("protocol", ["unbiased", "paper"])
@pytest.mark.parametrize("study", STUDIES)
def test_a_study_runs_when_one_subject_alone_has_a_stage(study, protocol):
    result = STUDIES[study].evaluate(
        cohort(("beats", "airflow")), protocol=protocol, **QUICK[study]
    )
    summary = result.tables["summary"]
    assert summary["accuracy_pct"].astype(float).between(0, 100).all()
    assert np.isfinite(summary["kappa"].astype(float)).all()
    assert summary["kappa"].max() > 0.1
