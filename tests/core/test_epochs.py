import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.preprocessing import StandardScaler

from cardiosleep import Epochs, Hypnogram, InputError, Recording
from cardiosleep.datasets import make_dataset
from cardiosleep.preprocessing import EpochSegmenter


def night(epochs, **facts):
    return Recording.from_arrays(beats=np.arange(0.5, 30 * epochs), **facts)


EPOCHS = Epochs([night(3, name="a"), night(2, name="b"), night(4, name="c")])
ROWS = [(name, 30 * i) for name, count in zip("abc", (3, 2, 4), strict=True) for i in range(count)]


def rows(epochs):
    names = [epochs.recordings[i].name for i in epochs.recording_index]
    return list(zip(names, epochs.onsets, strict=True))


@given(st.lists(st.integers(-9, 8)), st.slices(9))
def test_indexing_acts_like_a_list(index, cut):
    assert rows(EPOCHS[index][cut]) == [ROWS[i] for i in index][cut]
    assert rows(EPOCHS[np.array(index, dtype=int), ...]) == [ROWS[i] for i in index]


def test_masks_integers_and_iteration():
    assert rows(EPOCHS[EPOCHS.onsets == 60]) == [("a", 60), ("c", 60)]
    assert [rows(row)[0] for row in EPOCHS] == ROWS
    with pytest.raises(IndexError):
        EPOCHS[9]


def test_a_subset_still_reaches_whole_nights_but_not_their_labels():
    subset = Epochs([night(2), night(4, hypnogram=["W"])])[[5, 3]]
    (whole,) = subset.nights()
    assert whole.onsets.tolist() == [0, 30, 60, 90]
    assert whole.recordings[0].hypnogram is None
    assert subset.take_rows([whole.onsets]).tolist() == [90, 30]


@pytest.mark.parametrize(("align", "start"), [("center", -30), ("start", 30), ("end", -90)])
def test_the_segmenter_keeps_rows_and_sets_the_window(align, start):
    epochs = EpochSegmenter(window=150, align=align).fit_transform(EPOCHS[[4, 1]])
    assert rows(epochs) == [("b", 30), ("a", 30)]
    assert (epochs.starts[0], epochs.stops[0]) == (start, start + 150)


def test_the_segmenter_cuts_whole_epochs():
    recording = Recording.from_arrays(spo2=(np.ones(179), 1))
    assert EpochSegmenter(length=60).fit_transform(recording).onsets.tolist() == [0, 60]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Epochs(Recording.from_arrays(spo2=(np.ones(29), 1))), "less than one epoch"),
        (lambda: Epochs("night.edf"), "read_recording"),
        (lambda: Epochs(night(2), [[30, 0]]), "increasing"),
        (lambda: EpochSegmenter(window=-1).fit(EPOCHS), "window"),
        (lambda: EpochSegmenter(align="left").fit(EPOCHS), "align"),
        (lambda: StandardScaler().fit(EPOCHS), "feature step"),
        (lambda: make_dataset([]), "no recordings"),
        (lambda: make_dataset(night(2, name="n1")), "n1 has no hypnogram"),
        (lambda: make_dataset(night(2, hypnogram=["?"])), "No epoch"),
        (lambda: make_dataset(night(2, name="n1", hypnogram=["Sleep"])), "n1.*fewer stages"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_dataset_follows_each_hypnogram_and_groups_by_subject():
    late = night(5, subject="s", hypnogram=Hypnogram(["N3", "?", "R"], onset=40))
    early = night(2, hypnogram=Hypnogram(["R", "W"], onset=-30))
    data = make_dataset([late, early, late], stages=4)
    assert data.data.onsets.tolist() == [40, 100, 0, 40, 100]
    assert data.target.tolist() == ["Deep", "R", "W", "Deep", "R"]
    assert data.groups.tolist() == ["s", "s", "recording 1", "s", "s"]
    assert data.data.grids[0].tolist() == [10, 40, 70, 100]
