import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context

from cardiosleep import InputError, Recording
from cardiosleep.datasets import make_dataset, simulate_night
from cardiosleep.model_selection import FirstPartSplit
from cardiosleep.studies import _werteni2014_published as published
from cardiosleep.studies import werteni2014

QUICK = {"classifiers": ["elm"], "features": ["hrv+dfa"]}


def made_up(wake, seed=0, *, shuffle=False, **keywords):
    """A night whose heart is faster in the epochs where `wake` is true."""
    rng = np.random.default_rng(seed)
    beats = [0.3]
    while beats[-1] < 30 * len(wake) - 1.5:
        beats.append(
            beats[-1] + (0.8 if wake[int(beats[-1] // 30)] else 0.95) + rng.normal(0, 0.02)
        )
    stages = np.where(rng.permutation(wake) if shuffle else wake, "W", "N2")
    keywords.setdefault("subject", f"s{seed}")
    return Recording.from_arrays(beats=beats, hypnogram=stages, **keywords)


@pytest.fixture(scope="module")
def nights():
    return [made_up(np.arange(120) // 5 % 3 == 0, seed) for seed in range(3)]


@pytest.fixture(scope="module")
def shuffled():
    return [made_up(np.arange(150) // 5 % 2 == 0, seed, shuffle=True) for seed in range(12)]


@pytest.mark.parametrize(("features", "count"), [("hrv", 8), ("dfa", 4), ("hrv+dfa", 12)])
def test_feature_sets(nights, features, count):
    table = werteni2014.make_features(features).set_output(transform="pandas")
    table = table.fit_transform(nights[0])
    assert table.shape == (120, count)
    assert table.notna().mean().min() > 0.95


def test_a_pickled_pipeline_stages_a_new_raw_ecg():
    first, second = (simulate_night(0.5, channels="ecg", random_state=seed) for seed in (0, 1))
    data = make_dataset(first.replace(events={}), stages=2)
    model = werteni2014.make_pipeline("svm").fit(data.data, data.target)
    stored = pickle.loads(pickle.dumps(model))
    new = second.replace(events={})
    assert stored.predict(new).tolist() == model.predict(new).tolist()
    # The mean RR from the detected beats is that from the true ones.
    known = Recording.from_arrays(beats=second.events["true_beats"].times)
    found, true = (stored[:4].transform(night) for night in (new, known))
    assert np.nanmedian(np.abs(found[:, 0] - true[:, 0])) < 1


def test_the_full_grids_are_the_papers():
    def grid(*arguments, **keywords):
        return list(werteni2014.make_search(*arguments, **keywords).param_grid.values())

    costs, gammas = grid("svm")
    assert np.log2(costs).tolist() == list(range(-5, 16))
    assert np.log2(gammas).tolist() == list(range(-15, 4))
    widths = np.sqrt(0.5 / np.array(grid("svm", svm_gamma="width")[1]))
    np.testing.assert_allclose(sorted(widths), gammas)
    assert {50, 100, 150, 200} <= set(grid("elm")[0])
    assert grid("backprop") == [[5, 10, 15, 20, 25, 30, 35]]
    for name in published.CLASSIFIERS:
        for coarse, full in zip(grid(name, grid="coarse"), grid(name), strict=True):
            assert set(coarse) < set(full)


def test_published_records_add_up_to_the_published_averages():
    means = pd.DataFrame(published.RECORD_PCT).mean(axis=1).to_dict()
    assert means == pytest.approx(published.SCHEME_PCT["specific"], abs=0.015)


def test_every_classifier_and_scheme_learns_a_plain_difference(nights):
    schemes = ["specific", "pooled", "unseen"]
    result = werteni2014.evaluate(nights, features=["hrv"], schemes=schemes)
    summary = result.tables["summary"]
    assert len(summary) == 9
    assert (summary["kappa"] > 0.7).all()
    assert summary.loc["specific", "majority_pct"].tolist() == [100 * 55 / 80] * 3
    assert summary.loc["specific", "verdict"].str.endswith("(other data)").all()
    assert set(summary.loc["unseen", "verdict"]) == {"not published"}
    assert not result.optimistic
    assert "optimistic" not in str(result).lower()


def test_shuffled_labels_score_at_chance_unless_the_test_set_chooses(shuffled):
    schemes = ["specific", "pooled", "unseen"]
    fair = werteni2014.evaluate(shuffled, schemes=schemes, **QUICK).tables["summary"]
    # Of 1,200 test epochs or more, so the standard error is at most 1.5 points.
    assert (fair["accuracy_pct"] - 50).abs().max() < 3.5
    assert fair["kappa"].abs().max() < 0.07
    leaky = werteni2014.evaluate(shuffled, protocol="paper", schemes=["specific"], **QUICK)
    assert leaky.tables["summary"]["accuracy_pct"].item() > 53.5
    assert leaky.optimistic
    assert "OPTIMISTIC" in str(leaky).splitlines()[0]


def test_test_labels_reach_the_choice_only_under_the_papers_protocol(shuffled):
    def flipped(night):
        stages = night.hypnogram.stages
        return night.replace(hypnogram=np.r_[stages[:50], np.where(stages[50:] == "W", "N2", "W")])

    for protocol, same in [("unbiased", True), ("paper", False)]:
        first, second = (
            werteni2014.evaluate(some, protocol=protocol, **QUICK).tables["hyperparameters"]
            for some in (shuffled[:3], [flipped(night) for night in shuffled[:3]])
        )
        assert first.equals(second) == same


def test_evaluate_agrees_with_stock_grid_search(shuffled):
    data = make_dataset(shuffled[0], stages=2)
    ((train, test),) = FirstPartSplit().split(data.data)
    search = werteni2014.make_search("elm", grid="coarse").fit(data.data[train], data.target[train])
    with config_context(transform_output="pandas"):
        tables = werteni2014.evaluate(shuffled[0], schemes=["specific"], **QUICK).tables
    assert tables["hyperparameters"].iloc[0, 0] == f"{search.best_estimator_[-1].n_hidden} nodes"
    expected = 100 * search.score(data.data[test], data.target[test])
    assert tables["summary"]["accuracy_pct"].item() == pytest.approx(expected)


def test_a_training_third_with_one_class_answers_it():
    night = made_up(np.arange(30) < 15)
    tables = werteni2014.evaluate(night, features=["dfa"], schemes=["specific"]).tables
    assert tables["summary"]["accuracy_pct"].tolist() == [25] * 3
    assert tables["splits"].iloc[0].tolist() == [10, 0, 5, 15, 75, 25]


def test_nights_of_one_name_without_wake_or_beats_are_kept_apart_and_reported():
    asleep = made_up(np.zeros(30, dtype=bool))
    silent = Recording(
        events={"beats": asleep.events["beats"].replace(times=[1.0, 899.0], intervals=None)},
        hypnogram=asleep.hypnogram,
        subject="s0",
    )
    result = werteni2014.evaluate([asleep, silent], **QUICK)
    assert list(result.tables["splits"].index) == ["s0 #0", "s0 #1", "pooled"]
    assert result.tables["summary"]["kappa"].isna().all()
    assert "30 lack all" in result.notes[-1]


@pytest.mark.parametrize(
    "keywords",
    [
        {"protocol": "best"},
        {"classifiers": "svm"},
        {"features": []},
        {"schemes": ["pooled", "pooled"]},
        {"schemes": ["unseen"]},
        {"grid": "fine"},
        {"svm_gamma": "sigma"},
    ],
)
def test_bad_arguments_are_named(nights, keywords):
    with pytest.raises(InputError, match=next(iter(keywords)).rstrip("s")):
        werteni2014.evaluate(nights[:2], **keywords)


def test_a_record_too_short_to_split_is_named(nights):
    short = made_up(np.arange(8) < 4, subject="nap")
    with pytest.raises(InputError, match=r"nap.* has 8 scored epochs"):
        werteni2014.evaluate([nights[0], short])


def test_slpdb(slpdb):
    result = werteni2014.evaluate(slpdb, **QUICK)
    specific = result.tables["summary"].loc["specific", "elm", "hrv+dfa"]
    assert specific["majority_pct"] == pytest.approx(68.1, abs=0.05)
    assert (specific["published_pct"], specific["verdict"]) == (78.33, "not reached")
    assert result.tables["splits"].loc["pooled"].iloc[:4].sum() == 10181
    assert result.tables["records_elm"].loc["slp16", ("published_pct", "hrv+dfa")] == 61.13
    assert result.tables["summary"].loc[("pooled", "elm", "hrv+dfa"), "kappa"] > 0.1


def test_a_flat_ecg_is_refused_and_not_scored_as_the_majority():
    flat = Recording.from_arrays(ecg=(np.zeros(60_000), 100), hypnogram=["N2"] * 19 + ["W"])
    with pytest.raises(InputError, match="No feature"):
        werteni2014.evaluate(flat)
