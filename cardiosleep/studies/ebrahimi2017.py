"""Five stages from 30 s of heart rate and breathing, against the EEG.

F. Ebrahimi, S. K. Setarehdan, R. Martinek and H. Nazeran (2017), "Comparative Analysis of the
Discriminative Capacity of EEG, Two ECG-Derived and Respiratory Signals in Automatic Sleep
Staging". docs/studies/ebrahimi2017.md has the results and each departure from the paper.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator, GridSearchCV, StratifiedShuffleSplit
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from cardiosleep.classifiers._balanced import BalancedSubsampleClassifier
from cardiosleep.core import EPOCH_S, InputError, Recording
from cardiosleep.core._checks import check_choice, check_selection
from cardiosleep.core._types import BoolArray
from cardiosleep.datasets import make_dataset
from cardiosleep.datasets._dataset import _has_artefact
from cardiosleep.model_selection import BalancedSplit
from cardiosleep.preprocessing import EpochSegmenter

from . import _ebrahimi_parts as parts
from . import ebrahimi2015
from ._ebrahimi_folds import BALANCED_SHARE, MIN_PER_STAGE, Protocol
from ._ebrahimi_published import OPTIMA
from ._ebrahimi_runs import Run, run_variant
from ._ebrahimi_tables import NOTES, make_tables, untested_notes
from ._inputs import missing_notes
from ._result import StudyResult
from ._simulated import mark_simulated
from ._variants import as_nights

__all__ = ["evaluate", "make_features", "make_pipeline", "make_search", "make_split"]

_SIGNALS = ("eeg", "hrv", "hrv+edr", "hrv+effort")
_LENGTHS_S = (30, 60, 120, 180, 240, 300)


def make_features(
    signals: str = "hrv", *, epoch_s: int = 30, n_jobs: int | None = None
) -> Pipeline:
    """Return the steps from recordings or epochs to the paper's features of each epoch.

    Parameters
    ----------
    signals : {"eeg", "hrv", "hrv+edr", "hrv+effort"}, default="hrv"
        34 features of the EEG; or 27 of heart-rate variability, alone or with 11 of breathing,
        which is derived from the ECG or taken from the chest's effort. The paper has no ``"hrv"``.
    epoch_s : {30, 60, 120, 180, 240, 300}, default=30
        The length that a recording is cut into; `Epochs` keep their own. At 300 s heart-rate
        variability has the 34 features of `ebrahimi2015`.
    n_jobs : int, optional
        How many recordings to work on at once.

    Returns
    -------
    Pipeline
        With the steps of `ebrahimi2015.make_features` or, for the EEG, ``condition``, ``epochs``
        and ``features``.

    Examples
    --------
    >>> [len(make_features(name).get_feature_names_out()) for name in ("eeg", "hrv", "hrv+edr")]
    [34, 27, 38]
    """
    check_choice("signals", signals, _SIGNALS)
    check_choice("epoch_s", epoch_s, _LENGTHS_S)
    segmenter = EpochSegmenter(length=epoch_s)
    return parts.feature_pipeline(signals, segmenter, epoch_s == parts.LONG_S, n_jobs)


def make_pipeline(
    signals: str = "hrv",
    *,
    select: bool = False,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> Pipeline:
    """Return the features of 30 s, followed by an RBF SVM that trains on equal counts of stages.

    Each stage gives 30% of the rarest one's count, and at least 10 epochs if it has them. C and
    gamma are those that the paper found; ``"hrv"`` takes those of ``"hrv+effort"``.

    Parameters
    ----------
    signals, n_jobs
        As for `make_features`.
    select : bool, default=False
        Put `CCRFeatureEliminator` before the SVM. A fit then trains thousands of SVMs. Pass
        ``balanced__select__groups`` to ``fit`` to keep subjects whole in its folds.
    random_state : int or None, default=0
        Seeds the draw of training epochs.

    Returns
    -------
    Pipeline
        The steps of `make_features`, then ``balanced``: a `BalancedSubsampleClassifier` around
        the steps ``impute``, ``scale`` and ``classifier``.

    Examples
    --------
    >>> make_pipeline("eeg")["balanced"].estimator["classifier"]
    SVMClassifier(C=8.0, gamma=0.015625)
    """
    steps = make_features(signals, n_jobs=n_jobs).steps
    optimum = OPTIMA["hrv+effort" if signals == "hrv" else signals, 30]
    balanced = BalancedSubsampleClassifier(
        parts.svm_model(*optimum, select, n_jobs),
        share=BALANCED_SHARE,
        min_per_class=MIN_PER_STAGE,
        random_state=random_state,
    )
    return Pipeline([*steps, ("balanced", balanced)])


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
    grid, cv, n_jobs
        As for `ebrahimi2015.make_search`.
    random_state : int or None, default=0
        Seeds the default folds and the draw of training epochs.

    Examples
    --------
    >>> list(make_search().param_grid)
    ['balanced__estimator__classifier__C', 'balanced__estimator__classifier__gamma']
    """
    pipeline = make_pipeline(signals, random_state=random_state)
    svm = "balanced__estimator__classifier"
    return parts.svm_search(pipeline, svm, grid, cv, n_jobs, random_state)


