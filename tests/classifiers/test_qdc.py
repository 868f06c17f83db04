import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis as QDA
from sklearn.preprocessing import scale

from cardiosleep.classifiers import QuadraticDiscriminantClassifier as QDC
from cardiosleep.core import InputError, InputWarning

X, CODES = load_wine(return_X_y=True)
X, Y = scale(X[:, :5]), np.array(["W", "NREM", "R"])[CODES]
PLAIN = QDA().fit(X, Y).predict_proba(X)


@pytest.mark.parametrize("priors", [None, [0.65, 0.1, 0.25]])
@pytest.mark.parametrize("shrinkage", [0, 0.3, 1])
def test_agrees_with_scikit_learn(priors, shrinkage):
    ours = QDC(priors, shrinkage=shrinkage).fit(X, Y)
    peer = QDA(priors=priors, reg_param=shrinkage).fit(X, Y)
    np.testing.assert_allclose(ours.predict_proba(X), peer.predict_proba(X), atol=1e-7)
    np.testing.assert_array_equal(ours.predict(X), peer.predict(X))


def test_priors_by_label_are_rescaled_and_may_name_absent_classes():
    model = QDC({"W": 5, "R": 2, "N1": 9, "NREM": 13}).fit(X, Y)
    np.testing.assert_allclose(model.priors_, [0.65, 0.1, 0.25])
    assert set(QDC({"W": 1, "R": 0, "NREM": 1}).fit(X, Y).predict(X)) == {"W", "NREM"}


@given(st.lists(st.integers(-12, 12), min_size=5, max_size=5), st.sampled_from([0, 0.2]))
def test_units_do_not_matter(powers, shrinkage):
    other = (X + 7) * 10.0 ** np.array(powers)
    first, second = (QDC(shrinkage=shrinkage).fit(t, Y).predict_proba(t) for t in (X, other))
    np.testing.assert_allclose(first, second, atol=1e-9)


@pytest.mark.parametrize("extra", [np.zeros(len(X)), np.full(len(X), 0.1), 3 * X[:, 0] - X[:, 1]])
def test_a_constant_or_collinear_column_changes_nothing(extra):
    wider = np.column_stack([X, extra])
    np.testing.assert_allclose(QDC().fit(wider, Y).predict_proba(wider), PLAIN, atol=1e-4)


def test_a_column_that_was_constant_is_ignored_when_it_varies():
    model = QDC().fit(np.column_stack([X, np.full(len(X), 0.1)]), Y)
    np.testing.assert_allclose(model.predict_proba(np.c_[X, 1e6 * X[:, 0]]), PLAIN, atol=1e-7)


def test_a_class_with_no_more_epochs_than_features_is_dropped():
    others = Y != "R"
    five, six = (others | (np.cumsum(~others) <= n) for n in (5, 6))
    with pytest.warns(InputWarning, match=r"\['R'\], with \[5\] epochs for 5 features"):
        model = QDC().fit(X[five], Y[five])
    assert model.dropped_classes_.tolist() == ["R"]
    expected = QDA().fit(X[others], Y[others]).predict_proba(X)
    np.testing.assert_allclose(model.predict_proba(X), np.insert(expected, 1, 0, 1), atol=1e-7)
    assert not len(QDC().fit(X[six], Y[six]).dropped_classes_)
    assert "R" in QDC(shrinkage=0.1).fit(X[five], Y[five]).predict(X)


def test_the_largest_class_always_stays():
    with pytest.warns(InputWarning, match="Dropped"):
        assert set(QDC().fit(X[:3], ["R", "W", "W"]).predict(X)) == {"W"}
    assert set(QDC().fit(X[:1], ["R"]).predict(X)) == {"R"}


@pytest.mark.parametrize("priors", [{"W": 1}, [1, 1], [1, 1, -1], [0, 0, 0], [1, 1, np.nan], "x"])
def test_bad_priors(priors):
    with pytest.raises(InputError, match="priors"):
        QDC(priors).fit(X, Y)


def test_bad_shrinkage():
    with pytest.raises(InputError, match="shrinkage"):
        QDC(shrinkage=2).fit(X, Y)
