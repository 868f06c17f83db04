"""Both feature searches beside their peers, on simulated tables."""

import numpy as np
from _timing import race, show_gain
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import cohen_kappa_score, make_scorer
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from cardiosleep.classifiers import QuadraticDiscriminantClassifier, SVMClassifier
from cardiosleep.feature_selection import CCRFeatureEliminator, FloatingForwardSelector

FOLDS = 5


def table(rows, columns, shares):
    X, y = make_classification(
        rows,
        columns,
        n_informative=max(3, columns // 3),
        n_redundant=0,
        n_classes=len(shares),
        weights=shares,
        random_state=0,
    )
    return scale(X), y


class Backward(SequentialFeatureSelector):
    """The peer, which also notes the order of removal."""

    def fit(self, X, y):
        self.removed = []
        return super().fit(X, y)

    def _get_best_new_feature_score(self, *args, **kwargs):
        column, score = super()._get_best_new_feature_score(*args, **kwargs)
        self.removed.append(column)
        return column, score


def elimination(runs, columns=45, C=8):
    X, y = table(765, columns, [0.08, 0.45, 0.2, 0.27])
    ours = CCRFeatureEliminator(SVMClassifier(C), cv=FOLDS, progress=False)
    ours.fit(X[:, :2], y)  # loads the compiled solver
    peer = Backward(
        SVC(C=C),
        n_features_to_select=1,
        direction="backward",
        scoring="balanced_accuracy",
        cv=FOLDS,
    )
    seconds = race(lambda: ours.fit(X, y), lambda: peer.fit(X, y), runs, warm=False)
    show_gain(f"Elimination with an RBF SVM, 765 x {columns}", *seconds, 4)
    same = np.argsort(-ours.ranking_)[:-1] == peer.removed
    print(f"  {same.sum()} of {len(same)} removals are the same")


def floating(runs, columns=27):
    from mlxtend.feature_selection import SequentialFeatureSelector as Floating

    X, y = table(10_000, columns, [0.25, 0.65, 0.1])
    size = columns // 2 + 1  # mlxtend has no rule for stopping, so both are given a size
    ours = FloatingForwardSelector(
        QuadraticDiscriminantClassifier(), n_features_to_select=size, cv=FOLDS, progress=False
    )
    kappa = make_scorer(cohen_kappa_score)
    peer = Floating(QuadraticDiscriminantAnalysis(), size, floating=True, scoring=kappa, cv=FOLDS)
    seconds = race(lambda: ours.fit(X, y), lambda: peer.fit(X, y), runs, warm=False)
    show_gain(f"Floating search with QDC for {size} of 10,000 x {columns}", *seconds, 10)
    same = tuple(ours.get_support(indices=True)) == peer.k_feature_idx_
    print(f"  same subset: {same}; kappa {ours.best_score_:.6f} and {peer.k_score_:.6f}")
