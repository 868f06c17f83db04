import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiosleep import Events, InputError, Recording
from cardiosleep.datasets import make_dataset


def night(labels):
    return Recording.from_arrays(beats=np.arange(0.5, 30 * len(labels)), hypnogram=labels)


NIGHT = night(["W"] * 5 + ["N1", "N2"] + ["?"] * 2 + ["N2"] * 2 + ["R"])


def test_runs_are_cut_from_their_start_after_merging():
    data = make_dataset(NIGHT, run_s=60)
    assert data.data.onsets.tolist() == [0, 60, 270]
    assert data.data.stops.tolist() == [60, 120, 330]
    assert make_dataset(NIGHT, stages=4, run_s=60, labels=["Light"]).data.onsets.tolist() == [
        150,
        270,
    ]


@given(st.lists(st.sampled_from(["W", "W", "R", "?"]), max_size=60), st.integers(1, 10))
def test_each_row_is_one_stage_throughout_and_rows_do_not_overlap(labels, size):
    recording = night(labels + ["N3"] * 10)
    data = make_dataset(recording, run_s=30 * size)
    inside = recording.hypnogram.at(data.data.onsets[:, None] + 30 * np.arange(size))
    assert (inside == data.target[:, None]).all()
    assert (np.diff(data.data.onsets) >= 30 * size).all()
    assert np.sum(data.target == "N3") == 10 // size


def test_clean_leaves_out_rows_that_overlap_an_artefact():
    flagged = NIGHT.with_parts({"artefacts": Events([50], values={"duration": [20]})})
    assert make_dataset(flagged, labels=["W"], clean=True).data.onsets.tolist() == [0, 90, 120]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run_s": 45}, "multiple of 30"),
        ({"run_s": 300}, "for 300 s"),
        ({"labels": ["Light"]}, "labels='Light'"),
        ({"clean": True}, "ArtefactFlagger"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        make_dataset(NIGHT, **options)
