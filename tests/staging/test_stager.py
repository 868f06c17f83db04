import pickle
import subprocess
import sys

import numpy as np
import pytest
import sklearn
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.core import InputWarning, merge_stages, stage_labels
from cardiosleep.datasets import load_ucddb, make_dataset, simulate_night
from cardiosleep.features import SleepFeatures
from cardiosleep.staging._bundle import MODELS, from_arrays, to_arrays
from cardiosleep.staging._variants import with_variants


def beats_of(night):
    return night.replace(signals={}, events={"beats": night.events["true_beats"]})


@pytest.fixture(scope="module")
def nights():
    simulated = [simulate_night(hours=1, subject=f"s{i}", random_state=i) for i in range(2)]
    return [beats_of(night) for night in simulated]


@pytest.fixture(scope="module")
def data(nights):
    return make_dataset(nights)


def quick(stages, **parameters):
    linear = make_pipeline(SleepFeatures(), SoftmaxClassifier())
    return cs.SleepStager(stages, classifiers=[linear], **parameters)


@pytest.mark.parametrize("stages", [2, 3, 4, 5])
def test_stage_agrees_with_predict(nights, stages):
    stager, night = cs.load_stager(stages), nights[0]
    hypnogram = stager.stage(night)
    assert (hypnogram.onset, len(hypnogram)) == (0, 120)
    assert hypnogram.classes == stage_labels(stages)
    np.testing.assert_array_equal(hypnogram.stages, stager.predict(night))
    order = [hypnogram.classes.index(label) for label in stager.classes_]
    np.testing.assert_allclose(hypnogram.probabilities[:, order], stager.predict_proba(night))
    np.testing.assert_allclose(hypnogram.probabilities.sum(axis=1), 1)


def test_a_gap_is_unscored_and_only_the_gap(nights):
    beats = nights[0].beats
    night = cs.Recording.from_arrays(beats=beats[(beats < 615) | (beats > 900)])
    stager = cs.load_stager()
    hypnogram = stager.stage(night)
    assert np.flatnonzero(hypnogram.stages == "?").tolist() == list(range(21, 30))
    assert hypnogram.quality[20] == pytest.approx(0.5, abs=0.05)
    assert np.isnan(hypnogram.probabilities[21:30]).all()
    np.testing.assert_array_equal(stager.predict(night), hypnogram.stages)
    np.testing.assert_allclose(stager.predict_proba(night).sum(axis=1), 1)


@pytest.mark.parametrize(
    "arrays",
    [
        {"beats": [], "duration": 90},
        {"beats": [40.0], "duration": 90},
        {"beats": [40.0, 41.0], "duration": 90},
        {"ecg": (np.zeros(9000), 100)},
        {"ecg": (np.full(9000, np.nan), 100)},
        {"heart_rate": ([10, 20], [0, 0]), "duration": 90},
        {"ecg": (np.zeros(9000), 100), "ppg": (np.zeros(4500), 50), "heart_rate": ([], [])},
    ],
)
def test_no_signal_gives_no_stage(arrays):
    with pytest.warns(InputWarning, match="no epoch has usable") as caught:
        hypnogram = cs.load_stager().stage(cs.Recording.from_arrays(**arrays))
    assert (hypnogram.stages.tolist(), len(caught)) == (["?"] * 3, 1)


@pytest.mark.parametrize("seconds", [31, 61, 900])
def test_short_and_perfectly_regular_beats(seconds):
    hypnogram = cs.load_stager().stage(cs.Recording.from_arrays(beats=np.arange(0.1, seconds, 0.9)))
    assert len(hypnogram) == seconds // 30
    assert np.isfinite(hypnogram.probabilities).all()


def test_ecg_and_its_true_beats_give_much_the_same_stages():
    night, stager = simulate_night(hours=0.5, random_state=3), cs.load_stager()
    from_ecg = stager.predict_proba(night.replace(events={}))
    assert np.abs(from_ecg - stager.predict_proba(beats_of(night))).mean() < 0.03


def test_finer_labels_are_added_up(data):
    five, two = (quick(n, balance=0).fit(data.data, data.target) for n in (5, 2))
    assert two.classes_.tolist() == ["Sleep", "W"]
    wake = five.predict_proba(data.data)[:, five.classes_ == "W"]
    np.testing.assert_allclose(two.predict_proba(data.data)[:, 1:], wake)
    right = two.predict(data.data) == merge_stages(data.target, 2)
    assert two.score(data.data, data.target) == right.mean() > 0.9


@pytest.mark.parametrize("kept", [["N1", "N2", "W"], ["N2"]])
def test_stages_absent_from_training(data, nights, kept):
    y = np.where(np.isin(data.target, kept), data.target, "?")
    hypnogram = cs.SleepStager(5).fit(data.data, y).stage(nights[0])
    assert set(hypnogram.stages) <= set(kept)
    assert not hypnogram.probabilities[:, ~np.isin(hypnogram.classes, kept)].any()


