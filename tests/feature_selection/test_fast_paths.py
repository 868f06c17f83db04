import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from cardiosleep.classifiers import QuadraticDiscriminantClassifier as QDC
from cardiosleep.classifiers import SVMClassifier
from cardiosleep.core import InputError
from cardiosleep.feature_selection import CCRFeatureEliminator, FloatingForwardSelector, _fast_svm
from cardiosleep.feature_selection._folds import RefitFold, ShortcutFold, make_folds
from cardiosleep.feature_selection._smo import solve
from cardiosleep.metrics import get_scorer

X, CODES = make_classification(160, 6, n_informative=4, n_redundant=0, n_classes=4, random_state=0)
Y = np.array(["W", "N2", "N3", "R"])[CODES]
SPLITS = [(np.arange(100), np.arange(100, 160)), (np.arange(60, 160), np.arange(60))]
PROBLEMS = {
    "plain": (X + np.arange(6), Y),
    "two classes": (X, CODES % 2),
    "one huge column": (X * [1, 1, 1e9, 1, 1, 1], Y),
    "constant and collinear": (np.c_[np.ones(160), X[:, :4], X[:, 0] - X[:, 1]], Y),
    "a class of four that one fold lacks": (X, np.where(np.arange(160) < 4, "N1", Y)),
    "unscored": (X, np.where(CODES == 0, "?", Y)),
}


def kind(estimator, scoring="ccr", problem=(X, Y), **for_fit):
    return type(make_folds(estimator, scoring, *problem, SPLITS, for_fit, {})[0])


def assert_same_search(estimator, problem, scoring="ccr"):
    def refitting(*arguments):
        return get_scorer(scoring)(*arguments)

    assert kind(estimator, scoring, problem) is ShortcutFold
    assert kind(estimator, refitting, problem) is RefitFold
    for Selector in (CCRFeatureEliminator, FloatingForwardSelector):
        fast, slow = (
            Selector(estimator, scoring=s, cv=SPLITS).fit(*problem) for s in (scoring, refitting)
        )
        np.testing.assert_allclose(fast.scores_, slow.scores_, atol=1e-12)
        np.testing.assert_array_equal(fast.ranking_, slow.ranking_)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("estimator", [QDC(), SVMClassifier(8)])
def test_same_search_on_awkward_tables(estimator, problem):
    assert_same_search(estimator, PROBLEMS[problem])
    if isinstance(estimator, QDC):
        assert_same_search(estimator, PROBLEMS[problem], "kappa")


@pytest.mark.parametrize(
    ("estimator", "scoring"),
    [
        (QDC({"W": 4, "N2": 2, "N3": 0, "R": 1}, shrinkage=0.3), "kappa"),
        (SVMClassifier(100, gamma=0.3, class_weight="balanced"), "kappa"),
        (SVC(gamma="auto", class_weight={"W": 3}, shrinking=False, tol=0.1), "accuracy"),
    ],
)
def test_same_search_with_other_parameters(estimator, scoring):
    assert_same_search(estimator, (X, Y), scoring)


def test_same_search_behind_an_imputer_and_a_scaler():
    pipe = make_pipeline(SimpleImputer(), StandardScaler(), QDC(shrinkage=0.1))
    assert_same_search(pipe, (np.where(X > 2, np.nan, X)[:, :4], Y))


@given(
    seed=st.integers(0, 999),
    n=st.integers(2, 150),
    columns=st.integers(1, 6),
    C=st.sampled_from([0.01, 1, 30, 2048]),
    digits=st.sampled_from([0, 9]),
    shrinking=st.booleans(),
)
def test_the_solver_stops_where_libsvm_does(seed, n, columns, C, digits, shrinking):
    rows = np.random.default_rng(seed).normal(size=(n, columns)).round(digits)
    second = np.arange(n) >= max(1, n // 3)
    rows[second] += 1
    kernel = rbf_kernel(rows, gamma=0.2)
    limits = np.where(second, -1.0, 1.0) * C
    weights, intercept = solve(kernel.astype(np.float32), limits, 1e-3, shrinking)
    peer = SVC(C=C, gamma=0.2, shrinking=shrinking).fit(rows, second)
    np.testing.assert_allclose(
        kernel @ weights + intercept, -peer.decision_function(rows), atol=1e-8
    )


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_fold_of_one_class_leaves_the_others_their_shortcut(n_jobs):
    splits = [(np.flatnonzero(Y == "W"), np.arange(60)), *SPLITS]
    folds = make_folds(SVMClassifier(), "ccr", X, Y, splits, {}, {})
    assert [type(fold) for fold in folds] == [RefitFold, ShortcutFold, ShortcutFold]
    mixed = CCRFeatureEliminator(SVMClassifier(), cv=splits, n_jobs=n_jobs).fit(X, Y)
    others = CCRFeatureEliminator(SVMClassifier(), cv=SPLITS).fit(X, Y)
    np.testing.assert_allclose(mixed.scores_, (1 / 4 + 2 * others.scores_) / 3)


def test_what_has_no_shortcut_is_refitted(monkeypatch):
    assert kind(SVMClassifier(kernel="linear")) is RefitFold
    assert kind(SVC(break_ties=True)) is RefitFold
    assert kind(SVC(), sample_weight=np.ones(len(X))) is RefitFold
    assert kind(QDC(), "neg_log_loss") is RefitFold
    assert kind(make_pipeline(PCA(), QDC())) is RefitFold
    assert kind(SVMClassifier(), problem=(X, np.zeros(len(X)))) is RefitFold
    monkeypatch.setattr(_fast_svm, "MAX_BYTES", 100_000)
    assert kind(SVMClassifier()) is RefitFold


@pytest.mark.parametrize("estimator", [SVMClassifier(C=-1), QDC(shrinkage=-1)])
def test_a_shortcut_still_checks_the_parameters(estimator):
    with pytest.raises(InputError, match="-1"):
        CCRFeatureEliminator(estimator).fit(X, Y)
