import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from cardiosleep import InputError, Recording, read_recording
from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.studies import redmond2006
from cardiosleep.studies._redmond2006_runs import Model, run_splits

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(scope="module")
def simulated():
    nights = simulate_cohort(4, hours=1.25, channels=("ecg", "effort", "eeg"), ecg_rate_hz=128)
    return [n.replace(covariates={"ahi": a}) for n, a in zip(nights, [2, 9, 10, 30], strict=True)]


@pytest.fixture(scope="module")
def strap():
    return simulate_cohort(2, hours=1, channels="beats")


@pytest.mark.parametrize(
    ("signals", "count"),
    [("cardiorespiratory", 27), ("eeg", 8), ("hrv", 9), ("hrv+effort", 18), ("hrv+edr", 18)],
)
def test_columns(simulated, signals, count):
    features = redmond2006.make_features(signals).set_output(transform="pandas")
    table = features.fit_transform(simulated[0])
    assert table.shape == (150, count)
    assert table.columns.is_unique
    assert table.notna().to_numpy().mean() > 0.99


def test_every_feature_is_in_the_docs():
    page = (BENCHMARKS.parent / "docs" / "features" / "cardiorespiratory.md").read_text("utf-8")
    names = redmond2006.make_features().get_feature_names_out()
    assert [name for name in names if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("signals", ["cardiorespiratory", "eeg"])
@pytest.mark.parametrize("name", ["somnoscreen_psg_15min.edf", "nox_a1_90ch.edf"])
def test_features_of_real_files(data_dir, name, signals):
    night = read_recording(data_dir / "formats" / "edf" / name)
    table = redmond2006.make_features(signals).fit_transform(night)
    assert np.isfinite(table).mean() >= 0.95
    assert (np.nanstd(table, axis=0) > 0).all()


def test_clipping_barely_moves_the_intervals_between_normal_beats(data_dir):
    """Appendix II found no bias, and an SD of 0.97 samples at 256 Hz, on sleep ECGs.

    With this database's ventricular and paced beats we miss that SD, as the docs say. The bound
    on all intervals only keeps them from getting worse.
    """
    measure = runpy.run_path(str(BENCHMARKS / "redmond2006.py"))["clipping_errors"]
    each = [measure(path, "hilbert") for path in sorted((data_dir / "mitdb").glob("*.hea"))]
    errors, normal = np.concatenate([e for e, _ in each]), np.concatenate([n for _, n in each])
    assert normal.mean() > 0.5
    assert np.isnan(errors).mean() < 0.01
    assert abs(np.nanmean(errors)) < 0.05
    assert 0 < np.nanstd(errors[normal]) < 0.97
    assert np.nanstd(errors) < 1.4


def test_groups_are_split_at_the_ahi_and_trained_apart(simulated):
    result = redmond2006.evaluate(simulated, n_repeats=1)
    summary = result.tables["summary"]
    assert not result.optimistic
    assert len(result.tables["selected_pct"]) == 27
    assert summary["subjects"].tolist() == [4, 2, 2] * 2
    assert summary.loc[("specific", "all"), "published_kappa"] == 0.56
    assert (summary["kappa"] > 0.3).all()
    alone = redmond2006.evaluate(simulated[2:], schemes=["independent"]).tables["summary"]
    assert summary.loc[("independent", ">= 10"), "kappa"] == alone["kappa"].iloc[0]


def test_evaluate_agrees_with_stock_cross_validation(simulated):
    data = make_dataset(simulated[:3], stages=3)
    predicted = cross_val_predict(
        redmond2006.make_pipeline("hrv"),
        data.data,
        data.target,
        groups=data.groups,
        cv=LeaveOneGroupOut(),
        params={"select__groups": data.groups},
    )
    result = redmond2006.evaluate(simulated[:3], signals="hrv", schemes=["independent"])
    records = result.tables["records"]
    pairs = zip(np.split(data.target, 3), np.split(predicted, 3), strict=True)
    for (_, row), (truth, ours) in zip(records.iterrows(), pairs, strict=True):
        assert row["kappa"] == pytest.approx(cohen_kappa_score(truth, ours))
        assert row["accuracy_pct"] == pytest.approx(100 * np.mean(truth == ours))
        assert row["majority_pct"] == pytest.approx(100 * np.mean(truth == "NREM"))
        miss = np.mean(truth == "W") - np.mean(ours == "W")
        assert row["efficiency_error_pct"] == pytest.approx(100 * abs(miss))


def test_only_the_papers_protocol_reads_test_labels():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 12)), rng.choice(["W", "NREM", "R"], 300)
    split, other = np.split(np.arange(300), 2), np.concatenate([y[:150], rng.permutation(y[150:])])

    def answers(labels, leak):
        model = Model(None, 0.0, True)
        runs = run_splits(
            model, X, labels, np.zeros(300), [split], select_on_test=leak, n_jobs=None
        )
        return runs[0].predicted.tolist()

    assert answers(y, False) == answers(other, False)
    assert answers(y, True) != answers(other, True)


