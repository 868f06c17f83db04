from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiosleep.core import InputError
from cardiosleep.io import from_mne, read_recording

VOLTS = np.tile(np.sin(np.arange(6000)) * 1e-3, (4, 1))


def stand_in():
    """A minute that was cropped 10 s into a recording."""
    return SimpleNamespace(
        ch_names=["ECG", "X1", "C3-M2", "Chest"],
        info={"sfreq": 100.0, "bads": ["ECG"], "meas_date": datetime(2024, 3, 1, 23, tzinfo=UTC)},
        n_times=6000,
        first_time=10.0,
        annotations=SimpleNamespace(
            onset=[10, 12, 20, 40],
            duration=[30, 1, 2, 30],
            description=["Sleep stage W", "BAD_move", "bad lead", "Sleep stage 2"],
            ch_names=[(), (), ("X1",), ()],
        ),
        get_channel_types=lambda: ["ecg", "ecg", "eeg", "eeg"],
        get_data=lambda picks: VOLTS[picks],
    )


def test_units_bad_spans_stages_and_the_clock():
    night = from_mne(stand_in())
    ecg, eeg = night.signals["ecg"], night.signals["eeg"]
    assert (ecg.label, ecg.unit, eeg.unit, night.signals["effort"].unit) == ("X1", "mV", "uV", "")
    assert_allclose(ecg.samples[:200], VOLTS[0, :200] * 1e3)
    assert_allclose(eeg.samples[:200], VOLTS[0, :200] * 1e6)
    assert np.flatnonzero(np.isnan(eeg.samples)).tolist() == [*range(200, 300)]
    assert np.flatnonzero(np.isnan(ecg.samples)).tolist() == [*range(200, 300), *range(1000, 1200)]
    assert (night.hypnogram.stages.tolist(), night.hypnogram.onset) == (["W", "N2"], 0)
    assert night.start_time == datetime(2024, 3, 1, 23, 0, 10)


def test_arguments():
    night = from_mne(stand_in(), ecg="ECG", blank_bad=False, stages=False)
    assert (night.signals["ecg"].label, night.hypnogram) == ("ECG", None)
    assert np.isfinite(night.signals["ecg"].samples).all()
    with pytest.raises(InputError, match="Expected an mne"):
        from_mne(VOLTS)


def test_mne_itself_agrees_with_our_reader(make_edf):
    mne = pytest.importorskip("mne")
    ramp = np.arange(-200, 200).reshape(4, 100)
    path = make_edf([("ECG", "uV", ramp), ("C3-M2", "uV", ramp), ("SpO2", "%", ramp % 100)])
    raw = mne.io.read_raw_edf(path, verbose="error")
    raw.set_annotations(mne.Annotations([2], [0.5], ["BAD_x"])).crop(1)
    night, ours = from_mne(raw), read_recording(path)
    for kind, signal in ours.signals.items():
        expected = signal.samples[100:].copy()
        expected[100:150] = np.nan
        assert_allclose(night.signals[kind].samples, expected, atol=1e-9)
    assert (night.start_time - ours.start_time).total_seconds() == 1
