import pickle
import tracemalloc
import warnings
from contextlib import suppress
from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiosleep.core import InputError, InputWarning, clear_cache
from cardiosleep.io import read_recording

RAMP = np.arange(-200, 200).reshape(4, 100)
ECG = [("ECG", "mV", RAMP)]


def ecg_of(path):
    return read_recording(path).signals["ecg"]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("somnoscreen_psg_15min.edf", "ECG|Resp chest|Resp nasal|SaO2|EEG C4-Cz"),
        ("nox_a1_90ch.edf", "ECG|Chest|Airflow|Pulse Waveform|Saturation|C3-M2"),
        ("short_psg.edf", "Resp oro-nasal|EEG Fpz-Cz"),
        ("short_psg.bdf", "Resp oro-nasal|EEG Fpz-Cz"),
    ],
)
def test_real_files_give_the_right_channels_and_edfios_samples(data_dir, name, labels):
    path = data_dir / "formats/edf" / name
    recording = read_recording(path)
    peer = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path)
    assert [signal.label for signal in recording.signals.values()] == labels.split("|")
    assert recording.start_time == peer.startdatetime
    assert recording.duration == peer.duration
    for signal in recording.signals.values():
        theirs = peer.get_signal(signal.label)
        volts = {"V": 1, "mV": 1e-3, "uV": 1e-6}
        expected = theirs.data * volts.get(theirs.physical_dimension, 1) / volts.get(signal.unit, 1)
        assert signal.rate == theirs.sampling_frequency
        assert_allclose(signal.samples, expected, atol=1e-9 * np.abs(expected).max())
        assert any(repr(signal.label) in note for note in recording.notes)


def test_a_file_of_annotations_is_refused(data_dir):
    with pytest.raises(InputError, match=r"Hypnogram\.edf.*annotations but no signals"):
        read_recording(data_dir / "formats/hypnogram/SC4001EC-Hypnogram.edf")


@pytest.mark.parametrize("bdf", [False, True])
def test_gaps_stay_gaps_in_every_channel(make_edf, bdf):
    channels = [*ECG, ("SpO2", "%", [[90], [91], [92], [93]])]
    recording = read_recording(make_edf(channels, stamps=[0.25, 1.25, 5.25, 6.25], bdf=bdf))
    expected = np.r_[RAMP[:2].ravel(), np.full(300, np.nan), RAMP[2:].ravel()]
    assert_array_equal(recording.signals["ecg"].samples, expected)
    assert_array_equal(recording.signals["spo2"].samples, [90, 91, *[np.nan] * 3, 92, 93])
    assert recording.start_time == datetime(2021, 3, 2, 22, 30, 5, 250_000)
    assert any("3 s of NaN" in note for note in recording.notes)


def test_a_pause_is_found_in_a_file_marked_continuous(make_edf):
    signal = ecg_of(make_edf(ECG, stamps=[0, 1, 2, 4.5], reserved="EDF+C"))
    assert_array_equal(np.flatnonzero(np.isnan(signal.samples)), np.arange(300, 450))


def test_rounded_time_stamps_make_no_gap(make_edf):
    signal = ecg_of(make_edf(ECG, stamps=[0, 0.333, 0.667, 1], record_s=0.333333))
    assert_array_equal(signal.samples, RAMP.ravel())


@pytest.mark.parametrize(("record_s", "rate"), [(0.3, 1000 / 3), ("0,8", 125), (1.6, 62.5)])
def test_fractional_rates_and_record_lengths(make_edf, record_s, rate):
    signal = ecg_of(make_edf(ECG, record_s=record_s))
    assert signal.rate == rate
    assert_array_equal(signal.samples, RAMP.ravel())


@pytest.mark.parametrize("n_records", [4, -1, 0])
def test_a_cut_off_last_record_is_left_out(make_edf, n_records):
    path = make_edf(ECG, n_records=n_records)
    path.write_bytes(path.read_bytes()[:-33])
    recording = read_recording(path)
    assert_array_equal(recording.signals["ecg"].samples, RAMP[:3].ravel())
    assert any("cut off" in note for note in recording.notes)


@pytest.mark.parametrize(("n_records", "duration"), [(1000, 4), (2, 2)])
def test_a_wrong_record_count_warns(make_edf, n_records, duration):
    with pytest.warns(InputWarning, match=f"night.edf.*announces {n_records}"):
        assert read_recording(make_edf(ECG, n_records=n_records)).duration == duration


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"date": "31.12.99"}, datetime(1999, 12, 31, 22, 30, 5)),
        ({"date": "2/3/21", "clock": "1:02:03"}, datetime(2021, 3, 2, 1, 2, 3)),
        ({"date": "xx", "recording": "Startdate 05-may-1979"}, datetime(1979, 5, 5, 22, 30, 5)),
        ({"date": "30.02.21"}, datetime(1985, 1, 1, 22, 30, 5)),
        ({"clock": "25.61.00"}, None),
        ({"date": "00.00.00", "clock": "00.00.00"}, None),
    ],
)
def test_dates(make_edf, changes, expected):
    recording = read_recording(make_edf(ECG, **changes))
    assert recording.start_time == expected
    unknown = expected is None or expected.year == 1985
    assert any("start" in note for note in recording.notes) == unknown