def test_shuffled_labels_score_at_chance(slpdb):
    rng = np.random.default_rng(0)
    nights = [n.replace(hypnogram=rng.permutation(n.hypnogram.stages)) for n in slpdb[4:10]]
    summary = redmond2006.evaluate(nights, n_repeats=2).tables["summary"]
    assert summary["kappa"].abs().max() < 0.04


def test_real_effort_and_eeg_beat_the_majority(data_dir):
    loaders = runpy.run_path(str(BENCHMARKS / "_real_stages.py"))
    # The EEG is so short that without shrinkage only NREM has enough training epochs.
    for name, signals, shrinkage in (("load_slp60", "hrv+effort", 0), ("load_eeg", "eeg", 0.1)):
        result = redmond2006.evaluate(loaders[name](data_dir), n_repeats=3, shrinkage=shrinkage)
        [row] = result.tables["summary"].itertuples()
        assert row.accuracy_pct > row.night_majority_pct
        assert f"Ran signals={signals!r}" in result.notes[0]
        assert "needs two subjects" in result.notes[1]


def test_the_papers_protocol_is_marked_and_has_one_set(strap):
    result = redmond2006.evaluate(strap, protocol="paper", n_repeats=2)
    assert "OPTIMISTIC" in str(result)
    assert set(result.tables["selected_pct"].to_numpy().ravel()) == {0, 100}


def test_the_eeg_has_no_selection_and_so_no_leak(simulated):
    ours, theirs = (
        redmond2006.evaluate(simulated[:2], signals="eeg", protocol=protocol, n_repeats=1)
        for protocol in ("unbiased", "paper")
    )
    assert not theirs.optimistic
    assert ours.tables["summary"].equals(theirs.tables["summary"])
    assert any("dropped a stage" in note for note in ours.notes)


def test_a_fitted_pipeline_stages_a_new_night(strap):
    data = make_dataset(strap[0], stages=3)
    model = clone(redmond2006.make_pipeline("hrv")).fit(data.data, data.target)
    stages = pickle.loads(pickle.dumps(model)).predict(strap[1])
    assert np.array_equal(stages, model.predict(make_dataset(strap[1], stages=3).data))


@pytest.mark.parametrize("protocol", ["unbiased", "paper"])
def test_short_and_one_stage_nights_run(strap, protocol):
    nights = [
        strap[0].replace(hypnogram=["W"] * 20 + ["?"] * 100),
        strap[1].replace(hypnogram=["W"] * 2 + ["N2"] * 17 + ["R"] + ["?"] * 100),
    ]
    records = redmond2006.evaluate(nights, protocol=protocol, n_repeats=2).tables["records"]
    assert records["accuracy_pct"].iloc[0] == 100
    assert np.isnan(records["kappa"].iloc[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signals": "cardiorespiratory"}, "no ecg.*no effort.*can run: 'hrv'"),
        ({"protocol": "best"}, "protocol"),
        ({"schemes": ["independent"]}, "two subjects"),
        ({"schemes": "specific"}, "must be a list"),
        ({"priors": {"W": 1}}, "does not cover"),
        ({"n_repeats": 0}, "n_repeats"),
        ({"shrinkage": 2}, "shrinkage"),
    ],
)
def test_bad_options(strap, options, message):
    with pytest.raises(InputError, match=message):
        redmond2006.evaluate(strap[0], **options)


def test_bad_nights():
    with pytest.raises(InputError, match="has 2 scored epochs"):
        redmond2006.evaluate(Recording.from_arrays(beats=np.arange(60.0), hypnogram=["W", "R"]))
    flat = Recording.from_arrays(eeg=(np.zeros(60_000), 100), hypnogram=["W", "R"] * 10)
    with pytest.raises(InputError, match="No feature"):
        redmond2006.evaluate(flat)
