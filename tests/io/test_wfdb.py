import pickle
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cardiosleep.core import InputError
from cardiosleep.io import _wfdb, read_hypnogram, read_recording

# wfdb, the oracle here, calls pandas in a deprecated way.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:DeprecationWarning")

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@pytest.fixture
def record(tmp_path):
    """Two minutes of frames at 50 Hz, each with four ECG samples and one of respiration."""
    folder = tmp_path / "nuit [1] é"
    folder.mkdir()
    frames = np.random.default_rng(0).integers(-999, 999, (6000, 5)).astype("<i2")
    frames[10, 1] = -32768
    frames.tofile(folder / "r.dat")
    (folder / "r.hea").write_text(
        "r 2 50 6000\nr.dat 16x4 200/mV 16 0 0 0 0 ECG\nr.dat 16 2(10)/l 16 0 0 0 0 Resp (chest)\n"
    )
    return folder / "r"


def annotate(record, extension, *annotations):
    """Write (sample, code, note) triples in the MIT format."""
    raw, now = b"", 0
    for sample, code, note in annotations:
        step, now = (sample - now) % 2**32, sample
        words = [59 << 10, step >> 16, step & 0xFFFF, code << 10]
        raw += np.array(words + [63 << 10 | len(note)] * bool(note), "<u2").tobytes()
        raw += note.encode() + b"\0" * (len(note) % 2)
    record.with_suffix(f".{extension}").write_bytes(raw + b"\0\0")


def test_mitdb_beats_are_wfdbs_beat_symbols(data_dir, wfdb):
    beats = {path.stem: read_recording(path).beats for path in (data_dir / "mitdb").glob("*.hea")}
    assert sum(map(len, beats.values())) == 55_437
    for name in ("104", "203", "207"):
        peer = wfdb.rdann(str(data_dir / "mitdb" / name), "atr")
        assert_array_equal(beats[name], peer.sample[np.isin(peer.symbol, BEAT_SYMBOLS)] / 360)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat", ".atr"])
def test_any_file_of_a_record_names_it(data_dir, suffix):
    recording = read_recording(data_dir / f"mitdb/114{suffix}", subject="s")
    assert (recording.name, recording.subject) == ("114", "s")
    assert recording.signals["ecg"].label == "MLII"


def test_reading_in_parts_gives_wfdbs_samples(data_dir, wfdb, monkeypatch):
    monkeypatch.setattr(_wfdb, "_CHUNK_SAMPLES", 200_002)
    path = data_dir / "mitdb/114"
    signal = read_recording(path, ecg="V5").signals["ecg"]
    assert_array_equal(signal.samples, wfdb.rdrecord(str(path)).p_signal[:, 0])


@pytest.mark.parametrize("length", [" 6000", ""])
def test_channels_keep_their_own_rates(record, length):
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace(" 6000", length))
    frames = np.fromfile(record.with_suffix(".dat"), "<i2").reshape(-1, 5).astype(float)
    frames[10, 1] = np.nan
    signals = pickle.loads(pickle.dumps(read_recording(record)._as_reference())).signals
    assert (signals["ecg"].rate, signals["effort"].rate) == (200, 50)
    assert_array_equal(signals["ecg"].samples, frames[:, :4].ravel() / 200)
    assert_array_equal(signals["effort"].samples, (frames[:, 4] - 10) / 2)


def test_segments_are_joined_with_their_gaps(record):
    joined = record.with_name("joined.hea")
    joined.write_text("joined/3 2 50 12100\nr 6000\n~ 100\nr 6000\n")
    part = read_recording(record).signals["ecg"].samples
    expected = np.r_[part, np.full(400, np.nan), part]
    assert_array_equal(read_recording(joined).signals["ecg"].samples, expected)


def test_annotations_stand_in_for_a_missing_signal_file(record):
    record.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is not beside"):
        read_recording(record)
    annotate(record, "qrs", (50, 1, ""), (50, 1, ""), (70, 14, ""), (100, 5, ""))
    recording = read_recording(record)
    assert (recording.beats.tolist(), recording.duration, recording.signals) == ([1, 2], 120, {})
    with pytest.raises(InputError, match=r"r\.dat is not beside.*ecg='ECG'"):
        read_recording(record, ecg="ECG")


