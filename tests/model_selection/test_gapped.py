import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiosleep import Epochs, InputError, Recording
from cardiosleep.model_selection._gapped import GappedBlockKFold

NIGHTS = [Recording.from_arrays(beats=np.arange(seconds + 1.0)) for seconds in (3600, 2400)]


@given(st.integers(2, 5), st.sampled_from([0, 45, 300]), st.sampled_from([30, 300]), st.randoms())
def test_exactly_the_far_rows_train_and_every_row_is_tested_once(n_splits, gap_s, window, random):
    X = Epochs(NIGHTS, window=window)[random.sample(range(200), 150)]
    between = X.starts[:, None] - X.stops
    near = (np.maximum(between, between.T) < gap_s) & (
        X.recording_index[:, None] == X.recording_index
    )
    splits = list(GappedBlockKFold(n_splits, gap_s=gap_s).split(X))
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(150))
    for train, test in splits:
        assert set(train) == set(np.flatnonzero(~near[:, test].any(axis=1))) - set(test)


@pytest.mark.parametrize(
    ("X", "gap_s", "message"),
    [
        (np.zeros((9, 2)), 30, "Pass Epochs"),
        (Epochs(NIGHTS), 5000, "Lower gap_s"),
        (Epochs(NIGHTS), -1, "gap_s"),
    ],
)
def test_bad_input(X, gap_s, message):
    with pytest.raises(InputError, match=message):
        list(GappedBlockKFold(gap_s=gap_s).split(X))
