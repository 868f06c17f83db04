import numpy as np
import pytest

from cardiosleep import InputError, Recording
from cardiosleep.preprocessing._heart_rate import HeartRateDeriver


def derive(beats, **parameters):
    night = Recording.from_arrays(beats=beats, duration=300)
    return HeartRateDeriver(**parameters).fit_transform(night).events["heart_rate"]


def test_readings_match_a_plain_loop():
    beats = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.2, 400))
    readings = derive(beats, period_s=7, window_s=20)
    assert readings.times[-40:].tolist() == list(range(21, 300, 7))
    for time, bpm in zip(readings.times, readings.values["bpm"], strict=True):
        inside = (beats[1:] >= time - 20) & (beats[1:] < time)
        assert bpm == round(60 / np.diff(beats)[inside].mean())


def test_a_gap_has_no_readings_and_does_not_slow_those_after_it():
    readings = derive(np.r_[0.5:100:0.75, 200.5:300:0.75])
    assert not ((readings.times > 100) & (readings.times <= 200)).any()
    assert set(readings.values["bpm"]) == {80}


@pytest.mark.parametrize("beats", [[], [1.0], [1.0, 2.0]])
def test_too_few_beats_give_no_readings(beats):
    assert len(derive(beats)) == 0


def test_a_watch_passes_through_and_other_signals_name_the_remedy():
    watch = Recording.from_arrays(heart_rate=([1, 9], [60, 61.5]))
    assert HeartRateDeriver().fit_transform(watch).fingerprint == watch.fingerprint
    with pytest.raises(InputError, match="QRSDetector"):
        HeartRateDeriver().fit_transform(Recording.from_arrays(spo2=([97.0] * 60, 1)))


@pytest.mark.parametrize("parameters", [{"period_s": 0}, {"window_s": 1}, {"source": 3}])
def test_bad_parameters(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        derive([1, 2, 3], **parameters)
