import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_validate

from cardiosleep import Epochs, InputError, Recording
from cardiosleep.model_selection import FirstPartSplit, TimeBlockKFold


def epochs(*counts):
    return Epochs(
        [Recording.from_arrays(beats=np.arange(30.0 * n), subject="one man") for n in counts]
    )


@given(st.lists(st.integers(3, 30), min_size=1, max_size=4), st.integers(0, 99))
def test_first_third_follows_time_and_recording_whatever_the_row_order(counts, seed):
    X = epochs(*counts)[np.random.default_rng(seed).permutation(sum(counts))]
    splits = list(FirstPartSplit().split(X, groups=["one man"] * len(X)))
    assert len(splits) == FirstPartSplit().get_n_splits(X) == len(counts)
    for train, test in splits:
        (night,) = set(X.recording_index[np.r_[train, test]])
        assert len(train) == counts[night] // 3
        assert X.onsets[np.r_[train, test]].tolist() == [30 * i for i in range(counts[night])]
    ((train, test),) = FirstPartSplit(pooled=True).split(X)
    assert set(train) == {row for rows, _ in splits for row in rows}
    assert sorted([*train, *test]) == list(range(len(X)))


@given(st.lists(st.integers(4, 30), min_size=1, max_size=4), st.integers(2, 4))
def test_blocks_are_unbroken_even_and_test_each_row_once(counts, n_splits):
    X = epochs(*counts)[::-1]
    splits = list(TimeBlockKFold(n_splits).split(X))
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(X)))
    for train, test in splits:
        assert sorted([*train, *test]) == list(range(len(X)))
        for night, count in enumerate(counts):
            onsets = np.sort(X.onsets[test][X.recording_index[test] == night])
            assert abs(len(onsets) - count / n_splits) < 1
            assert (np.diff(onsets) == 30).all()


def test_stock_scikit_learn_takes_them():
    X, y = epochs(6, 3), np.array(list("WWWRRR" + "RRW"))
    scores = cross_validate(DummyClassifier(), X, y, cv=FirstPartSplit())["test_score"]
    assert scores.tolist() == [0.25, 0.5]
    search = GridSearchCV(DummyClassifier(), {}, cv=FirstPartSplit(pooled=True)).fit(X, y)
    assert search.best_score_ == pytest.approx(2 / 6)
    predicted = cross_val_predict(DummyClassifier(), X[:6], y[:6], cv=TimeBlockKFold(2))
    assert "".join(predicted) == "RRRWWW"


@pytest.mark.parametrize(("cv", "count"), [(FirstPartSplit(), 2), (TimeBlockKFold(), 3)])
def test_groups_arrive_by_metadata_routing(cv, count):
    params = {"groups": list("aaabbb")}
    with config_context(enable_metadata_routing=True):
        result = cross_validate(DummyClassifier(), np.zeros((6, 1)), [0] * 6, cv=cv, params=params)
    assert len(result["test_score"]) == count


@pytest.mark.parametrize(
    ("cv", "X", "groups", "message"),
    [
        (FirstPartSplit(), np.zeros((6, 1)), None, "pass groups"),
        (FirstPartSplit(), np.zeros((6, 1)), list("aab"), "each of 6 rows"),
        (FirstPartSplit(), np.zeros((6, 1)), list("aaaabb"), "Group b has 2 epochs"),
        (FirstPartSplit(1), epochs(6), None, "none to test"),
        (FirstPartSplit(), epochs(6)[:0], None, "no epochs"),
        (TimeBlockKFold(1), epochs(6), None, "n_splits"),
        (TimeBlockKFold(4), epochs(3, 2), None, "too few"),
    ],
)
def test_bad_input(cv, X, groups, message):
    with pytest.raises(InputError, match=message):
        list(cv.split(X, groups=groups))
