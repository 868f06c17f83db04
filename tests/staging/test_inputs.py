from datetime import datetime, time

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.classifiers import SoftmaxClassifier
from cardiosleep.core import InputWarning
from cardiosleep.datasets import load_watch, make_dataset, simulate_night
from cardiosleep.features import SleepFeatures


def simulated(*channels, seed=0, hours=0.5):
    night = simulate_night(hours, channels=channels, subject=f"s{seed}", random_state=seed)
    return night.replace(events={k: e for k, e in night.events.items() if k in channels})


def beats_at(*spans):
    """Return beats at about each (hours, bpm) in turn."""
    rng = np.random.default_rng(0)
    rr = [rng.normal(60 / bpm, 0.01, round(hours * 60 * bpm)) for hours, bpm in spans]
    return np.cumsum(np.concatenate(rr))


@pytest.fixture(scope="module")
def stager():
    return cs.load_stager(3)


@pytest.mark.parametrize("source", ["ecg", "beats", "ppg", "heart_rate"])
def test_each_source_is_found_alone_and_can_be_forced(stager, source):
    alone, full = simulated(source), simulated("ecg", "beats", "ppg", "heart_rate")
    assert (stager.select_source(alone), stager.select_source(full)) == (source, "ecg")
    forced = cs.load_stager(3, source=source)
    np.testing.assert_array_equal(forced.predict_proba(full), stager.predict_proba(alone))
    assert "?" not in stager.stage(alone).stages
    with pytest.raises(cs.InputError, match="has no"):
        forced.stage(simulated("spo2"))


@pytest.mark.parametrize("other", ["beats", "ppg", "heart_rate"])
def test_a_dead_ecg_gives_way(stager, other):
    night = simulated(other)
    dead = night.replace(signals={**night.signals, "ecg": cs.Signal(np.zeros(180_000), 100)})
    with pytest.warns(InputWarning, match=f"ecg is usable in 0%.*{other}") as caught:
        hypnogram = stager.stage(dead)
    assert len(caught) == 1
    np.testing.assert_array_equal(hypnogram.probabilities, stager.stage(night).probabilities)


def test_fitted_on_a_watch(data_dir):
    data = make_dataset(load_watch(data_dir / "watch")[:4], stages=3)
    halves = np.unique(data.groups, return_inverse=True)[1] % 2
    model = cs.SleepStager(3, n_variants=0)
    called = cross_val_predict(model, data.data, data.target, groups=halves, cv=LeaveOneGroupOut())
    assert cohen_kappa_score(data.target, called) > 0.25
    # These were in training: it fails if the features drift from the bundled weights.
    assert cohen_kappa_score(data.target, cs.load_stager(3).predict(data.data)) > 0.5


@pytest.mark.parametrize(
    ("trained", "sources"),
    [
        (["ppg"], ("ecg", "beats", "ppg")),
        (["heart_rate"], ("heart_rate", "ecg", "beats", "ppg")),
        (["beats", "heart_rate"], ("ecg", "beats", "ppg", "heart_rate")),
    ],
)
def test_a_fitted_stager_takes_the_sources_that_it_lists(trained, sources):
    data = make_dataset([simulated(source, seed=n) for n, source in enumerate(trained)], stages=2)
    model = cs.SleepStager(2, n_variants=1).fit(data.data, data.target)
    assert (model.sources_, model.channels_) == (sources, ())
    assert model.score(data.data, data.target) > 0.9
    assert "?" not in model.predict(simulated("beats"))
    if "heart_rate" not in sources:
        with pytest.raises(cs.InputError, match="only heart_rate"):
            model.stage(simulated("heart_rate"))


