from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score

from cardiosleep import InputError, Recording
from cardiosleep.datasets import make_dataset
from cardiosleep.model_selection._proportional import ProportionalShuffleSplit

PRIORS = {"W": 0.25, "NREM": 0.65, "R": 0.1}


def draws(counts, proportions=PRIORS, **options):
    y = np.repeat(list(PRIORS), counts)
    splitter = ProportionalShuffleSplit(proportions, **{"random_state": 0, **options})
    return y, list(splitter.split(y, y, np.zeros(len(y))))


@pytest.mark.parametrize(
    ("counts", "proportions", "expected"),
    [
        ([400, 400, 200], PRIORS, [50, 130, 20]),
        ([400, 400, 200], None, [80, 80, 40]),
        ([450, 450, 0], PRIORS, [50, 130, 0]),
        ([900, 90, 10], PRIORS, [150, 45, 5]),
    ],
)
def test_training_counts(counts, proportions, expected):
    y, splits = draws(counts, proportions)
    for train, _ in splits:
        assert [Counter(y[train])[stage] for stage in PRIORS] == expected
    assert len({tuple(train) for train, _ in splits}) == 10


@given(st.tuples(st.integers(5, 80), st.integers(0, 80), st.integers(0, 9)))
def test_a_draw_parts_the_night_and_repeats_with_its_seed(counts):
    y, [(train, test)] = draws(counts, n_repeats=1)
    assert sorted([*train, *test]) == list(range(len(y)))
    assert len(train) == round(0.2 * len(y))
    assert np.array_equal(train, draws(counts, n_repeats=1)[1][0][0])


def test_epochs_are_split_night_by_night():
    nights = [
        Recording.from_arrays(beats=np.arange(600.0), hypnogram=[stage] * 20, subject="one")
        for stage in "WR"
    ]
    data, splitter = make_dataset(nights, stages=3), ProportionalShuffleSplit(PRIORS, n_repeats=3)
    scores = cross_val_score(DummyClassifier(), data.data, data.target, cv=splitter)
    assert scores.tolist() == [1.0] * splitter.get_n_splits(data.data) == [1.0] * 6


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([1, 0, 0], {}, "none would train"),
        ([9, 9, 9], {"proportions": {"W": 1}}, "does not cover"),
        ([9, 0, 0], {"proportions": {"W": -1}}, "proportion of W"),
        ([9, 9, 9], {"train_size": 0.8}, "train_size"),
        ([9, 9, 9], {"n_repeats": 0}, "n_repeats"),
    ],
)
def test_bad_input(counts, options, message):
    with pytest.raises(InputError, match=message):
        draws(counts, **options)
