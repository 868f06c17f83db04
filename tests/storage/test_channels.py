"""The channels that a model file lists are those that its steps really read."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline, make_union

import cardiosleep as cs
from cardiosleep import features as f
from cardiosleep import preprocessing as p
from cardiosleep.core import FeatureStep, SignalStep
from cardiosleep.io._model_channels import needed_channels, needed_covariates, optional_channels


def only(night, kinds):
    unread = {"unread": cs.Signal(np.zeros(int(night.duration)), 1)}
    parts = {
        kind: part for kind, part in {**night.signals, **night.events}.items() if kind in kinds
    }
    return cs.Recording(unread, covariates=night.covariates).with_parts(parts)


def test_each_step_runs_on_what_is_listed_and_on_no_less(writer):
    battery = writer.battery
    night = writer.read_night(writer.FIXTURES / "format1")
    for name, parameters in battery.UPSTREAM:
        night = battery.build(name).set_params(**parameters).fit_transform(night)
    for name, cls in battery.CLASSES.items():
        if not issubclass(cls, SignalStep | FeatureStep):
            continue
        step = battery.build(name)
        needs = needed_channels(step)
        assert needs is not None, f"Add {name} to _STEPS in cardiosleep/io/_model_channels.py"
        for choice in (0, -1):
            step.fit_transform(only(night, {need[choice] for need in needs}))
        for left_out in needs:
            with pytest.raises(cs.InputError):
                step.fit_transform(only(night, {need[0] for need in needs if need != left_out}))


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([p.RRCleaner(), f.HRVFeatures()], [["beats"]]),
        (
            [p.QRSDetector(), p.RRResampler(), f.NightScaler(f.EntropyFeatures())],
            [["ecg", "beats"]],
        ),
        ([p.QRSDetector(), p.EDRDeriver("rs"), f.RespirationFeatures("edr")], [["ecg"]]),
        ([p.PulseDetector(), f.HRVFeatures(source="pulses")], [["ppg", "pulses"]]),
        ([p.QRSDetector(), p.HeartRateDeriver(), f.HeartRateFeatures()], [["ecg", "beats"]]),
        ([make_union(f.SpO2Features(), f.EEGBandFeatures())], [["eeg"], ["spo2"]]),
    ],
)
def test_what_a_step_makes_is_not_asked_for(steps, expected):
    assert needed_channels(make_pipeline(*steps)) == expected


def test_a_stager_tells_its_own_sources():
    stager = cs.load_stager()
    assert needed_channels(stager) == [["ecg", "beats", "ppg", "heart_rate"]]
    assert needed_channels(stager.set_params(source="ppg")) == [["ppg"]]
    stager.channels_ = "spo2", "effort"
    assert optional_channels(make_pipeline(stager)) == ["effort", "spo2"]
    stager.classifiers = [
        make_union(f.HRVFeatures(), f.SpO2Features(), f.CovariateFeatures(["age"]))
    ]
    assert (needed_channels(stager), needed_covariates(stager)) == ([["ppg"], ["spo2"]], ["age"])


def test_a_foreign_step_makes_the_channels_unknown():
    class Mine(FeatureStep):
        source = "ecg"

    assert needed_channels(make_union(f.HRVFeatures(), Mine())) is None


def test_covariates_are_listed():
    model = make_union(f.HRVFeatures(), f.CovariateFeatures(["bmi", "age"]))
    assert needed_covariates(model) == ["age", "bmi"]
