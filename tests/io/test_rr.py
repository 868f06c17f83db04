from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cardiosleep.core import InputError
from cardiosleep.io import read_recording


@pytest.mark.parametrize(("name", "count"), [("kubios_SampleExport", 423), ("rest_rri", 910)])
def test_real_lists(data_dir, name, count):
    path = data_dir / f"formats/rr/{name}.txt"
    recording = read_recording(path)
    assert len(recording.beats) == count + 1
    assert_allclose(recording.rr[1:], np.loadtxt(path) / 1000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "text",
    [
        "800\n1000\n900",
        "RR (ms)\r\n800\r\n\r\n1000\r\n900\r\n",
        "# é\r0,8\r1,0\r0,9",
        "8e-1\n1\n.9",
    ],
)
def test_ordinary_forms_read_alike(tmp_path, text, encoding):
    (tmp_path / "rr").write_bytes(text.encode(encoding))
    assert_allclose(read_recording(tmp_path / "rr").beats, [0, 0.8, 1.8, 2.7])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n \n", "not EDF"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not EDF"),
        (b"800\n810\nlost\n", "Line 3: the value 'lost'"),
        (b"800\n0\n810\n", "Line 2"),
        (b"weight\n800\n810\n", "Line 1"),
        (b"0\n1\n2\n2\n3\n", "stage codes"),
        (b"61\n63\n62\n", "median"),
        (b"400\n1200\n2100\n2900\n3800\n", "time_unit='ms'"),
        (b"1,800\n2,810\n3,790\n4,805\n5,811\n", "Add a header"),
    ],
)
def test_other_content_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "night.txt").write_bytes(content)
    with pytest.raises(InputError, match=f"night.txt: .*{cause}"):
        read_recording(tmp_path / "night.txt")


def test_paths_that_are_no_file(tmp_path):
    for path, cause in [(tmp_path / "x.edf", "x.edf: .*no such"), (tmp_path, "not a file")]:
        with pytest.raises(InputError, match=cause):
            read_recording(path)
    with pytest.raises(InputError, match="Expected a path"):
        read_recording(None)


def test_a_channel_name_is_not_ignored(tmp_path):
    (tmp_path / "rr.txt").write_text("800\n900\n")
    with pytest.raises(InputError, match="ecg='ECG' is not one column"):
        read_recording(tmp_path / "rr.txt", ecg="ECG")


PIECES = [b"800", b"0.9", b"\n", b"\n", b"\r", b"-", b",", b"e99", b"#", b"RR", b"\xff\xfe", b"\0"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_mangled_text_reads_or_raises_input_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "mangled.txt"
    path.write_bytes(b"".join(pieces))
    with suppress(InputError):
        assert (read_recording(path).rr[1:] > 0).all()
