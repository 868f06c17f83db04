"""Sleep or wake from the ECG.

H. Werteni, S. Yacoub and N. Ellouze (2014), "An Automatic Sleep-Wake Classifier Using ECG
Signals". docs/studies/werteni2014.md has the results and each departure from the paper.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Bunch
from sklearn.utils.parallel import Parallel, delayed

from cardiosleep.classifiers import BackpropClassifier, ELMClassifier, SVMClassifier
from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_choice, check_selection
from cardiosleep.datasets import make_dataset
from cardiosleep.features import ARSpectrumFeatures, DFAFeatures, HRVFeatures
from cardiosleep.model_selection import FirstPartSplit, TimeBlockKFold
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner

from ._inputs import missing_notes, record_names
from ._result import PROTOCOLS, StudyResult
from ._scores import majority
from ._simulated import mark_simulated
from ._table_model import table_model
from ._tuning import Split, tune_and_test
from ._werteni2014_published import CLASSIFIERS, FEATURES, RECORD_PCT
from ._werteni2014_tables import Run, make_tables

__all__ = ["evaluate", "make_features", "make_pipeline", "make_search"]

_FOLDS = 3
_SCHEMES = {
    "specific": "one model for each record, trained on its first third; the mean over records",
    "pooled": "one model, trained on all the first thirds, so it has seen every subject",
    "unseen": f"tested on other subjects than it was trained on; the mean over {_FOLDS} folds",
}
# Hidden nodes of the ELM and the network, and the SVM's exponents of 2 for C and gamma.
_GRIDS: dict[str, dict[str, Sequence[int]]] = {
    "full": {
        "elm": range(5, 201, 5),
        "backprop": range(5, 36, 5),
        "C": range(-5, 16),
        "gamma": range(-15, 4),
    },
    "coarse": {
        "elm": (5, 10, 15, 25, 50, 100, 150, 200),
        "backprop": (5, 20),
        "C": range(-5, 12, 4),
        "gamma": range(-15, 4, 3),
    },
}
# On thousands of epochs an SVM with a large C is slow. These points are in the full grid under
# either reading of gamma.
_COARSE_POOLED_SVM = {"C": [2.0**-1, 2.0**3], "gamma": [2.0**-5, 2.0**-3, 2.0**-1]}


def make_features(features: str = "hrv+dfa", *, n_jobs: int | None = None) -> Pipeline:
    """Return the steps from recordings or epochs to the paper's features of each 30 s.

    Parameters
    ----------
    features : {"hrv+dfa", "hrv", "dfa"}, default="hrv+dfa"
        The 3 time-domain and 5 spectral features, the 4 DFA exponents, or all 12.
    n_jobs : int, optional
        How many recordings to work on at once.

    Returns
    -------
    Pipeline
        With the steps ``qrs``, ``clean``, ``epochs`` and ``features``.

    Examples
    --------
    >>> len(make_features().get_feature_names_out())
    12
    """
    check_choice("features", features, FEATURES)
    families = {
        "hrv": [
            ("time", HRVFeatures(["mean", "sdnn", "rmssd"], n_jobs=n_jobs)),
            ("spectrum", ARSpectrumFeatures(n_jobs=n_jobs)),
        ],
        "dfa": [("dfa", DFAFeatures(n_jobs=n_jobs))],
    }
    parts = [part for family in features.split("+") for part in families[family]]
    return Pipeline(
        [
            ("qrs", QRSDetector(method="wavelet", n_jobs=n_jobs)),
            ("clean", RRCleaner(n_jobs=n_jobs)),
            ("epochs", EpochSegmenter()),
            ("features", FeatureUnion(parts, verbose_feature_names_out=False)),
        ]
    )


def make_pipeline(
    classifier: str = "elm",
    features: str = "hrv+dfa",
    *,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> Pipeline:
    """Return the features followed by one of the paper's classifiers, untuned.

    Parameters
    ----------
    classifier : {"elm", "backprop", "svm"}, default="elm"
        The last step.
    features, n_jobs
        As for `make_features`.
    random_state : int or None, default=0
        Seeds the ELM and the network.

    Returns
    -------
    Pipeline
        The steps of `make_features`, then ``impute``, ``scale`` and ``classifier``.
    """
    steps = make_features(features, n_jobs=n_jobs).steps
    return Pipeline(steps + _table_model(classifier, random_state).steps)


def make_search(
    classifier: str = "elm",
    features: str = "hrv+dfa",
    *,
    grid: str = "full",
    svm_gamma: str = "libsvm",
    cv: Any = None,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> GridSearchCV:
    """Return the search by accuracy over the paper's grid for one classifier.

    Parameters
    ----------
    classifier, features, random_state
        As for `make_pipeline`.
    grid : {"full", "coarse"}, default="full"
        In full: 5 to 200 nodes for the ELM and 5 to 35 for the network, in steps of 5; for the
        SVM, each power of 2 from 2^-5 to 2^15 for C and from 2^-15 to 2^3 for gamma. The coarse
        grids are subsets.
    svm_gamma : {"libsvm", "width"}, default="libsvm"
        What the paper's gamma means. It used LIBSVM and that tool's customary range, where the
        kernel is ``exp(-gamma * d**2)``; its equation 13 has ``exp(-d**2 / (2 * gamma**2))``.
    cv : cross-validation splitter, optional
        By default ``TimeBlockKFold(3)``.
    n_jobs : int, optional
        How many fits to run at once.

    Examples
    --------
    >>> {name: len(values) for name, values in make_search("svm").param_grid.items()}
    {'classifier__C': 21, 'classifier__gamma': 19}
    """
    pipeline = make_pipeline(classifier, features, random_state=random_state)
    values = {f"classifier__{k}": v for k, v in _grid(classifier, grid, svm_gamma).items()}
    cv = TimeBlockKFold(_FOLDS) if cv is None else cv
    return GridSearchCV(pipeline, values, scoring="accuracy", cv=cv, n_jobs=n_jobs)


def evaluate(
    recordings: Recording | Sequence[Recording],
    *,
    protocol: str = "unbiased",
    classifiers: Sequence[str] = CLASSIFIERS,
    features: Sequence[str] = FEATURES,
    schemes: Sequence[str] = ("specific", "pooled"),
    grid: str = "coarse",
    svm_gamma: str = "libsvm",
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> StudyResult:
    """Run the study. By default: all the paper's comparisons, on coarse grids, without its leak.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights with a hypnogram, and an ECG or beats. The paper's are those of `load_slpdb`.
    protocol : {"unbiased", "paper"}, default="unbiased"
        ``"unbiased"`` chooses hyperparameters by 3-fold cross-validation inside the training
        epochs. ``"paper"`` chooses them by test accuracy, which is optimistic.
    classifiers : sequence of {"elm", "backprop", "svm"}, default all
        The classifiers to run.
    features : sequence of {"hrv", "dfa", "hrv+dfa"}, default all
        The feature sets to run.
    schemes : sequence of {"specific", "pooled", "unseen"}, default=("specific", "pooled")
        ``"specific"`` trains on the first third of each record and tests on the rest of it.
        ``"pooled"`` joins those splits into one. ``"unseen"``, which the paper lacks, has three
        folds by subject.
    grid : {"coarse", "full"}, default="coarse"
        See `make_search`. Outside the specific scheme, the coarse SVM grid has only six points.
        The full one has 399, and one fit with its largest C can take most of a minute.
    svm_gamma : {"libsvm", "width"}, default="libsvm"
        See `make_search`. The tables always show gamma in LIBSVM's sense.
    n_jobs : int, optional
        How many searches to run at once. It does not change the scores.
    random_state : int or None, default=0
        Seeds the ELM and the network.

    Returns
    -------
    StudyResult
        Its tables are ``summary``, ``splits`` (the paper's Table 1), ``records_elm`` and so on
        (Tables 3 to 5), and for the largest feature set ``hyperparameters`` (Table 2) and
        ``learning_ms`` (Figure 4: CPU time of the chosen classifier's fit).
    """
    check_choice("protocol", protocol, PROTOCOLS)
    check_selection("classifiers", classifiers, CLASSIFIERS)
    check_selection("features", features, FEATURES)
    check_selection("schemes", schemes, _SCHEMES)
    grids = {
        (scheme, name): _grid(name, grid, svm_gamma, pooled=scheme != "specific")
        for scheme, name in product(schemes, classifiers)
    }
    data = make_dataset(recordings, stages=2)
    names = record_names(data.data.recordings)
    runs = [
        Run(scheme, part, classifier, chosen, split, [split] if protocol == "paper" else inner)
        for scheme in schemes
        for part, split, inner in _splits(scheme, data, names)
        for classifier, chosen in product(classifiers, features)
    ]
    X = {
        name: np.asarray(make_features(name, n_jobs=n_jobs).fit_transform(data.data))
        for name in features
    }
    if empty := [name for name in features if np.isnan(X[name]).all()]:
        raise InputError(
            f"No feature of {empty[0]!r} could be measured in any scored epoch. Check that the "
            "ecg holds a signal, or that the beats cover the scored epochs."
        )
    trials = Parallel(n_jobs=n_jobs)(
        delayed(tune_and_test)(
            _table_model(run.classifier, random_state),
            grids[run.scheme, run.classifier],
            X[run.features],
            data.target,
            run.split,
            run.selection,
        )
        for run in runs
    )
    tables = make_tables(runs, trials, data.target, same_data=set(names) == set(RECORD_PCT))
    chooser = "test accuracy" if protocol == "paper" else "cross-validation in the training epochs"
    notes = [
        f"{len(data.target)} scored epochs of {len(names)} records. Hyperparameters were chosen "
        f"by {chooser}, on the {grid} grids.",
        *(f"{scheme}: {_SCHEMES[scheme]}." for scheme in schemes),
        f"majority_pct always answers {majority(data.target)}, the commonest class. "
        "train_majority_pct always answers the commonest class of the training epochs.",
        "The published figures are from the 18 records of slpdb, and appear to rest on "
        "hyperparameters chosen by test accuracy.",
        *missing_notes(np.hstack(list(X.values()))),
    ]
    result = StudyResult("werteni2014", protocol, protocol == "paper", tuple(notes), tables)
    return mark_simulated(result, data.data.recordings)


def _table_model(classifier: str, random_state: int | None) -> Pipeline:
    check_choice("classifier", classifier, CLASSIFIERS)
    last = {
        "elm": ELMClassifier(random_state=random_state),
        "backprop": BackpropClassifier(random_state=random_state),
        "svm": SVMClassifier(),
    }[classifier]
    return table_model(last)


def _grid(classifier: str, grid: str, svm_gamma: str, pooled: bool = False) -> dict[str, list[Any]]:
    check_choice("grid", grid, _GRIDS)
    check_choice("svm_gamma", svm_gamma, ("libsvm", "width"))
    if classifier != "svm":
        return {"n_hidden": list(_GRIDS[grid][classifier])}
    if pooled and grid == "coarse":
        return _COARSE_POOLED_SVM
    exponents = _GRIDS[grid]
    gammas = [2.0**exponent for exponent in exponents["gamma"]]
    if svm_gamma == "width":
        gammas = sorted(1 / (2 * width**2) for width in gammas)
    return {"C": [2.0**exponent for exponent in exponents["C"]], "gamma": gammas}


def _splits(scheme: str, data: Bunch, names: list[str]) -> Iterator[tuple[str, Split, list[Split]]]:
    """Yield each split's name, its rows, and the folds inside its training rows."""
    X, groups = data.data, data.groups
    if scheme == "unseen":
        if len(set(groups)) < _FOLDS:
            raise InputError(f"The scheme 'unseen' needs {_FOLDS} subjects. Add recordings.")
        outer, names = GroupKFold(_FOLDS), [f"unseen {i + 1}" for i in range(_FOLDS)]
    else:
        for night, count in zip(X.recordings, np.bincount(X.recording_index), strict=True):
            if count < 3 * _FOLDS:
                raise InputError(
                    f"{night.title} has {count} scored epochs, and training on a third needs "
                    f"{3 * _FOLDS}. Leave it out."
                )
        outer = FirstPartSplit(pooled=scheme == "pooled")
        names = ["pooled"] if scheme == "pooled" else names
    for name, (train, test) in zip(names, outer.split(X, groups=groups), strict=True):
        by_subject = scheme == "unseen"
        inner = GroupKFold(min(_FOLDS, len(set(groups[train])))) if by_subject else TimeBlockKFold()
        folds = inner.split(X[train], groups=groups[train])
        yield name, (train, test), [(train[fit], train[check]) for fit, check in folds]