def test_an_annotator_can_be_named_or_left_out(record):
    annotate(record, "atr", (50, 1, ""))
    annotate(record, "mine", (0, 22, "## time resolution: 1000"), (0, 22, "## x"), (500, 1, ""))
    assert read_recording(record).beats.tolist() == [1]
    assert read_recording(record, beats="mine").beats.tolist() == [0.5]
    assert not read_recording(record, beats=False).has("beats")
    with pytest.raises(InputError, match=r"beats='x'.*'mine'"):
        read_recording(record, beats="x")


@pytest.mark.parametrize(
    ("notes", "stages", "onset"),
    [
        ({0: "W", 1500: "4 OA", 4500: "R"}, "W N3 ? R", 0),
        ({1: "1", 1500: "MT", 3000: "2"}, "N1 ? N2", 0),
        ({2000: "2", 3500: "3 LA"}, "? N2 N3", 10),
    ],
)
def test_stages_are_placed_by_time(record, notes, stages, onset):
    annotate(record, "st", *((sample, 22, note) for sample, note in notes.items()))
    hypnogram = read_recording(record).hypnogram
    assert (hypnogram.stages.tolist(), hypnogram.onset) == (stages.split(), onset)


@pytest.mark.parametrize(
    "notes", [{0: "0", 1500: "1"}, {0: "W", 1000: "1", 2000: "2", 3000: "W"}, {0: "W", 1500: "S2"}]
)
def test_stages_of_another_coding_or_length_are_refused(record, notes):
    annotate(record, "st", *((sample, 22, note) for sample, note in notes.items()))
    with pytest.raises(InputError, match="stages=False"):
        read_recording(record)
    assert read_recording(record, stages=False).hypnogram is None


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        (".hea", b"", "not valid WFDB"),
        (".hea", b"\x00\xff what\n", "not valid WFDB"),
        (".hea", b"r 1 0 6000\nr.dat 16 200 16 0 0 0 0 ECG\n", "sampling rate"),
        (".hea", b"r 1 50 99999999999\nr.dat 16 200 16 0 0 0 0 ECG\n", "over the limit"),
        (".hea", b"r 1 50 6000\nr.dat 99 200 16 0 0 0 0 ECG\n", "format 99"),
        (".dat", b"\0" * 100, "holds 10 frames of the 6,000"),
        (".atr", b"\x10\x04\x10", "cut off"),
        (".atr", b"", "cut off"),
    ],
)
def test_damaged_files_are_named(record, suffix, content, cause):
    record.with_suffix(suffix).write_bytes(content)
    with pytest.raises(InputError, match=f"r: .*{cause}"):
        read_recording(record)


def test_a_record_that_moved_is_an_error(record):
    signal = read_recording(record).signals["ecg"]
    shutil.rmtree(record.parent)
    with pytest.raises(InputError, match="moved or removed"):
        _ = signal.samples


def test_a_flat_lead_gives_way_and_stages_may_have_remlogics_names(tmp_path, wfdb):
    samples = np.column_stack([np.zeros(9000, int), np.arange(9000) % 50])
    shared = {"fs": 100, "write_dir": str(tmp_path)}
    scale = {"fmt": ["16"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2, "units": ["mV"] * 2}
    wfdb.wrsamp("n1", sig_name=["MLII", "V5"], d_signal=samples, **scale, **shared)
    notes = ["SLEEP-S0 30 W C4-A1", "MCAP-A1 4 W C4-A1", "SLEEP-S4 30 S4 C4-A1"]
    wfdb.wrann("n1", "st", np.array([3000, 3100, 6000]), ['"'] * 3, aux_note=notes, **shared)
    night = read_recording(tmp_path / "n1")
    assert night.signals["ecg"].label == "V5"
    alone = (tmp_path / "n1.st").rename(tmp_path / "n1.edf.st")
    for hypnogram in (night.hypnogram, read_hypnogram(alone)):
        assert hypnogram.stages.tolist() == ["?", "W", "N3"]
