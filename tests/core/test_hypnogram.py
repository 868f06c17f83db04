import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiosleep import Hypnogram, InputError
from cardiosleep.core import merge_stages

FIVE = ["W", "N1", "N2", "N3", "R", "?"]


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        (5, "W N1 N2 N3 R ?"),
        (4, "W Light Light Deep R ?"),
        (3, "W NREM NREM NREM R ?"),
        (2, "W Sleep Sleep Sleep Sleep ?"),
    ],
)
def test_merging(stages, expected):
    assert merge_stages(FIVE, stages).tolist() == expected.split()


@given(st.lists(st.sampled_from(FIVE)), st.integers(2, 5), st.integers(2, 5))
def test_merging_in_two_steps_equals_merging_at_once(labels, a, b):
    twice = merge_stages(merge_stages(labels, max(a, b)), min(a, b))
    assert twice.tolist() == merge_stages(labels, min(a, b)).tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: merge_stages(["Light"], 5), "cannot be split"),
        (lambda: merge_stages(["W"], 6), "stages=6"),
        (lambda: Hypnogram(["N1", "Deep"]), "mix schemes"),
        (lambda: Hypnogram(["Sleepy"]), "Unknown"),
        (lambda: Hypnogram("WWR"), "shape"),
        (lambda: Hypnogram(["R"], classes=["W", "Sleep"]), "classes"),
        (lambda: Hypnogram(["W"], probabilities=[[1, 0]]), "shape"),
        (lambda: Hypnogram(["W"], quality=[1, 1]), "shape"),
    ],
)
def test_bad_labels(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_at_follows_the_onset():
    hypnogram = Hypnogram(["W", "N2"], onset=10.01)
    assert hypnogram.at([0, 10.01, 40, 40.01, 70.01, np.nan]).tolist() == [*"?WW", "N2", *"??"]


def test_merging_adds_probabilities_and_pickling_keeps_them():
    hypnogram = Hypnogram(
        ["R", "?"],
        classes=["R", "NREM", "W"],
        probabilities=[[0.5, 0.3, 0.2], [np.nan] * 3],
        quality=[1, 0],
    )
    frame = pickle.loads(pickle.dumps(hypnogram.merge(2))).to_frame()
    assert list(frame) == ["onset", "stage", "p_W", "p_Sleep", "quality"]
    np.testing.assert_allclose(frame[["p_W", "p_Sleep"]], [[0.2, 0.8], [np.nan, np.nan]])