@pytest.mark.parametrize("channel", ["effort", "airflow", "edr", "spo2"])
def test_a_channel_is_used_when_only_it_tells_the_stage(channel):
    def night(seed):
        rng, t = np.random.default_rng(seed), np.arange(0, 1800, 0.01)
        awake, beats = rng.random(60) < 0.5, np.arange(0.4, 1800, 0.8) + rng.normal(0, 0.02, 2250)
        now = awake[(t // 30).astype(int)]
        breath = np.sin(2 * np.pi * np.cumsum(np.where(now, 0.33, 0.2)) / 100)
        ecg = np.exp(-(((t - beats[(t // 0.8).astype(int)]) / 0.02) ** 2)) * (1 + 0.2 * breath)
        given = {"edr": {"ecg": (ecg, 100)}, "spo2": {"spo2": (93 + 4 * now[::100], 1)}}
        return cs.Recording.from_arrays(
            beats=beats,
            hypnogram=np.where(awake, "W", "Sleep"),
            **given.get(channel, {channel: (breath[::10], 10)}),
        )

    train, test = make_dataset(night(0), stages=2), make_dataset(night(1), stages=2)
    heart = [make_pipeline(SleepFeatures(), SoftmaxClassifier(C=0.003))]
    model = cs.SleepStager(2, classifiers=heart, channels=[channel], n_variants=0)
    assert model.fit(train.data, train.target).score(test.data, test.target) > 0.85
    with pytest.warns(InputWarning, match=f"without {channel}"):
        lacking = model.predict_proba(night(1).replace(signals={}))
    model.set_params(channels=()).fit(train.data, train.target)
    assert model.score(test.data, test.target) < 0.7
    np.testing.assert_allclose(lacking, model.predict_proba(night(1).replace(signals={})))


def test_channels_are_found_and_all_that_is_lacking_makes_one_warning():
    data = make_dataset(simulated("ecg", "effort", "airflow", "spo2"))
    model = cs.SleepStager(3, n_variants=0).fit(data.data, data.target)
    assert model.channels_ == ("effort", "airflow", "edr", "spo2")
    night = simulated("ppg", "spo2", seed=1)
    night = night.replace(signals={**night.signals, "ecg": cs.Signal(np.zeros(180_000), 100)})
    with pytest.warns(InputWarning, match="ppg .* without effort or airflow or edr") as caught:
        assert "?" not in model.stage(night).stages
    assert len(caught) == 1
    with pytest.warns(InputWarning, match="without"):
        assert "?" not in model.stage(night, 300, 1500).stages
    bare = make_dataset(simulated("beats"))
    for channels, message in [(["effort"], "usable effort"), (["eeg"], "known"), ("edr", "list")]:
        with pytest.raises(cs.InputError, match=message):
            cs.SleepStager(channels=channels, n_variants=0).fit(bare.data, bare.target)


@pytest.mark.parametrize(
    "lights",
    [(1800, 7200), (time(23, 30), time(1)), (datetime(2020, 1, 1, 23, 30), 7195.0)],
)
def test_the_time_between_the_lights_is_staged_as_a_night_of_its_own(stager, lights):
    beats = simulated("beats", hours=2.5).beats
    whole = cs.Recording.from_arrays(beats=beats, start_time=datetime(2020, 1, 1, 23))
    inside = beats[(beats >= 1800) & (beats < 7200)] - 1800
    alone = stager.stage(cs.Recording.from_arrays(beats=inside, duration=5400))
    hypnogram = stager.stage(whole, *lights)
    assert (hypnogram.onset, len(hypnogram)) == (0, 300)
    assert np.abs(hypnogram.probabilities[60:240] - alone.probabilities).mean() < 0.005
    assert set(hypnogram.stages[:60]) == set(hypnogram.stages[240:]) == {"W"}


def test_lights_that_cannot_be_right(stager):
    night = simulated("beats")
    for lights in [(900, 600), (5000, None), (time(23), None), (np.nan, None), ("23:00", None)]:
        with pytest.raises(cs.InputError, match="lights"):
            stager.stage(night, *lights)


def test_each_night_of_a_long_series_is_found(stager):
    beats = beats_at((9, 80), (7, 55), (16, 85), (8, 60), (3, 80))
    days = cs.Recording.from_arrays(beats=beats[(beats < 11 * 3600) | (beats > 12 * 3600)])
    found = np.array(stager.find_nights(days)) / 3600
    np.testing.assert_allclose(found, [[9, 16], [32, 40]], atol=0.5)
    stages = stager.stage(days, lights_off=8 * 3600).stages
    assert set(stages[: 8 * 120]) == set(stages[17 * 120 : 31 * 120]) == {"W"}
    assert set(stages[11 * 120 + 1 : 12 * 120 - 1]) == {"?"}


def test_long_series_without_a_rest_or_a_signal(stager):
    steady = cs.Recording.from_arrays(heart_rate=(np.arange(0, 50_000, 5), [60, 61] * 5000))
    assert len(stager.stage(steady)) == 1666
    with pytest.warns(InputWarning, match="no epoch"):
        assert set(stager.predict(cs.Recording.from_arrays(beats=[], duration=50_000))) == {"?"}
