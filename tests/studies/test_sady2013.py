import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV

import cardiosleep as cs
from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.studies import sady2013
from cardiosleep.studies._sady2013_splits import SCHEMES, plan

QUICK = {"stages": 3, "ablations": False, "n_draws": 3}


@pytest.fixture(scope="module")
def nights():
    return simulate_cohort(3, nights=2, hours=1, channels=["ppg", "airflow", "spo2"])


def runs(nights, scheme, protocol):
    data = make_dataset(nights, stages=3)
    rng = np.random.RandomState(0)
    return data, list(
        plan(scheme, protocol, data, 3, n_draws=12, train_size=0.12, random_state=rng)
    )


def test_columns_and_pickle(nights):
    table = sady2013.make_features(True).set_output(transform="pandas").fit_transform(nights[0])
    assert table.shape == (120, 14)
    assert list(table.columns[:10]) == list(sady2013.make_features().get_feature_names_out())
    assert list(table.columns[10:]) == ["age", "bmi", "epap", "ipap"]
    data = make_dataset(nights[0], stages=3)
    model = sady2013.make_pipeline().fit(data.data, data.target)
    assert (pickle.loads(pickle.dumps(model)).predict(nights[0]) == data.target).mean() > 0.7


def test_the_grid_is_the_papers(nights):
    costs, gammas = sady2013.make_search().param_grid.values()
    assert_allclose(np.log2(costs)[[0, 1, 2, 3, 4, -1]], [-1, -0.25, 0.5, 1.25, 2, 8])
    assert_allclose(-np.log2(gammas)[[0, 1, 2, 3, 4, -1]] / 2, [5, 4.25, 3.5, 2.75, 2, -2])
    search, data = sady2013.make_search(grid="coarse"), make_dataset(nights[0], stages=3)
    for coarse, full in zip(search.param_grid.values(), (costs, gammas), strict=True):
        assert set(coarse) < set(full)
    assert search.fit(data.data, data.target).best_score_ > 0.5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_test_epoch_reaches_scaling_training_or_tuning(nights, scheme):
    data, planned = runs(nights, scheme, "unbiased")
    assert len(planned) == {"one_night": 18, "two_nights": 3, "pooled": 12}[scheme]
    apart = {"one_night": np.arange(720), "two_nights": data.data.recording_index}
    apart = apart.get(scheme, data.groups)
    for run in planned:
        assert not set(apart[run.pool]) & set(apart[run.test])
        assert set(run.train) <= set(run.pool)
        for fit, check in run.selection:
            assert sorted([*fit, *check]) == list(run.train)
            assert scheme != "pooled" or not set(apart[fit]) & set(apart[check])


def test_the_paper_draws_twelve_balanced_sets_and_tests_on_everything(nights):
    data, planned = runs(nights, "pooled", "paper")
    assert len({tuple(run.train) for run in planned}) == 12
    for run in planned:
        assert np.unique(data.target[run.train], return_counts=True)[1].tolist() == [28] * 3
        assert len(run.test) == 720


def test_evaluate_equals_stock_scikit_learn(nights):
    result = sady2013.evaluate(nights[:2], schemes=["two_nights"], **QUICK)
    data, [run] = runs(nights[:2], "two_nights", "unbiased")
    pipeline = sady2013.make_pipeline().fit(data.data[run.pool], data.target[run.pool])
    assert pipeline[-1].sample_indices_.tolist() == run.train.tolist()
    X, y = pipeline[:-1].transform(data.data), data.target
    grid = {k.split("__")[-1]: v for k, v in sady2013.make_search(grid="coarse").param_grid.items()}
    svm = pipeline[-1].estimator
    best = GridSearchCV(svm, grid, cv=run.selection, refit=False).fit(X, y).best_params_
    score = svm.set_params(**best).fit(X[run.train], y[run.train]).score(X[run.test], y[run.test])
    assert result.tables["summary"]["accuracy_pct"].item() == pytest.approx(100 * score)


def test_ablations_drop_the_right_columns_and_pair_their_units(nights, monkeypatch):
    seen, original = [], sady2013._try

    def spy(run, X, y, grid):
        trial = original(run, X, y, grid)
        seen.append((X.shape[1], 100 * np.mean(trial.predicted == y[run.test])))
        return trial

    monkeypatch.setattr(sady2013, "_try", spy)
    result = sady2013.evaluate(
        nights[:2], protocol="paper", stages=5, schemes=["two_nights", "pooled"], n_draws=4
    )
    widths, scores = np.array(seen).T
    assert widths.tolist() == [10, 6, 8, 8] + [14, 10, 12, 12] * 4
    scores = scores[4:].reshape(4, 4)
    row = result.tables["ablations"].loc[5, "pooled", "both amplitudes"]
    assert row["p"] == pytest.approx(stats.wilcoxon((scores[:, 0] - scores[:, 1]).round(9)).pvalue)
    assert row["accuracy_pct"] == pytest.approx(scores[:, 1].mean())
    assert result.tables["summary"]["published_pct"].tolist() == [73, 62]
    assert "OPTIMISTIC" in str(result)


def test_true_labels_beat_chance_and_shuffled_ones_do_not(nights):
    result = sady2013.evaluate(nights, **QUICK)
    assert not result.optimistic
    assert (result.tables["summary"]["kappa"] > 0.3).all()
    rng = np.random.default_rng(0)
    shuffled = [
        night.replace(hypnogram=rng.permutation(night.hypnogram.stages)) for night in nights
    ]
    summary = sady2013.evaluate(shuffled, **QUICK).tables["summary"]
    assert (summary["kappa"].abs() < 0.08).all()
    assert (summary["accuracy_pct"] < summary["majority_pct"]).all()
    leaky = sady2013.evaluate(
        shuffled, protocol="paper", schemes=["one_night"], train_size=None, **QUICK
    )
    assert leaky.tables["summary"]["kappa"].item() > 0.1


def test_a_missing_channel_names_the_variant_that_runs(nights):
    cohort = [nights[0].replace(signals={k: nights[0].signals[k] for k in ("airflow", "spo2")})]
    with pytest.raises(cs.InputError, match=r"ppg is missing.*signals='airflow\+spo2'"):
        sady2013.evaluate(cohort)
    result = sady2013.evaluate(cohort, signals=["airflow", "spo2"], stages=3)
    assert result.tables["ablations"].index.tolist() == [(3, "one_night", "flow amplitude")]
    assert "pooled was not run" in str(result)
    with pytest.raises(cs.InputError, match="No variant"):
        sady2013.evaluate(cs.datasets.simulate_night(0.5, channels="beats"))
    with pytest.raises(cs.InputError, match="two nights"):
        sady2013.evaluate(nights[0], schemes=["two_nights"])


def test_missing_covariates_are_noted_or_refused(nights):
    cohort = [nights[0], nights[2].replace(covariates={"age": 50})]
    notes = sady2013.evaluate(cohort, schemes=["pooled"], **QUICK).notes
    assert any("lack bmi, epap, ipap" in note for note in notes)
    with pytest.raises(cs.InputError, match="subject table"):
        sady2013.evaluate(cohort, covariates=True)


def test_a_night_of_one_stage_with_a_dead_sensor(nights):
    signals = {**nights[0].signals, "ppg": cs.Signal(np.zeros(3600 * 16), 16)}
    result = sady2013.evaluate(nights[0].replace(signals=signals, hypnogram=["W"] * 3), **QUICK)
    assert np.isnan(result.tables["summary"]["kappa"].item())
    assert "3 of 3 epochs lack some feature" in str(result)
