import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.datasets import make_classification
from sklearn.impute import SimpleImputer
from sklearn.metrics import accuracy_score, cohen_kappa_score, make_scorer
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from cardiosleep.classifiers import QuadraticDiscriminantClassifier as QDC
from cardiosleep.classifiers import SVMClassifier
from cardiosleep.core import InputError, InputWarning
from cardiosleep.feature_selection import CCRFeatureEliminator, FloatingForwardSelector

BOTH = pytest.mark.parametrize("Selector", [CCRFeatureEliminator, FloatingForwardSelector])
X, CODES = make_classification(120, 5, n_informative=3, n_redundant=0, n_classes=3, random_state=1)
Y = np.array(["W", "NREM", "R"])[CODES]
GROUPS = np.repeat(["a", "b", "c"], 40)


def every_subset(estimator, X, y, scoring):
    columns = range(X.shape[1])
    return {
        frozenset(c): cross_val_score(estimator, X[:, c], y, cv=2, scoring=scoring).mean().round(12)
        for size in columns
        for c in combinations(columns, size + 1)
    }


def chosen(mask):
    return frozenset(np.flatnonzero(mask).tolist())


@pytest.mark.parametrize("estimator", [GaussianNB(), SVMClassifier(), QDC()])
def test_elimination_agrees_with_brute_force(estimator):
    scores = every_subset(estimator, X, Y, "balanced_accuracy")
    selector = CCRFeatureEliminator(estimator, cv=2).fit(X, Y)
    path = [frozenset(range(5))]
    while len(path[0]) > 1:
        path.insert(0, max((path[0] - {c} for c in sorted(path[0])), key=scores.get))
    assert [chosen(mask) for mask in selector.subsets_] == path
    assert [chosen(selector.ranking_ <= k + 1) for k in range(5)] == path
    np.testing.assert_allclose(selector.scores_, [scores[subset] for subset in path])
    assert chosen(selector.support_) == max(path, key=scores.get)
    assert selector.best_score_ == pytest.approx(max(scores.values()))
    early = CCRFeatureEliminator(estimator, cv=2, n_features_to_select=4).fit(X, Y)
    assert chosen(early.support_) == path[3]
    assert np.isnan(early.scores_[:3]).all()


def test_the_floating_search_drops_a_decoy_and_finds_the_best_of_all_subsets():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(400, 6))
    total = table[:, 1:4].sum(axis=1)
    table[:, 0] += total  # the best single column, and useless beside its three parts
    scores = every_subset(QDC(), table, total > 0, make_scorer(cohen_kappa_score))
    for size in (None, 4):
        selector = FloatingForwardSelector(QDC(), cv=2, n_features_to_select=size)
        selector.fit(table, total > 0)
        best = max((s for s in scores if size in (None, len(s))), key=scores.get)
        assert chosen(selector.subsets_[0]) == {0}
        assert chosen(selector.subsets_[2]) == {1, 2, 3}
        assert chosen(selector.support_) == best
        assert selector.best_score_ == pytest.approx(scores[best])
        assert sorted(selector.ranking_[selector.support_]) == list(range(1, len(best) + 1))


def test_three_forward_steps_come_first_even_without_gain():
    table = np.column_stack([X[:, :3], CODES + X[:, 3] / 100])
    selector = FloatingForwardSelector(GaussianNB(), cv=2).fit(table, Y)
    assert (selector.n_features_, selector.ranking_[3]) == (3, 1)


@BOTH
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [5, GroupKFold(2)])
def test_subjects_reach_the_inner_folds_through_a_pipeline(Selector, routing, cv):
    seen = []

    def scorer(model, rows, labels):
        seen.append({GROUPS[np.isin(X, row).any(axis=1)][0] for row in rows})
        return len(rows)

    pipe = make_pipeline(Selector(QDC(), scoring=scorer, cv=cv, n_features_to_select=2), QDC())
    with config_context(enable_metadata_routing=routing):
        own = {"groups": GROUPS, "params": {f"{pipe.steps[0][0]}__groups": GROUPS}}
        arguments = {"params": {"groups": GROUPS}} if routing else own
        cross_val_predict(pipe, X[:, :3], Y, cv=LeaveOneGroupOut(), **arguments)
    assert seen
    assert all(len(subjects) == 1 for subjects in seen)


def test_weights_are_routed_to_the_estimator_and_the_scorer():
    weights = np.random.default_rng(0).exponential(size=len(X)) ** 2
    with config_context(enable_metadata_routing=True):
        model = GaussianNB().set_fit_request(sample_weight=True)
        scorer = make_scorer(accuracy_score).set_score_request(sample_weight=True)
        options = {"scoring": scorer, "cv": KFold(2)}
        expected = cross_val_score(model, X, Y, params={"sample_weight": weights}, **options)
        selector = CCRFeatureEliminator(model, n_features_to_select=5, **options)
        make_pipeline(selector, QDC()).fit(X, Y, sample_weight=weights, groups=GROUPS)
    assert selector.best_score_ == pytest.approx(expected.mean())


@BOTH
@pytest.mark.parametrize("estimator", [QDC(), SVMClassifier()])
def test_workers_change_nothing(Selector, estimator):
    one, two = (Selector(estimator, cv=3, n_jobs=n).fit(X, Y) for n in (None, 2))
    np.testing.assert_array_equal(one.scores_, two.scores_)
    np.testing.assert_array_equal(one.ranking_, two.ranking_)


@BOTH
def test_names_and_missing_values_pass_through(Selector):
    frame = pd.DataFrame(np.where(X > 2, np.nan, X), columns=list("abcde"))
    selector = Selector(make_pipeline(SimpleImputer(), QDC())).set_output(transform="pandas")
    pd.testing.assert_frame_equal(selector.fit_transform(frame, Y), frame.loc[:, selector.support_])
    with pytest.raises(ValueError, match="NaN"):
        Selector(QDC()).fit(frame, Y)


def test_an_undefined_score_warns():
    with pytest.warns(InputWarning, match="undefined on every fold"):
        FloatingForwardSelector(QDC()).fit(X, ["W"] * len(X))


@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal, progress):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr("sys.stderr", stream := Stream())
    monkeypatch.setattr("cardiosleep.core._progress._DELAY_S", 0)
    CCRFeatureEliminator(QDC(), progress=progress).fit(X, Y)
    assert ("0/15" in stream.getvalue()) == (terminal and progress)


@BOTH
@pytest.mark.parametrize(
    "bad",
    [{"n_features_to_select": n} for n in (0, 6, 0.5)] + [{"cv": 1}, {"cv": []}, {"scoring": "x"}],
)
def test_bad_parameters(Selector, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Selector(QDC(), **bad).fit(X, Y)
