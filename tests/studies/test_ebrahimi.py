import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import stats
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from cardiosleep import InputError, Recording, read_recording
from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.studies import ebrahimi2015, ebrahimi2017
from cardiosleep.studies._ebrahimi_folds import Protocol
from cardiosleep.studies._ebrahimi_parts import svm_grid
from cardiosleep.studies._table_model import table_model

QUICK = {"grid": "coarse", "folds": 2, "inner_folds": 2}
INTERVAL_S = {"W": 0.7, "R": 0.8, "N1": 0.9, "N2": 1.0, "N3": 1.1}
FOUR = ["W", "N2", "N3", "R"]
COLUMNS = [
    (ebrahimi2015, "hrv", 34),
    (ebrahimi2015, "hrv+edr", 45),
    (ebrahimi2015, "hrv+effort", 45),
    (ebrahimi2017, "eeg", 34),
    (ebrahimi2017, "hrv", 27),
    (ebrahimi2017, "hrv+edr", 38),
    (ebrahimi2017, "hrv+effort", 38),
]


def made_up(stages, seed=0, *, labels=None, bigeminy=()):
    """A night whose heart rate tells `stages`, with bigeminy in the epochs named."""
    rng, beats = np.random.default_rng(seed), [0.3]
    while beats[-1] < 30 * len(stages) - 1.5:
        epoch = int(beats[-1] // 30)
        early = 0.3 * (-1) ** len(beats) if epoch in bigeminy and 5 < beats[-1] % 30 < 25 else 0
        beats.append(beats[-1] + INTERVAL_S[stages[epoch]] * (1 + early) + rng.normal(0, 0.02))
    hypnogram = stages if labels is None else labels
    return Recording.from_arrays(beats=beats, hypnogram=hypnogram, subject=f"s{seed}")


@pytest.fixture(scope="module")
def nights():
    stages = np.repeat(["W", "N1", "N2", "N3", "R", "N2"] * 2, 10)
    return [made_up(stages, seed, bigeminy=(3, 25)) for seed in range(4)]


@pytest.fixture(scope="module")
def simulated():
    return simulate_cohort(3, hours=0.4, channels=["ecg", "effort", "eeg"], ecg_rate_hz=125)


@pytest.mark.parametrize(("study", "signals", "count"), COLUMNS)
@pytest.mark.parametrize("name", ["somnoscreen_psg_15min", "nox_a1_90ch", "short_psg"])
def test_features_of_real_files(data_dir, name, study, signals, count):
    night = read_recording(data_dir / "formats" / "edf" / f"{name}.edf")
    features = study.make_features(signals)
    if name == "short_psg" and signals != "eeg":
        with pytest.raises(InputError, match="ecg"):
            features.fit_transform(night)
        return
    table = features.fit_transform(night)
    assert table.shape == (night.duration // 30, count)
    if night.duration >= features["epochs"].transform(night).window:
        assert np.isfinite(table).mean() >= 0.95
        assert (np.nanstd(table, axis=0) > 0).all()


@pytest.mark.parametrize(("study", "signals", "count"), COLUMNS)
def test_a_pipeline_trained_on_epochs_stages_a_new_night(simulated, study, signals, count):
    assert len(set(study.make_features(signals).get_feature_names_out())) == count
    data = make_dataset(simulated[:2])
    model = pickle.loads(pickle.dumps(study.make_pipeline(signals).fit(data.data, data.target)))
    predicted = model.predict(simulated[2])
    assert len(predicted) == 48
    assert len(set(predicted)) > 1
    assert set(predicted) <= set(data.target)


def test_2015_describes_five_minutes_whatever_the_rows(nights):
    features = ebrahimi2015.make_features().set_output(transform="pandas")
    times, steps = nights[0].beats[1:], np.diff(nights[0].beats)
    for run_s, row, middle in [(30, 50, 1515), (300, 4, 1350)]:
        table = features.fit_transform(make_dataset(nights[0], run_s=run_s).data)
        expected = 1000 * steps[abs(times - middle) < 150].mean()
        assert table["rr_mean_ms"][row] == pytest.approx(expected, rel=0.003)


def test_2017_cuts_longer_epochs_and_has_the_long_set_at_five_minutes(nights):
    shapes = [ebrahimi2017.make_features(epoch_s=s).fit_transform(nights[0]) for s in (120, 300)]
    assert [table.shape for table in shapes] == [(30, 27), (12, 34)]


@pytest.mark.parametrize("study", [ebrahimi2015, ebrahimi2017])
def test_the_search_has_the_papers_grid_and_runs(nights, study):
    search = study.make_search()
    costs, gammas = (np.log2(values).tolist() for values in search.param_grid.values())
    assert (costs, gammas) == (list(range(-5, 16, 2)), list(range(-15, 4, 2)))
    assert search.cv.get_n_splits() == 10
    data = make_dataset(nights[:2], run_s=300)
    search = study.make_search(grid="coarse", cv=GroupKFold(2))
    assert search.fit(data.data, data.target, groups=data.groups).best_score_ > 0.5


@pytest.mark.parametrize(("study", "path"), [(ebrahimi2015, ""), (ebrahimi2017, "balanced__")])
def test_a_pipeline_can_select_by_subject(nights, study, path):
    data = make_dataset(nights[:2], run_s=300)
    model = study.make_pipeline(select=True)
    model.fit(data.data, data.target, **{f"{path}select__groups": data.groups})
    table_steps = model["balanced"].estimator_ if path else model
    assert table_steps["classifier"].n_features_in_ < 27


def test_the_splits_give_the_papers_counts():
    y = np.repeat(FOUR, [79, 434, 185, 259])
    for split in (ebrahimi2015.make_split(), ebrahimi2017.make_split(300)):
        _, test = next(split.split(y, y))
        assert [(y[test] == stage).sum() for stage in FOUR] == [16, 87, 37, 52]
    y = np.repeat(list(INTERVAL_S), [790, 2590, 953, 4340, 1850])
    train, test = next(ebrahimi2017.make_split().split(y, y))
    assert np.unique(y[train], return_counts=True)[1].tolist() == [237] * 5
    assert len(train) + len(test) == len(y)


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("subjects", [1, 2, 4])
def test_unbiased_folds_keep_test_epochs_out_of_every_choice(nights, subjects, balanced):
    data = make_dataset(nights[:subjects])
    clean = np.arange(len(data.target)) % 7 > 0
    folds = Protocol("unbiased", 5, None, 40, 0).split(data, clean, balanced=balanced)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(clean)))
    for fold in folds:
        assert clean[fold.train].all()
        inner = [*fold.tuning, *fold.ranking]
        assert all({*fit, *check} <= set(fold.train) for fit, check in inner)
        for train, test in [(fold.train, fold.test), *inner]:
            shared = data.groups[train, None] == data.groups[test]
            apart_s = abs(data.data.onsets[train, None] - data.data.onsets[test])
            assert (apart_s[shared] >= 330).all()
        assert subjects == 1 or not set(data.groups[fold.train]) & set(data.groups[fold.test])