def test_cross_validated_probabilities_match_the_labels(data):
    y, options = merge_stages(data.target, 2), {"groups": data.groups, "cv": LeaveOneGroupOut()}
    proba = cross_val_predict(quick(2), data.data, y, method="predict_proba", **options)
    labels = cross_val_predict(quick(2), data.data, y, **options)
    np.testing.assert_array_equal(np.unique(y)[proba.argmax(axis=1)], labels)


def test_variants_keep_rows_in_place_and_change_only_the_intervals(data):
    X = data.data[[200, 3, 150]]
    varied = with_variants(X, 2)
    np.testing.assert_array_equal(varied.onsets, np.tile(X.onsets, 3))
    nights = [varied.recordings[i] for i in varied.recording_index]
    assert [night.subject for night in nights] == ["s1", "s0", "s1"] * 3
    original, first, second = nights[::3]
    np.testing.assert_array_equal(first.beats, original.beats)
    for other in (first, second):
        both = np.isfinite(other.rr)
        assert 0.7 < np.corrcoef(original.rr[both], other.rr[both])[0, 1] < 0.9999
    assert first.fingerprint != second.fingerprint


def test_excerpts_of_sleep_are_not_taken_for_bedtime(slpdb):
    stager, called = cs.load_stager(2), []
    for night in slpdb:
        if "W" not in night.hypnogram.at(np.arange(3600, 4500, 30)):
            beats = night.beats[(night.beats >= 3600) & (night.beats < 4500)] - 3600
            called += stager.predict(cs.Recording.from_arrays(beats=beats)).tolist()
    assert called.count("Sleep") > 0.8 * len(called) > 0


def test_bad_input(data, nights):
    X, y = data.data, data.target
    silent = cs.Recording.from_arrays(beats=[], duration=60)
    for call, message in [
        (lambda: cs.load_stager(6), "stages=6"),
        (lambda: cs.load_stager().stage(nights), "one Recording"),
        (lambda: cs.load_stager().predict(cs.Epochs(nights, length=20)), "30 s"),
        (lambda: cs.load_stager().set_params(stages=3).predict(X), "Fit again"),
        (lambda: cs.load_stager(2).set_params(stages=5).predict(X), "Fit again"),
        (lambda: cs.load_stager().stage(cs.Recording.from_arrays(spo2=([97] * 60, 1))), "ECG"),
        (lambda: quick(4).fit(X, y[1:]), "one label"),
        (lambda: quick(4).fit(X, merge_stages(y, 2)), "fewer stages"),
        (lambda: quick(4).fit(X, ["?"] * len(X)), "scored"),
        (lambda: quick(2).fit(X, np.arange(len(X)) % 3), "numbered"),
        (lambda: quick(2).fit(X, np.arange(len(X)) % 2).stage(nights[0]), "numbers"),
        (lambda: quick(2).fit(silent, ["W", "R"]), "usable beats"),
        (lambda: cs.SleepStager(classifiers=SoftmaxClassifier()).fit(X, y), "list"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            call()


def test_arrays_hold_all_that_was_learnt(data):
    stager = cs.SleepStager(5).fit(data.data, data.target)
    rebuilt = pickle.loads(pickle.dumps(from_arrays(to_arrays(stager), 5)))
    with sklearn.config_context(transform_output="pandas"):
        proba = rebuilt.predict_proba(data.data)
    np.testing.assert_allclose(proba, stager.predict_proba(data.data), atol=2e-3)
    assert sum(len(file.read_bytes()) for file in MODELS.iterdir()) < 2_000_000


def test_staging_imports_nothing_heavy():
    code = (
        "import sys, numpy, cardiosleep as cs, sklearn.pipeline; before = set(sys.modules);"
        "cs.load_stager().stage(cs.Recording.from_arrays(beats=numpy.arange(600.0)));"
        "print(sorted({'pandas', 'scipy.signal'} & set(sys.modules) - before))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_bundled_weights_still_fit_the_features(slpdb):
    # These nights were in training, so this is no accuracy claim: it fails if the features drift.
    data = make_dataset(slpdb, stages=3)
    assert cohen_kappa_score(data.target, cs.load_stager(3).predict(data.data)) > 0.62


def test_carries_over_to_another_database(slpdb, data_dir):
    train, test = make_dataset(slpdb), make_dataset(load_ucddb(data_dir / "ucddb"), stages=3)
    called = cs.SleepStager(3).fit(train.data, train.target).predict(test.data)
    assert cohen_kappa_score(test.target, called) > 0.34  # SleepECG's bundled model
