import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score

import cardiosleep as cs
from cardiosleep.model_selection import BalancedSplit, NextNightSplit

y = np.tile(list("NNNNNNWWRR"), 10)
groups = np.repeat(["b", "a"], 50)


def test_draws_differ_are_balanced_and_stay_out_of_the_test_rows():
    splits = list(BalancedSplit(12, train_size=0.12, random_state=0).split(y, y))
    assert len({tuple(train) for train, _ in splits}) == 12
    for train, test in splits:
        assert sorted(y[train]) == list("NNNNRRRRWWWW")
        assert sorted([*train, *test]) == list(range(100))


def test_the_papers_split_tests_all_of_each_group():
    cv = BalancedSplit(2, test="all", per_group=True, random_state=0)
    for (train, test), name in zip(cv.split(y, y, groups), "bbaa", strict=True):
        assert test.tolist() == np.flatnonzero(groups == name).tolist()
        assert set(train) < set(test)
    scores = cross_val_score(DummyClassifier(), np.zeros((100, 1)), y, groups=groups, cv=cv)
    assert scores.tolist() == [0.6] * cv.get_n_splits(groups=groups)


def test_what_a_draw_needs():
    with pytest.raises(cs.InputError, match="label"):
        next(BalancedSplit().split(y))
    with pytest.raises(cs.InputError, match="groups"):
        next(BalancedSplit(per_group=True).split(y, y))
    with pytest.raises(cs.InputError, match="none to test"):
        next(BalancedSplit().split([0, 1], ["W", "R"]))


def test_nights_are_ordered_by_their_number_or_as_given():
    cohort = [("a", 15), ("b", np.nan), ("a", 30), ("c", 1), ("b", 1), ("a", 2), *[(None, 1)] * 2]
    X = cs.Epochs(
        [
            cs.Recording.from_arrays(beats=range(31), subject=subject, covariates={"night": night})
            for subject, night in cohort
        ]
    )
    assert [(a.item(), b.item()) for a, b in NextNightSplit().split(X)] == [(5, 0), (1, 4)]
    assert NextNightSplit().get_n_splits(X) == 2
    with pytest.raises(cs.InputError, match="two nights"):
        NextNightSplit().get_n_splits(X[:2])
    with pytest.raises(cs.InputError, match="Epochs"):
        next(NextNightSplit().split(np.zeros((4, 2))))
