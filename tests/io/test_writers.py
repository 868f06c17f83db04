from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cardiosleep.core import Hypnogram, InputError, Recording
from cardiosleep.io import read_recording, write_edf, write_hypnogram
from cardiosleep.io._atomic import atomic_write


@pytest.mark.parametrize("start", [None, datetime(2024, 2, 29, 23, 59, 1, 500_000)])
def test_every_kind_reads_back_here_and_in_edfio(tmp_path, start):
    rng = np.random.default_rng(0)
    rates = {"ecg": 250, "effort": 12.5, "airflow": 25, "ppg": 64, "spo2": 1 / 3, "eeg": 100}
    arrays = {kind: (rng.uniform(-1, 1, round(60 * r)), r) for kind, r in rates.items()}
    write_edf(Recording.from_arrays(**arrays, start_time=start), tmp_path / "a.edf")
    back = read_recording(tmp_path / "a.edf")
    assert back.start_time == start
    for kind, peer in zip(rates, edfio.read_edf(tmp_path / "a.edf").signals, strict=True):
        assert back.signals[kind].rate == rates[kind]
        assert_allclose(back.signals[kind].samples, arrays[kind][0], atol=2e-5)
        assert_allclose(peer.data, arrays[kind][0], atol=2e-5)


@settings(max_examples=100)
@given(
    st.lists(st.integers(-999, 999) | st.just(np.nan), min_size=1, max_size=30),
    st.sampled_from([1e-6, 1.234567e-5, 1e-3, 1, 1234.5678]),
    st.sampled_from([0.5, 1, 6.4, 10]),
)
def test_gaps_and_padding_read_back_as_nan(tmp_path_factory, values, scale, rate):
    path = tmp_path_factory.mktemp("round") / "a.edf"
    samples = np.array(values) * scale
    write_edf(Recording.from_arrays(effort=(samples, rate)), path)
    back = read_recording(path).signals["effort"].samples
    step = max(np.nanmax(np.abs(samples), initial=0), 1e-4) / 30_000
    assert_allclose(back[: len(samples)], samples, atol=step)
    assert np.isnan(back[len(samples) :]).all()


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"beats": [1, 2]}, "no signal"),
        ({"effort": ([1, 2], np.pi)}, "whole number of samples"),
        ({"effort": ([1, 1e12], 1)}, "Rescale"),
    ],
)
def test_what_edf_cannot_hold_is_refused(tmp_path, arrays, cause):
    with pytest.raises(InputError, match=cause):
        write_edf(Recording.from_arrays(**arrays), tmp_path / "a.edf")
    assert not list(tmp_path.iterdir())


def test_hypnogram_csv(tmp_path):
    hypnogram = Hypnogram(
        ["Sleep", "?"], onset=0.5, probabilities=[[0.25, 0.75], [np.nan] * 2], quality=[1, 0]
    )
    write_hypnogram(hypnogram, tmp_path / "h.csv")
    expected = b"onset,stage,p_W,p_Sleep,quality\n0.5,Sleep,0.25,0.75,1\n30.5,?,,,0\n"
    assert (tmp_path / "h.csv").read_bytes() == expected


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.png"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as target:
        assert target.suffix == ".png"
        target.write_text("half")
        raise KeyboardInterrupt
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_a_write_goes_through_a_link_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with atomic_write(link) as target:
        target.write_text("new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("link", "replace an input"), ("no/out", "cannot be written"), ("", "folder")],
)
def test_bad_outputs_are_refused(tmp_path, name, cause):
    source = tmp_path / "in"
    source.write_text("data")
    (tmp_path / "link").symlink_to(source)
    with (
        pytest.raises(InputError, match=cause),
        atomic_write(tmp_path / name, inputs=[source]) as t,
    ):
        t.write_text("output")
    assert source.read_text() == "data"