def make_split(
    epoch_s: int = 30, *, random_state: int | None = 0
) -> BaseCrossValidator | StratifiedShuffleSplit:
    """Return the paper's split for epochs of one length. It mixes subjects.

    At 30 s each stage trains on 30% of the rarest one's count, and the rest is tested. Longer
    epochs are split 80/20 in each stage. `make_pipeline` draws its own training epochs, so set
    ``balanced__share=1`` to use it with this split.

    Parameters
    ----------
    epoch_s : {30, 60, 120, 180, 240, 300}, default=30
        The length of an epoch.
    random_state : int or None, default=0
        Seeds the draw.
    """
    check_choice("epoch_s", epoch_s, _LENGTHS_S)
    if epoch_s > EPOCH_S:
        return ebrahimi2015.make_split(random_state=random_state)
    return BalancedSplit(
        share=BALANCED_SHARE, min_per_class=MIN_PER_STAGE, random_state=random_state
    )


def evaluate(
    recordings: Recording | Sequence[Recording],
    *,
    signals: str | Sequence[str] | None = None,
    protocol: str = "unbiased",
    lengths_s: Sequence[int] | None = None,
    select: bool | Sequence[int] = (30, 300),
    grid: str = "coarse",
    folds: int = 5,
    inner_folds: int | None = None,
    search_epochs: int | None = 1000,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> StudyResult:
    """Run the study: each variant at each epoch length, tested on clean epochs and on all.

    Only clean epochs train. At 30 s there are five stages, with equal training counts. Longer
    epochs are unbroken runs of W, N2, N3 or R, in their own proportions. In each fold a grid
    search finds C and gamma, and backward elimination with those finds the features.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights with a hypnogram, and an ECG, beats or an EEG.
    signals : str or sequence of str, optional
        The variants of `make_features` to compare on the same epochs and folds. By default all
        that the channels allow. An epoch is clean if it is so in every channel that they read.
    protocol : {"unbiased", "paper"}, default="unbiased"
        ``"unbiased"`` leaves subjects out, and tunes and selects inside the training folds. A
        single subject is cut into blocks in time, with a gap. ``"paper"`` splits the epochs as
        `make_split` does and ranks features on the test epochs, which is optimistic.
    lengths_s : sequence of {30, 60, 120, 180, 240, 300}, optional
        The epoch lengths. By default 30 s for the EEG and all for the other variants, less the
        longer ones that have too few epochs.
    select : bool or sequence of int, default=(30, 300)
        The lengths at which to run the elimination: by default those with published figures.
        True is all of them, and False none.
    grid : {"coarse", "full"}, default="coarse"
        See `ebrahimi2015.make_search`.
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
        Its tables are ``summary``; ``stages`` and ``confusion`` of the last SVM on clean epochs;
        ``folds``, with what each chose; and the elimination's ``curve`` and ``ranking``.
    """
    plan = Protocol(protocol, folds, inner_folds, search_epochs, random_state)
    if lengths_s is not None:
        check_selection("lengths_s", lengths_s, _LENGTHS_S)
        lengths_s = tuple(lengths_s)
    if isinstance(select, bool):
        select = _LENGTHS_S if select else ()
    else:
        check_selection("select", select, _LENGTHS_S)
    values, nights = parts.svm_grid(grid), as_nights(recordings)
    variants, notes = parts.choose_variants(nights, signals, _SIGNALS, "ebrahimi2017")
    nights = parts.flag_artefacts(nights, variants, n_jobs)
    runs: list[Run] = []
    for length in lengths_s or _LENGTHS_S:
        short = length == EPOCH_S
        if not (names := [name for name in variants if lengths_s or short or name != "eeg"]):
            continue
        try:
            data, clean = _epochs(nights, length)
            splits = plan.split(data, clean, balanced=short)
        except InputError as error:
            if lengths_s or short:
                raise
            notes.append(f"Epochs of {length} s were not run. {error}")
            continue
        if not runs:
            notes.append(f"{plan.describe(data, len(splits))} The grid is the {grid} one.")
        runs += [
            run_variant(
                name,
                make_features(name, epoch_s=length, n_jobs=n_jobs),
                data,
                clean,
                splits,
                values,
                select=length in select,
                baselines=False,
                n_jobs=n_jobs,
            )
            for name in names
        ]
        notes += untested_notes(runs[-1])
    notes += [
        "Only clean epochs train. At 30 s there are five stages, and each trains on 30% of the "
        f"rarest one's count, or on up to {MIN_PER_STAGE} epochs if that is more. Longer epochs "
        "are unbroken runs of W, N2, N3 or R, which the labels choose and which are easier.",
        *NOTES,
        *(f"{r.signals}, {r.epoch_s} s: {note}" for r in runs for note in missing_notes(r.X)),
    ]
    runs.sort(key=lambda run: (run.signals, run.epoch_s))
    tables = make_tables(runs, by_cleanness=True)
    result = StudyResult("ebrahimi2017", protocol, plan.leaks, tuple(notes), tables)
    return mark_simulated(result, nights)


def _epochs(nights: Sequence[Recording], length_s: int) -> tuple[Bunch, BoolArray]:
    """Return the dataset of one epoch length, and which of its rows have no artefact."""
    labels = None if length_s == EPOCH_S else parts.LONG_STAGES
    data = make_dataset(nights, run_s=length_s, labels=labels)
    flagged = data.data.take_rows([_has_artefact(night) for night in data.data.nights()])
    return data, np.logical_not(flagged)
