"""Four stages from 5 min of heart rate and breathing.

F. Ebrahimi, S. K. Setarehdan and H. Nazeran (2015), "Automatic sleep staging by simultaneous
analysis of ECG and respiratory signals in long epochs". docs/studies/ebrahimi2015.md has the
results and each departure from the paper.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, StratifiedShuffleSplit
from sklearn.pipeline import Pipeline

from cardiosleep.core import Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.datasets import make_dataset
from cardiosleep.preprocessing import EpochSegmenter

from . import _ebrahimi_parts as parts
from ._ebrahimi_folds import TEST_SHARE, Protocol
from ._ebrahimi_published import OPTIMA
from ._ebrahimi_runs import run_variant
from ._ebrahimi_tables import NOTES, anova_table, make_tables, untested_notes
from ._inputs import missing_notes
from ._result import StudyResult
from ._simulated import mark_simulated
from ._variants import as_nights

__all__ = ["evaluate", "make_features", "make_pipeline", "make_search", "make_split"]

_SIGNALS = ("hrv", "hrv+edr", "hrv+effort")


def make_features(signals: str = "hrv", *, n_jobs: int | None = None) -> Pipeline:
    """Return the steps from recordings or epochs to the paper's features of 5 min windows.

    A recording gets a row for each 30 s, which describes the 5 min around it. For the paper's
    rows, pass the epochs of ``make_dataset(nights, run_s=300, labels=["W", "N2", "N3", "R"])``.

    Parameters
    ----------
    signals : {"hrv", "hrv+edr", "hrv+effort"}, default="hrv"
        34 features of heart-rate variability, alone or with 11 of breathing, which is derived
        from the ECG or taken from the chest's effort.
    n_jobs : int, optional
        How many recordings to work on at once.

    Returns
    -------
    Pipeline
        With the steps ``qrs``, ``clean`` and ``resample``; for breathing, ``edr`` or ``effort``
        and ``breaths``; then ``epochs`` and ``features``.

    Examples
    --------
    >>> [len(make_features(name).get_feature_names_out()) for name in ("hrv", "hrv+edr")]
    [34, 45]
    """
    check_choice("signals", signals, _SIGNALS)
    return parts.feature_pipeline(signals, EpochSegmenter(parts.LONG_S), True, n_jobs)


def make_pipeline(
    signals: str = "hrv", *, select: bool = False, n_jobs: int | None = None
) -> Pipeline:
    """Return the features followed by an RBF SVM with the C and gamma that the paper found.

    Parameters
    ----------
    signals, n_jobs
        As for `make_features`.
    select : bool, default=False
        Put `CCRFeatureEliminator` before the SVM, as the step ``select``. A fit then trains
        thousands of SVMs. Pass ``select__groups`` to ``fit`` to keep subjects whole in its folds.

    Returns
    -------
    Pipeline
        The steps of `make_features`, then ``impute``, ``scale`` and ``classifier``.

    Examples
    --------
    >>> make_pipeline("hrv+effort")[-1]
    SVMClassifier(C=8.0, gamma=0.015625)
    """
    steps = make_features(signals, n_jobs=n_jobs).steps
    return Pipeline(steps + parts.svm_model(*OPTIMA[signals, 300], select, n_jobs).steps)


def make_search(
    signals: str = "hrv",
    *,
    grid: str = "full",
    cv: Any = None,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> GridSearchCV:
    """Return the search by accuracy over the paper's grid of C and gamma.

    Parameters
    ----------
    signals
        As for `make_features`.
    grid : {"full", "coarse"}, default="full"
        In full, 110 points: the odd powers of 2 from 2^-5 to 2^15 for C and from 2^-15 to 2^3
        for gamma. The coarse grid has nine of them.
    cv : cross-validation splitter, optional
        By default the paper's 10 random folds, which mix subjects. `GroupKFold` does not.
    n_jobs : int, optional
        How many fits to run at once.
    random_state : int or None, default=0
        Seeds the default folds.

    Examples
    --------
    >>> {name: len(values) for name, values in make_search().param_grid.items()}
    {'classifier__C': 11, 'classifier__gamma': 10}
    """
    return parts.svm_search(make_pipeline(signals), "classifier", grid, cv, n_jobs, random_state)


def make_split(*, random_state: int | None = 0) -> StratifiedShuffleSplit:
    """Return the paper's split: a random 20% of each stage is tested. It mixes subjects.

    Parameters
    ----------
    random_state : int or None, default=0
        Seeds the draw.
    """
    return StratifiedShuffleSplit(1, test_size=TEST_SHARE, random_state=random_state)


def evaluate(
    recordings: Recording | Sequence[Recording],
    *,
    signals: str | Sequence[str] | None = None,
    protocol: str = "unbiased",
    clean: bool = False,
    select: bool = True,
    grid: str = "full",
    folds: int = 5,
    inner_folds: int | None = None,
    search_epochs: int | None = 1000,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> StudyResult:
    """Run the study on the unbroken 5 min runs of W, N2, N3 and R.

    In each fold a grid search finds C and gamma, and backward elimination with those finds the
    features. The SVM is tested with all features and with those, beside a linear discriminant
    and a nearest neighbour.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights with a hypnogram, and an ECG or beats.
    signals : str or sequence of str, optional
        The variants of `make_features` to compare on the same epochs and folds. By default all
        that the channels allow.
    protocol : {"unbiased", "paper"}, default="unbiased"
        ``"unbiased"`` leaves subjects out, and tunes and selects inside the training folds. A
        single subject is cut into blocks in time, with a gap. ``"paper"`` splits the epochs 80/20
        at random and ranks features on the test epochs, which is optimistic.
    clean : bool, default=False
        Leave out the epochs in which `ArtefactFlagger` finds anything.
    select : bool, default=True
        Run the elimination.
    grid : {"full", "coarse"}, default="full"
        See `make_search`.
    folds : int, default=5
        The folds of the unbiased protocol. As many as there are subjects leaves one out at a time.
    inner_folds : int, optional
        The folds inside the training epochs: 3 by default, and 10 under the paper's protocol.
    search_epochs : int or None, default=1000
        The grid search and the elimination draw at most this many of a fold's training epochs,
        as their cost grows with the square. The tested models train on all. None draws all.
    n_jobs : int, optional
        How many recordings, and then folds, to work on at once. It does not change the scores.
    random_state : int or None, default=0
        Seeds the splits and draws.

    Returns
    -------
    StudyResult
        Its tables are ``summary``; ``stages`` and ``confusion`` of the last SVM; ``folds``, with
        what each chose; the elimination's ``curve`` and ``ranking``; and ``anova``.
    """
    plan = Protocol(protocol, folds, inner_folds, search_epochs, random_state)
    check_choice("clean", clean, (False, True))
    check_choice("select", select, (False, True))
    values, nights = parts.svm_grid(grid), as_nights(recordings)
    variants, notes = parts.choose_variants(nights, signals, _SIGNALS, "ebrahimi2015")
    if clean:
        nights = parts.flag_artefacts(nights, variants, n_jobs)
    data = make_dataset(nights, run_s=parts.LONG_S, labels=parts.LONG_STAGES, clean=clean)
    usable = np.ones(len(data.target), dtype=bool)
    splits = plan.split(data, usable, balanced=False)
    runs = [
        run_variant(
            name,
            make_features(name, n_jobs=n_jobs),
            data,
            usable,
            splits,
            values,
            select=select,
            baselines=True,
            n_jobs=n_jobs,
        )
        for name in variants
    ]
    tables = make_tables(runs, by_cleanness=False)
    tables = {
        name: table.droplevel("epoch_s", axis=1 if name == "curve" else 0)
        for name, table in tables.items()
    }
    tables["anova"] = anova_table(runs)
    notes += [
        f"{len(usable)} {'clean ' * clean}epochs, each an unbroken 5 min of one stage. The labels "
        "choose these, so scores are higher than on whole nights.",
        f"{plan.describe(data, len(splits))} The grid is the {grid} one.",
        *untested_notes(runs[0]),
        *NOTES,
        "The ANOVA treats all epochs as independent, so its p-values are too small.",
        *(f"{run.signals}: {note}" for run in runs for note in missing_notes(run.X)),
    ]
    result = StudyResult("ebrahimi2015", protocol, plan.leaks, tuple(notes), tables)
    return mark_simulated(result, nights)