@pytest.mark.parametrize(
    ("unit", "in_mv"),
    [("mV", 1), ("V", 1e3), ("uV", 1e-3), ("µV", 1e-3), ("\u03bcV", 1e-3), (b"\xb5V", 1e-3)],
)
def test_ecg_is_in_millivolts_and_eeg_in_microvolts(make_edf, unit, in_mv):
    signals = read_recording(make_edf([("ECG", unit, RAMP), ("EEG", unit, RAMP)])).signals
    assert (signals["ecg"].unit, signals["eeg"].unit) == ("mV", "uV")
    assert_allclose(signals["ecg"].samples, RAMP.ravel() * in_mv)
    assert_allclose(signals["eeg"].samples, RAMP.ravel() * in_mv * 1000)


def test_inverted_and_missing_calibration(make_edf):
    assert_allclose(
        ecg_of(make_edf(ECG, ranges=(3, -1, -200, 200))).samples, 1 - RAMP.ravel() / 100
    )
    recording = read_recording(make_edf(ECG, ranges=(0, 0, "", "")))
    assert_array_equal(recording.signals["ecg"].samples, RAMP.ravel())
    assert any("calibration" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"n_records": 99_999_999}, "over the limit"),
        ({"counts": [99_999_999]}, "no whole data record"),
        ({"n_signals": 9999}, "ends inside its header"),
        ({"stamps": [0, 1, 2, 10**9]}, "over the limit"),
        ({"stamps": [0, 1, 2, 10**6], "record_s": 0.01}, "gaps .* over the limit"),
        ({"stamps": [0, 1, 1.5, 3]}, "overlap"),
        ({"reserved": "EDF+D"}, "time stamps"),
        ({"record_s": 0}, "no sampling rate"),
        ({"n_records": "many"}, "number of data records"),
        ({"header_bytes": 1024}, "header of 512 bytes"),
    ],
)
def test_impossible_headers_are_refused_without_the_allocation(make_edf, changes, cause):
    path = make_edf(ECG, **changes)

    def read():
        with pytest.raises(InputError, match=f"night.edf: .*{cause}"):
            read_recording(path)

    assert peak_bytes(read) < 5e6


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("other_samples", [4000, 9000])
def test_only_the_wanted_channel_takes_memory(make_edf, other_samples):
    ecg = np.random.default_rng(0).integers(-1000, 1000, (1000, 100))
    path = make_edf([("EMG", "uV", np.zeros((1000, other_samples), "i2")), ("ECG", "mV", ecg)])
    assert peak_bytes(lambda: read_recording(path)) < 3e5
    assert peak_bytes(lambda: ecg_of(path).samples) < 4e6
    assert_array_equal(ecg_of(path).samples, ecg.ravel())


def test_a_reference_loads_after_pickling_and_a_change_of_folder(make_edf, monkeypatch, tmp_path):
    monkeypatch.chdir(make_edf([("ECG", "uV", RAMP)]).parent)
    stored = pickle.dumps(read_recording("night.edf")._as_reference())
    monkeypatch.chdir(tmp_path)
    assert len(stored) < RAMP.size * 8
    assert_allclose(pickle.loads(stored).signals["ecg"].samples, RAMP.ravel() / 1000)


def test_a_file_that_changed_or_went_is_an_error(make_edf):
    path = make_edf(ECG)
    old = ecg_of(path)
    assert old.samples[0] == -200
    path.write_bytes(make_edf([("ECG", "mV", -RAMP[:3])]).read_bytes())
    assert ecg_of(path).samples[0] == 200
    old = pickle.loads(pickle.dumps(old._as_reference()))
    clear_cache()
    with pytest.raises(InputError, match=r"night\.edf.*changed"):
        _ = old.samples
    path.unlink()
    with pytest.raises(InputError, match=r"night\.edf.*removed"):
        _ = old.samples


FIELDS = [168, 176, 184, 192, 236, 244, 252, 256, *range(448, 528, 8), 688, 696, 968, 1198]
JUNK = [b"0", b"-1", b"nan", b"1e99", b"1e-9", b"1e29", b".0001", b"99999", b"", b"\xff\xfe", b"+9"]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(FIELDS), st.sampled_from(JUNK)), min_size=1, max_size=3))
def test_a_mangled_file_reads_or_raises_input_error(make_edf, edits):
    path = make_edf(ECG, stamps=[0, 1, 3, 4])
    raw = bytearray(path.read_bytes())
    for at, junk in edits:
        raw[at : at + 8] = junk.ljust(8)
    path.write_bytes(raw)
    with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
        assert 0 < np.isfinite(ecg_of(path).samples).sum() <= len(raw) / 2


def test_a_flat_lead_gives_way_to_a_live_one_unless_it_is_named(make_edf):
    path = make_edf([("ECG II", "mV", RAMP * [[1], [0], [0], [0]]), ("ECG I", "mV", RAMP)])
    night = read_recording(path)
    assert night.signals["ecg"].label == "ECG I"
    assert any("'ECG II' is mostly flat" in note for note in night.notes)
    assert read_recording(path, ecg="ECG II").signals["ecg"].label == "ECG II"
