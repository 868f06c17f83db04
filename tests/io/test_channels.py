import numpy as np
import pytest

from cardiosleep.core import InputError
from cardiosleep.io import read_recording


@pytest.fixture
def with_labels(make_edf):
    """Each channel's samples are its position in the file."""
    return lambda *labels: make_edf([(x, "", np.full((2, 100), i)) for i, x in enumerate(labels)])


@pytest.mark.parametrize(
    ("kind", "right", "decoys"),
    [
        ("ecg", "EKG", ["ECG Impedance", "ECG HR", "ECG_RR", "EEG"]),
        ("ecg", "ECG II", ["ECG I", "ECG III"]),
        ("ecg", "ECG1-ECG2", ["EMG1-EMG2", "HR"]),
        ("ecg", "ECGL", ["ECG Off"]),
        ("ecg", "II", ["V", "AVR", "RESP"]),
        ("effort", "THOR RES", ["ABDO RES", "Resp Rate", "Inductance Thora"]),
        ("effort", "ribcage", ["abdo", "Sum"]),
        ("effort", "Resp (sum)", ["Resp (nasal)"]),
        ("effort", "RESP", ["ECG chest", "RIP Flow"]),
        ("airflow", "Flow", ["Flow Limitation", "RIP Flow", "XFlow"]),
        ("airflow", "Flow.40ms", ["Press.40ms", "Leak.2s"]),
        ("airflow", "Resp (nasal)", ["Resp (chest)"]),
        ("ppg", "PLETH", ["Pulse", "PulseRate"]),
        ("ppg", "SpO2 Pleth", ["SpO2"]),
        ("spo2", "SpO₂", ["SpO2 Status", "SpO2 B-B", "OX stat"]),
        ("spo2", "SO2", ["O2", "O2-M1"]),
        ("eeg", "C4A1", ["LOC-A2", "EOG E1-M2", "F4-M1", "C4"]),
        ("eeg", "EEG", ["EEG(sec)"]),
    ],
)
def test_the_right_channel_is_found_among_its_look_alikes(with_labels, kind, right, decoys):
    for labels in ([*decoys, right], [right, *decoys]):
        signal = read_recording(with_labels(*labels)).signals[kind]
        assert (signal.label, signal.samples[0]) == (right, labels.index(right))


def test_duplicate_labels_are_numbered(with_labels):
    path = with_labels("ECG", "ECG")
    assert "'ECG#1' at 100 Hz. Name another with ecg=: 'ECG#2'" in read_recording(path).notes[0]
    assert read_recording(path, ecg="ECG#2").signals["ecg"].samples[0] == 1
    with pytest.raises(InputError, match=r"several channels.*'ECG#1', 'ECG#2'"):
        read_recording(path, ecg="ECG")


@pytest.mark.parametrize(
    ("stored", "label"),
    [
        ("Dérivation".encode(), "Dérivation"),
        ("Dérivation".encode("latin-1"), "Dérivation"),
        ("ЭКГ".encode(), "ЭКГ"),
        ("Dérivation un é".encode(), "Dérivation un"),
    ],
)
def test_a_label_in_any_encoding_can_be_named_in_any_case(with_labels, stored, label):
    signals = read_recording(with_labels("ECG", stored), ecg=label.swapcase()).signals
    assert (signals["ecg"].label, signals["ecg"].samples[0]) == (label, 1)


def test_a_named_channel_is_not_also_found_and_false_leaves_out(with_labels):
    path = with_labels("EEG", "Chest")
    assert list(read_recording(path, ecg="EEG", effort=False).signals) == ["ecg"]


def test_the_choices_are_listed_when_nothing_fits(with_labels):
    path = with_labels("Ch 1", "Ch 2")
    with pytest.raises(InputError, match=r"night\.edf.*no usable channel.*ecg=.*'Ch 1', 'Ch 2'"):
        read_recording(path)
    with pytest.raises(InputError, match=r"ppg='Ch 3' is not a channel.*'Ch 1', 'Ch 2'"):
        read_recording(path, ppg="Ch 3")
    with pytest.raises(InputError, match="must be a name"):
        read_recording(path, ecg=0)


def test_a_slow_channel_is_passed_over_unless_named(make_edf):
    path = make_edf([("ECG", "", [[1], [2]]), ("SpO2", "%", [[97], [96]])])
    recording = read_recording(path)
    assert list(recording.signals) == ["spo2"]
    assert "'ECG' is left out, as its rate of 1 Hz" in recording.notes[0]
    with pytest.raises(InputError, match="1 Hz, is outside"):
        read_recording(path, ecg="ECG")
