import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from cardiosleep.core import InputError
from cardiosleep.metrics._detection import detection_score, match_beats

TIMES = st.lists(st.integers(0, 40), max_size=15).map(lambda values: np.sort(values) / 20)


def test_counts_and_ratios():
    score = detection_score([1, 2, 3, 4], [1.15, 1.95, 2.05, 3.16, 4])
    assert score == (3, 2, 1)
    assert (score.sensitivity, score.precision, score.f1) == (3 / 4, 3 / 5, 6 / 9)


def test_nothing_to_count_is_nan():
    assert np.isnan(detection_score([], []).f1)
    assert np.isnan(detection_score([1], []).precision)
    assert detection_score([1], []).f1 == 0


@given(TIMES, TIMES)
def test_as_many_pairs_as_the_hungarian_method(reference, detected):
    near = np.abs(reference[:, None] - detected) < 0.151
    i, j = match_beats(reference, detected)
    assert len(set(i)) == len(set(j)) == near[linear_sum_assignment(near, maximize=True)].sum()
    assert near[i, j].all()


@pytest.mark.parametrize("arguments", [([2, 1], []), ([], [np.nan]), ([[1]], []), ([], [], -1)])
def test_bad_input(arguments):
    with pytest.raises(InputError):
        match_beats(*arguments)