def test_the_papers_protocol_tunes_in_training_and_ranks_on_the_clean_test_epochs(nights):
    data = make_dataset(nights)
    clean = np.arange(len(data.target)) % 8 > 0
    (fold,) = Protocol("paper", 5, None, None, 0).split(data, clean, balanced=True)
    rarest = np.unique(data.target[clean], return_counts=True)[1].min()
    assert set(np.unique(data.target[fold.train], return_counts=True)[1]) == {int(0.3 * rarest)}
    assert sorted([*fold.train, *fold.test]) == list(range(len(clean)))
    assert sorted(np.concatenate([check for _, check in fold.tuning])) == fold.train.tolist()
    assert len(fold.tuning) == 10
    assert fold.ranking[0][1].tolist() == [row for row in fold.test if clean[row]]


def test_2015_agrees_with_stock_scikit_learn(nights):
    result = ebrahimi2015.evaluate(nights, select=False, **QUICK)
    summary = result.tables["summary"].loc["hrv"]
    data = make_dataset(nights, run_s=300, labels=FOUR)
    X, y, groups = ebrahimi2015.make_features().fit_transform(data.data), data.target, data.groups
    for name, model in [
        ("lda", LinearDiscriminantAnalysis()),
        ("nearest_neighbour", KNeighborsClassifier(1)),
    ]:
        predicted = cross_val_predict(table_model(model), X, y, groups=groups, cv=GroupKFold(2))
        assert summary.loc[name, "ccr"] == pytest.approx(balanced_accuracy_score(y, predicted))
    grid = {f"classifier__{name}": values for name, values in svm_grid("coarse").items()}
    search, right = GridSearchCV(table_model(SVC()), grid, cv=GroupKFold(2)), 0
    for train, test in GroupKFold(2).split(X, groups=groups):
        search.fit(X[train], y[train], groups=groups[train])
        right += (search.predict(X[test]) == y[test]).sum()
    assert summary.loc["svm", "sensitivity_pct"] == pytest.approx(100 * right / len(y))
    majority = summary.loc["majority", ["sensitivity_pct", "accuracy_pct", "ccr"]]
    assert majority.tolist() == pytest.approx([40, 70, 0.25])
    expected = stats.f_oneway(*(X[y == stage, 0] for stage in FOUR)).statistic
    assert result.tables["anova"].loc["rr_mean_ms", "F"] == pytest.approx(expected)
    assert not result.optimistic
    assert "cannot run signals='hrv+effort'" in result.notes[1]


