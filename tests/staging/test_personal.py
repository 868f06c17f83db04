import pickle

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import KFold, cross_val_predict

import cardiosleep as cs
from cardiosleep.core import InputWarning
from cardiosleep.datasets import load_ucddb, make_dataset, simulate_night
from cardiosleep.staging import PersonalStager
from cardiosleep.staging._correction import fit_correction


def night_of(seed, channel="beats"):
    return simulate_night(2, channels=channel, subject="s1", random_state=seed)


@pytest.fixture(scope="module")
def data():
    return make_dataset(night_of(0), stages=3)


def test_the_correction_is_the_mode_of_the_gaussian_process_posterior():
    rng = np.random.default_rng(0)
    grids = [30.0 * np.arange(25), np.cumsum(rng.uniform(30, 200, 15))]
    logits, table = rng.normal(size=(40, 3)), rng.normal(size=(40, 4))
    rows, codes = rng.choice(40, 12), rng.integers(3, size=12)
    weights, drift = fit_correction(logits, table, grids, rows, codes)
    residuals = np.eye(3)[codes] - softmax((logits + table @ weights + drift)[rows], axis=1)
    t, night = np.concatenate(grids), np.repeat([0, 1], [25, 15])
    kernel = 10 * np.exp(-np.abs(t[:, None] - t) / 300) * (night[:, None] == night)
    np.testing.assert_allclose(drift, kernel[:, rows] @ residuals, atol=0.02)
    np.testing.assert_allclose(weights, table[rows].T @ residuals, atol=0.02)


def test_later_nights_gain_and_get_nothing_from_the_memory(data):
    later = make_dataset(night_of(1), stages=3)
    model = pickle.loads(pickle.dumps(PersonalStager(3).fit(data.data, data.target)))
    forgetful = PersonalStager(3, remember=False).fit(data.data, data.target)
    assert not forgetful.memory_
    np.testing.assert_array_equal(*(m.predict_proba(later.data) for m in (model, forgetful)))
    truth = later.target[:, None] == model.classes_
    before, after = (m.predict_proba(later.data)[truth].mean() for m in (cs.load_stager(3), model))
    assert after > before
    assert model.score(data.data, data.target) > forgetful.score(data.data, data.target)


def test_a_fifth_of_a_real_night_completes_it(slpdb, data_dir):
    others = make_dataset(load_ucddb(data_dir / "ucddb")[:2])
    base = cs.SleepStager(5, n_variants=0).fit(others.data, others.target)
    rng, kappas = np.random.default_rng(0), []
    for night in slpdb[4:10]:
        own = make_dataset(night, stages=3)
        given = rng.random(len(own.target)) < 0.2
        model = PersonalStager(3, base=base).fit(own.data, np.where(given, own.target, "?"))
        kappas.append(cohen_kappa_score(own.target[~given], model.predict(own.data[~given])))
    assert np.mean(kappas) > 0.6


@pytest.mark.parametrize("wrap", [lambda base: base, FrozenEstimator])
@pytest.mark.parametrize("kept", [["NREM", "R", "W"], ["NREM", "W"]])
def test_cross_validation_keeps_the_base_fitted(data, wrap, kept):
    rows = np.isin(data.target, kept)
    X, y, cv = data.data[rows], data.target[rows], KFold(2, shuffle=True, random_state=0)
    model = clone(PersonalStager(3, base=wrap(cs.load_stager(5))))
    assert np.mean(cross_val_predict(model, X, y, cv=cv) == y) > 0.85
    proba = cross_val_predict(model, X, y, cv=cv, method="predict_proba")
    assert np.mean(np.array(kept)[proba.argmax(axis=1)] == y) > 0.85


def test_stages_that_were_not_scored_are_still_called(data):
    rows = np.flatnonzero(data.target == "W")[:3]
    model = PersonalStager(3).fit(data.data[rows], data.target[rows])
    assert np.mean(model.predict(data.data) == cs.load_stager(3).predict(data.data)) > 0.9


def test_another_kind_of_night_is_staged_by_the_base(data):
    watch = night_of(1, "heart_rate")
    with pytest.warns(InputWarning, match="not personalised"):
        called = PersonalStager(3).fit(data.data, data.target).predict(watch)
    np.testing.assert_array_equal(called, cs.load_stager(3).predict(watch))


def test_bad_input(data):
    silent = cs.Recording.from_arrays(beats=[], duration=60)
    for model, message in [
        (PersonalStager(3, base=cs.SleepStager(3)), "fitted"),
        (PersonalStager(3, base=cs.load_stager(2)), "3 stages"),
        (PersonalStager(5), "fewer stages"),
        (PersonalStager(3, C=-1), "C must"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            model.fit(data.data, data.target)
    with pytest.raises(cs.InputError, match="usable"):
        PersonalStager(2).fit(silent, ["W", "R"])
