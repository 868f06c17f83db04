import copy
import functools
import pickle
from datetime import datetime

import numpy as np
import pytest

from cardiosleep import Epochs, Events, InputError, Recording, Signal
from cardiosleep.core import _storage, clear_cache

MINUTE = np.sin(np.arange(6000.0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no usable channel"),
        ({"ecg": MINUTE}, r"ecg=\(samples, rate_hz\)"),
        ({"ecg": (MINUTE, None)}, "rate of ecg"),
        ({"ecg": (MINUTE, 0)}, "rate of ecg"),
        ({"ecg": (MINUTE, np.nan)}, "rate of ecg"),
        ({"ecg": (MINUTE, 0.004)}, "rate of ecg"),
        ({"ecg": (MINUTE, 1e6)}, "rate of ecg"),
        ({"ecg": (100, MINUTE)}, "shape"),
        ({"ecg": (MINUTE.reshape(2, -1), 100)}, r"ecg has shape \(2, 3000\)"),
        ({"ecg": ([], 100)}, "no samples"),
        ({"ecg": (["a"], 100)}, "real numbers"),
        ({"ecg": (MINUTE * 1j, 100)}, "complex"),
        ({"beats": [1, 2, 1.5]}, "go back"),
        ({"beats": [1, np.nan]}, "NaN"),
        ({"beats": [-1, 0, 1]}, "from the start"),
        ({"beats": np.arange(100) * 800}, "milliseconds"),
        ({"beats": 1.7e9 + np.arange(100)}, "limit"),
        ({"heart_rate": ([0, 5], [60])}, "2 times but 1"),
        ({"heart_rate": ([0, 5], [0.9, 1.0])}, "beats per minute"),
        ({"ecg": (MINUTE, 100), "hypnogram": ["W"] * 4}, "scores 0 to 120 s"),
        ({"beats": np.arange(600), "hypnogram": ["W"] * 30}, "scores 0 to 900 s"),
        ({"ecg": (MINUTE, 100), "hypnogram": [0, 1]}, "codings"),
        ({"ecg": (MINUTE, 100), "covariates": {"sex": "M"}}, "covariate sex"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Recording.from_arrays(**arguments)


@pytest.mark.parametrize("labels", [["W"], ["W"] * 3, ["W"] * 2 + ["?"] * 50])
def test_a_short_or_padded_hypnogram_fits(labels):
    night = Recording.from_arrays(ecg=(MINUTE, 100), hypnogram=labels)
    assert night.hypnogram.stages.tolist() == labels
    assert night.duration == 60


def test_ordinary_array_forms_give_the_same_recording():
    counts = np.arange(500, dtype=np.int16)
    forms = [
        counts,
        counts[:, None],
        counts.tolist(),
        counts.astype("f4"),
        np.repeat(counts, 2)[::2],
    ]
    assert len({Recording.from_arrays(ecg=(form, 100)).fingerprint for form in forms}) == 1


def test_missing_values_become_nan():
    samples = np.ma.array([1, 2, np.inf], mask=[0, 1, 0])
    np.testing.assert_array_equal(Signal(samples, 1).samples, [1, np.nan, np.nan])
    night = Recording.from_arrays(heart_rate=([0, 5, 10], [60, 0, -1]))
    np.testing.assert_array_equal(night.events["heart_rate"].values["bpm"], [60, np.nan, np.nan])
    np.testing.assert_array_equal(Events([1, 1, 2]).intervals, [np.nan, np.nan, 1])


def test_is_immutable_and_apart_from_its_input():
    samples = MINUTE.copy()
    night = Recording.from_arrays(ecg=(samples, 100), beats=[1, 2])
    samples[:] = 0
    np.testing.assert_array_equal(night.signals["ecg"].samples, MINUTE)
    with pytest.raises(AttributeError, match="immutable"):
        night.subject = "x"
    with pytest.raises(TypeError):
        night.signals["ppg"] = None
    for array in (night.beats, night.rr, night.signals["ecg"].samples):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_the_fingerprint_follows_content_and_ignores_the_hypnogram():
    night = Recording.from_arrays(ecg=(MINUTE, 100))
    nudged = MINUTE.copy()
    nudged[3333] += 1e-9
    others = [
        Recording.from_arrays(ecg=(nudged, 100)),
        Recording.from_arrays(ecg=(MINUTE, 101)),
        Recording.from_arrays(eeg=(MINUTE, 100)),
        night.replace(covariates={"age": 40}),
        night.with_parts({"beats": Events([1, 2])}),
        night.with_parts({"beats": Events([1, 2], [np.nan, np.nan])}),
    ]
    assert len({r.fingerprint for r in [night, *others]}) == 7
    assert night.replace(hypnogram=["W"]).fingerprint == night.fingerprint


@pytest.mark.parametrize(("last", "duration"), [(59.2, 60), (60.4, 60.4), (76, 90)])
def test_with_events_alone_an_epoch_counts_when_half_covered(last, duration):
    assert Recording.from_arrays(beats=[last - 1, last]).duration == duration


def test_a_missing_part_names_the_remedy():
    night = Recording.from_arrays(ecg=(MINUTE, 100), name="n1")
    assert night.beats.shape == (0,)
    with pytest.raises(InputError, match=r"n1 has no beats, only ecg\. Put QRSDetector"):
        night.get_events("beats")
    with pytest.raises(InputError, match="no effort"):
        night.get_signal("effort")


@pytest.mark.parametrize("trip", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_survives_a_round_trip(trip):
    facts = {"subject": "s", "start_time": datetime(2020, 1, 1), "covariates": {"age": 3}}
    night = Recording.from_arrays(ecg=(MINUTE, 100), beats=[1, 2], hypnogram=["W"], **facts)
    again = trip(night)
    assert (again.fingerprint, again.hypnogram) == (night.fingerprint, night.hypnogram)
    assert not again.signals["ecg"].samples.flags.writeable


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_storage, "FORMAT_VERSION", 99)
        stored = pickle.dumps(Recording.from_arrays(beats=[1, 2]))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        pickle.loads(stored)


def test_a_recording_pickles_its_file_whole_and_epochs_refer_to_it(tmp_path):
    path = tmp_path / "ecg.npy"
    signal = Signal.lazy(functools.partial(np.load, path), len(MINUTE), 100, key=str(path))
    night = Recording({"ecg": signal})  # the file need not exist before first use
    np.save(path, MINUTE)
    light, whole = pickle.dumps(Epochs(night)), pickle.dumps(night)
    assert len(light) < MINUTE.nbytes / 10
    clear_cache()
    np.testing.assert_array_equal(pickle.loads(light).recordings[0].signals["ecg"].samples, MINUTE)
    path.unlink()
    clear_cache()
    np.testing.assert_array_equal(pickle.loads(whole).signals["ecg"].samples, MINUTE)
