"""Time both feature searches beside their peers, on one thread and simulated tables.

python benchmarks/selection_speed.py [--only svm|qdc] [--features N] [--runs N] [--C C]
"""

import argparse
import time

import numpy as np
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import cohen_kappa_score, make_scorer
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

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


def race(name, ours, peer, X, y, runs):
    """Fit both in turn, and print the medians of their CPU times."""
    seconds = np.empty((runs, 2))
    for run in range(runs):
        for side, selector in enumerate((ours, peer)):
            start = time.process_time()
            selector.fit(X, y)
            seconds[run, side] = time.process_time() - start
    mine, theirs = np.median(seconds, axis=0)
    print(f"{name}, {len(X)} x {X.shape[1]}, median of {runs}")
    print(f"  ours {mine:.2f} s, peer {theirs:.2f} s: {theirs / mine:.1f}x")


class Backward(SequentialFeatureSelector):
    """The peer, which also notes the order of removal."""

    def fit(self, X, y):
        self.removed = []
        return super().fit(X, y)

    def _get_best_new_feature_score(self, *args, **kwargs):
        column, score = super()._get_best_new_feature_score(*args, **kwargs)
        self.removed.append(column)
        return column, score


def elimination(columns, runs, C):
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
    race(f"Elimination with an RBF SVM (C={C:g}) against scikit-learn", ours, peer, X, y, runs)
    same = np.argsort(-ours.ranking_)[:-1] == peer.removed
    print(f"  {same.sum()} of {len(same)} removals are the same")


def floating(columns, runs):
    from mlxtend.feature_selection import SequentialFeatureSelector as Floating

    X, y = table(10_000, columns, [0.25, 0.65, 0.1])
    size = columns // 2 + 1  # mlxtend has no rule for stopping, so both are given a size
    ours = FloatingForwardSelector(
        QuadraticDiscriminantClassifier(), n_features_to_select=size, cv=FOLDS, progress=False
    )
    kappa = make_scorer(cohen_kappa_score)
    peer = Floating(QuadraticDiscriminantAnalysis(), size, floating=True, scoring=kappa, cv=FOLDS)
    race(f"Floating search for {size} features with QDC against mlxtend", ours, peer, X, y, runs)
    same = tuple(ours.get_support(indices=True)) == peer.k_feature_idx_
    print(f"  same subset: {same}; kappa {ours.best_score_:.6f} and {peer.k_score_:.6f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["svm", "qdc"])
    parser.add_argument("--features", type=int, help="instead of 45 and 27; at least 3")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--C", type=float, default=8, help="the SVM's cost")
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.only != "svm":
            floating(args.features or 27, args.runs)
        if args.only != "qdc":
            elimination(args.features or 45, args.runs, args.C)


if __name__ == "__main__":
    main()
