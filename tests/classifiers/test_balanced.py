import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.classifiers import BalancedSubsampleClassifier, SVMClassifier
from cardiosleep.features import HRVFeatures

y = np.repeat(["N2", "R", "W"], [210, 30, 60])
X = np.random.default_rng(0).normal(size=(300, 2)) + (y == "W")[:, None]


def drawn(labels=y, **options):
    model = BalancedSubsampleClassifier(DummyClassifier(), **options)
    return model.fit(np.zeros((len(labels), 1)), labels).sample_indices_


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({}, [30, 30, 30]),
        ({"share": 0.3}, [9, 9, 9]),
        ({"share": 0.001}, [1, 1, 1]),
        ({"train_size": 0.12}, [12, 12, 12]),
        ({"train_size": 0.9}, [30, 30, 30]),
        ({"min_per_class": 40}, [40, 30, 40]),
    ],
)
def test_counts(options, counts):
    assert np.unique(y[drawn(**options)], return_counts=True)[1].tolist() == counts


@given(st.lists(st.integers(0, 3), min_size=1, max_size=40), st.floats(0.01, 1))
def test_every_class_is_drawn_equally_without_repeats(labels, share):
    rows = drawn(labels, share=share, random_state=0)
    assert (np.diff(rows) > 0).all()
    assert len({np.sum(np.array(labels)[rows] == label) for label in labels}) == 1


def test_the_seed_fixes_the_draw():
    assert_array_equal(drawn(random_state=1), drawn(random_state=1))
    assert not np.array_equal(drawn(random_state=1), drawn(random_state=2))


def test_equals_a_fit_on_the_drawn_rows_with_their_weights():
    weights = np.linspace(0.1, 3, 300)
    model = BalancedSubsampleClassifier(LogisticRegression(), random_state=0)
    rows = model.fit(X, y, sample_weight=weights).sample_indices_
    direct = LogisticRegression().fit(X[rows], y[rows], weights[rows])
    assert_allclose(model.predict_proba(X), direct.predict_proba(X))
    assert not hasattr(BalancedSubsampleClassifier(SVMClassifier()), "predict_proba")


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_an_inner_search(routing):
    search = GridSearchCV(SVMClassifier(), {"C": [1]}, cv=LeaveOneGroupOut())
    with config_context(enable_metadata_routing=routing):
        model = BalancedSubsampleClassifier(search, random_state=0)
        assert model.fit(X, y, groups=np.arange(300) % 4).estimator_.n_splits_ == 4


def test_takes_epochs():
    data = cs.datasets.make_dataset(cs.datasets.simulate_night(1, channels="beats"), stages=3)
    model = BalancedSubsampleClassifier(make_pipeline(HRVFeatures(["mean"]), SVMClassifier()))
    assert model.fit(data.data, data.target).predict(data.data).shape == data.target.shape


@pytest.mark.parametrize("options", [{"share": 0}, {"train_size": 12}, {"min_per_class": 0.5}])
def test_bad_parameters(options):
    with pytest.raises(cs.InputError, match=next(iter(options))):
        drawn(**options)