def test_the_papers_protocol_reports_the_top_of_its_own_curve(nights):
    result = ebrahimi2015.evaluate(nights, protocol="paper", clean=True, **QUICK)
    assert result.optimistic
    assert "32 clean epochs" in str(result)
    assert result.tables["ranking"]["rank"].tolist() == list(range(1, 35))
    summary = result.tables["summary"].loc["hrv"]
    assert result.tables["curve"]["hrv"].max() == summary.loc["svm_selected", "ccr"] == 1
    assert summary.loc["svm", "published_pct"] == 76.56


def test_2017_scores_clean_and_all_epochs_at_each_length(nights):
    tables = ebrahimi2017.evaluate(nights, select=False, **QUICK).tables
    svm = tables["summary"].xs(("hrv", "svm"), level=("signals", "model"))
    counts = svm["epochs"].unstack("tested")
    assert counts["all"].tolist() == [480, 200, 80, 40, 40, 40]
    assert (counts["all"] - counts["clean"]).tolist() == [8, 8, 8, 8, 8, 8]
    assert (svm["ccr"] > 0.5).all()


@pytest.mark.parametrize(
    ("study", "stages", "run", "options"),
    [(ebrahimi2015, FOUR, 10, {}), (ebrahimi2017, list(INTERVAL_S), 1, {"lengths_s": [30]})],
)
def test_shuffled_labels_score_at_chance(study, stages, run, options):
    rng = np.random.default_rng(0)
    order = np.tile(stages, 8 if run > 1 else 20)
    nights = [
        made_up(order.repeat(run), seed, labels=rng.permutation(order).repeat(run))
        for seed in range(4)
    ]
    summary = study.evaluate(nights, **QUICK, **options).tables["summary"]
    chance = 1 / len(stages)
    error = np.sqrt(chance * (1 - chance) / summary["epochs"])
    assert (abs(summary["ccr"] - chance) < 3 * error).all()
    leaky = study.evaluate(nights, protocol="paper", **QUICK, **options).tables["summary"]
    ccr = leaky["ccr"].groupby("model").max()
    assert ccr["svm_selected"] > max(ccr["svm"], chance + 0.05)


def test_all_variants_run_on_simulated_nights_and_share_their_epochs(simulated):
    result = ebrahimi2017.evaluate(simulated, lengths_s=[30], select=False, **QUICK)
    summary = result.tables["summary"]
    svm = summary.xs((30, "all", "svm"), level=("epoch_s", "tested", "model"))
    assert svm.index.tolist() == ["eeg", "hrv", "hrv+edr", "hrv+effort"]
    assert set(svm["epochs"]) == {144}
    assert svm.loc["eeg", "kappa"] > 0.3
    result = ebrahimi2015.evaluate(simulated, select=False, **QUICK)
    assert len(result.tables["anova"]) == 34 + 11 + 11


def test_one_subject_is_cut_in_time_and_says_so(nights):
    result = ebrahimi2017.evaluate(nights[0], select=False, grid="coarse", lengths_s=[30])
    assert "only one subject" in str(result)


def test_a_verdict_needs_the_papers_stages():
    stages = np.repeat(["W", "R"] * 2, 10)
    two = [made_up(stages, seed) for seed in range(2)]
    summary = ebrahimi2015.evaluate(two, select=False, **QUICK).tables["summary"]
    assert summary.loc[("hrv", "svm"), "verdict"] == "not comparable (2 of 4 stages)"


def test_settings_and_workers_do_not_change_the_result(nights):
    expected = ebrahimi2015.evaluate(nights[:3], select=False, **QUICK).tables["summary"]
    with config_context(transform_output="pandas"), parallel_config("threading"):
        result = ebrahimi2015.evaluate(nights[:3], select=False, n_jobs=2, **QUICK)
    pd.testing.assert_frame_equal(result.tables["summary"], expected)


@pytest.mark.parametrize("study", [ebrahimi2015, ebrahimi2017])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signals": "hrv+effort"}, "no effort.*can run: 'hrv'"),
        ({"signals": "ppg"}, "signals='ppg'"),
        ({"protocol": "fair"}, "protocol='fair'"),
        ({"grid": "fine"}, "grid='fine'"),
        ({"folds": 1}, "folds"),
        ({"select": "yes"}, "select"),
    ],
)
def test_bad_arguments(nights, study, options, message):
    with pytest.raises(InputError, match=message):
        study.evaluate(nights, **options)


@pytest.mark.parametrize("study", [ebrahimi2015, ebrahimi2017])
@pytest.mark.parametrize("protocol", ["unbiased", "paper"])
def test_too_little_data(study, protocol):
    with pytest.raises(InputError, match="needs two"):
        study.evaluate(made_up(["N2"] * 40), protocol=protocol)
    with pytest.raises(InputError, match="too few"):
        study.evaluate(made_up(["W"] * 10 + ["R"] * 10), protocol=protocol)
