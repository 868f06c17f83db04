"""Wake, REM and non-REM sleep from the ECG and ribcage effort, in people with sleep apnoea.

S. J. Redmond and C. Heneghan (2006), "Cardiorespiratory-Based Sleep Staging in Subjects With
Obstructive Sleep Apnea". docs/studies/redmond2006.md has the results and each departure from the
paper.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Bunch

from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_choice, check_number, check_selection
from cardiosleep.core._types import BoolArray
from cardiosleep.datasets import make_dataset
from cardiosleep.features import HRVFeatures
from cardiosleep.features._beat_spectra import (
    CrossSpectrumFeatures,
    EDRSpectrumFeatures,
    IntervalSpectrumFeatures,
)
from cardiosleep.features._breath_pattern import BreathShapeFeatures, BreathSpectrumFeatures
from cardiosleep.model_selection._proportional import ProportionalShuffleSplit
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner
from cardiosleep.preprocessing._edr import EDRDeriver
from cardiosleep.preprocessing._respiration import RespirationFilter

from ._eeg_sets import make_redmond_eeg_features
from ._inputs import missing_notes
from ._redmond2006_runs import Model, Outcome, run_splits
from ._redmond2006_tables import make_tables
from ._result import PROTOCOLS, StudyResult
from ._scores import majority
from ._simulated import mark_simulated
from ._tuning import Split
from ._variants import as_nights, choose_variant

__all__ = ["PRIORS", "evaluate", "make_features", "make_pipeline"]

PRIORS: Mapping[str, float] = {"W": 0.25, "NREM": 0.65, "R": 0.10}

_NEEDS = {
    "cardiorespiratory": ("ecg", "effort"),
    "hrv+effort": ("beats", "effort"),
    "hrv+edr": ("ecg",),
    "hrv": ("beats",),
    "eeg": ("eeg",),
}
_SCHEMES = {
    "specific": "one model for each night, trained on a random 20% of its epochs and tested on "
    "their neighbours, so it says nothing about other nights",
    "independent": "each subject is tested on a model of the others",
}
_MIN_EPOCHS = 20


def make_features(signals: str = "cardiorespiratory", *, n_jobs: int | None = None) -> Pipeline:
    """Return the steps from recordings or epochs to the paper's features of each 30 s.

    Parameters
    ----------
    signals : {"cardiorespiratory", "hrv+effort", "hrv+edr", "hrv", "eeg"}
        By default all 27: 9 of the intervals, 6 of the ECG-derived respiration (EDR), 3 of their
        cross-spectrum and 9 of the effort. ``"hrv+effort"`` and ``"hrv+edr"`` have 18, ``"hrv"``
        has 9, and ``"eeg"`` is the paper's comparison with 8. The EDR needs the ECG itself.
    n_jobs : int, optional
        How many recordings to work on at once.

    Returns
    -------
    Pipeline
        The signal steps that are needed, then ``epochs`` and ``features``.

    Examples
    --------
    >>> [len(make_features(name).get_feature_names_out()) for name in ("cardiorespiratory", "eeg")]
    [27, 8]
    """
    check_choice("signals", signals, _NEEDS)
    if signals == "eeg":
        resample, union = make_redmond_eeg_features(n_jobs)
        return Pipeline([("eeg", resample), ("epochs", EpochSegmenter()), ("features", union)])
    steps: list[tuple[str, Any]] = [
        ("qrs", QRSDetector(method="hilbert", n_jobs=n_jobs)),
        ("clean", RRCleaner(method="median", n_jobs=n_jobs)),
    ]
    parts: list[tuple[str, Any]] = [
        ("rr_spectrum", IntervalSpectrumFeatures(n_jobs=n_jobs)),
        ("rr", HRVFeatures(["sdnn", "range", "mean"], normalize="night", n_jobs=n_jobs)),
        ("rr_trend", HRVFeatures(["mean"], normalize="trend", n_jobs=n_jobs)),
    ]
    if "ecg" in _NEEDS[signals]:
        steps.append(("edr", EDRDeriver(method="t_wave", n_jobs=n_jobs)))
        parts.append(("edr", EDRSpectrumFeatures(n_jobs=n_jobs)))
        parts.append(("cross", CrossSpectrumFeatures(n_jobs=n_jobs)))
    if "effort" in _NEEDS[signals]:
        steps.append(("effort", RespirationFilter(smooth_s=0, n_jobs=n_jobs)))
        parts.append(("effort_spectrum", BreathSpectrumFeatures(n_jobs=n_jobs)))
        parts.append(("effort_shape", BreathShapeFeatures(n_jobs=n_jobs)))
    features = FeatureUnion(parts, verbose_feature_names_out=False)
    return Pipeline([*steps, ("epochs", EpochSegmenter()), ("features", features)])


def make_pipeline(
    signals: str = "cardiorespiratory",
    *,
    priors: Mapping[str, float] | None = PRIORS,
    shrinkage: float = 0.0,
    select: bool | None = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """Return the features, the floating search and the quadratic discriminant, for three stages.

    Parameters
    ----------
    signals, n_jobs
        As for `make_features`.
    priors : dict of str to float or None, default=PRIORS
        The stages' probabilities. None takes the training shares, and suits any set of stages.
    shrinkage : float, default=0
        See `QuadraticDiscriminantClassifier`.
    select : bool, optional
        Whether to select features. By default as in the paper: always but for the EEG.

    Returns
    -------
    Pipeline
        The steps of `make_features`, then ``impute``, ``select`` and ``classifier``. For the
        search to keep subjects whole, give ``fit`` their names as ``select__groups``.
    """
    steps = make_features(signals, n_jobs=n_jobs).steps
    return Pipeline(steps + _model(signals, priors, shrinkage, select).pipeline().steps)


def evaluate(
    recordings: Recording | Sequence[Recording],
    *,
    signals: str | None = None,
    protocol: str = "unbiased",
    schemes: Sequence[str] | None = None,
    n_repeats: int = 10,
    priors: Mapping[str, float] | None = PRIORS,
    shrinkage: float = 0.0,
    select: bool | None = None,
    ahi_limit: float = 10.0,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> StudyResult:
    """Run the study. By default: on all the channels at hand, without the paper's leak.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights with a hypnogram. Those with the covariate ``ahi`` are also run in two groups.
    signals : str, optional
        See `make_features`. By default the first in its list that all the recordings allow.
    protocol : {"unbiased", "paper"}, default="unbiased"
        ``"unbiased"`` selects features by cross-validation inside each split's training epochs.
        ``"paper"`` selects one set for all splits by their mean test kappa, which is optimistic.
    schemes : sequence of {"specific", "independent"}, optional
        ``"specific"`` trains on 20% of a night, in the proportions of `priors`, and tests on its
        rest. ``"independent"`` leaves one subject out. By default both, if there are two subjects.
    n_repeats : int, default=10
        How many draws the specific scheme makes from each night.
    priors, shrinkage, select
        As for `make_pipeline`.
    ahi_limit : float, default=10
        The apnoea-hypopnoea index at which the high group begins.
    n_jobs : int, optional
        How many recordings or splits to work on at once. It does not change the scores.
    random_state : int or None, default=0
        Seeds the draws.

    Returns
    -------
    StudyResult
        Its tables are ``summary`` (the paper's Tables III, V, VII and VIII), ``records``, and
        ``selected_pct``, the share of models that used each feature (Tables IV and VI).
    """
    check_choice("protocol", protocol, PROTOCOLS)
    check_number("ahi_limit", ahi_limit, above=0)
    if schemes is not None:
        check_selection("schemes", schemes, _SCHEMES)
    nights = as_nights(recordings)
    signals, notes = choose_variant(nights, _NEEDS, signals, study="redmond2006")
    model = _model(signals, priors, shrinkage, select)
    data = make_dataset(nights, stages=3)
    n_subjects = len(set(data.groups))
    if schemes is None:
        schemes = list(_SCHEMES) if n_subjects > 1 else ["specific"]
        notes += ["The independent scheme was not run: it needs two subjects."] * (n_subjects == 1)
    elif "independent" in schemes and n_subjects == 1:
        raise InputError("The scheme 'independent' needs two subjects. Add recordings.")
    draws = _draws(data, priors, n_repeats, random_state) if "specific" in schemes else []
    groups, ahi_notes = _ahi_groups(data, ahi_limit)

    features = make_features(signals, n_jobs=n_jobs)
    X = np.asarray(features.fit_transform(data.data))
    if np.isnan(X).all():
        raise InputError(
            f"No feature of signals={signals!r} could be measured in any scored epoch. Check that "
            f"{' and '.join(_NEEDS[signals])} hold a signal."
        )
    leak = protocol == "paper" and model.select
    outcomes: dict[tuple[str, str], list[Outcome]] = {}
    for scheme in schemes:
        for group, member in groups.items():
            if group != "all" and (member.all() or (scheme == "specific" and not leak)):
                # These models are among those of all nights.
                outcomes[scheme, group] = [o for o in outcomes[scheme, "all"] if member[o.test[0]]]
            elif splits := _splits(scheme, draws, data, member):
                outcomes[scheme, group] = run_splits(
                    model, X, data.target, data.groups, splits, select_on_test=leak, n_jobs=n_jobs
                )
            else:
                ahi_notes.append(f"AHI {group} has one subject, too few to leave one out.")

    tables = make_tables(outcomes, data, features.get_feature_names_out(), signals)
    notes += _method_notes(data, signals, model.select, leak, outcomes)
    notes += ahi_notes + missing_notes(X)
    return mark_simulated(StudyResult("redmond2006", protocol, leak, tuple(notes), tables), nights)


def _model(
    signals: str, priors: Mapping[str, float] | None, shrinkage: float, select: bool | None
) -> Model:
    check_choice("select", select, (None, True, False))
    return Model(priors, shrinkage, signals != "eeg" if select is None else bool(select))


def _draws(
    data: Bunch, priors: Mapping[str, float] | None, n_repeats: int, random_state: int | None
) -> list[Split]:
    X = data.data
    for night, count in zip(X.recordings, np.bincount(X.recording_index), strict=True):
        if count < _MIN_EPOCHS:
            raise InputError(
                f"{night.title} has {count} scored epochs, and training on 20% needs "
                f"{_MIN_EPOCHS}. Leave it out, or pass schemes=['independent']."
            )
    splitter = ProportionalShuffleSplit(priors, n_repeats=n_repeats, random_state=random_state)
    return list(splitter.split(X, data.target))


def _splits(scheme: str, draws: list[Split], data: Bunch, member: BoolArray) -> list[Split]:
    """Return the splits that stay within a group of rows."""
    if scheme == "specific":
        return [(train, test) for train, test in draws if member[test[0]]]
    rows = np.flatnonzero(member)
    if len(set(data.groups[rows])) < 2:
        return []
    folds = LeaveOneGroupOut().split(rows, groups=data.groups[rows])
    return [(rows[train], rows[test]) for train, test in folds]


def _ahi_groups(data: Bunch, limit: float) -> tuple[dict[str, BoolArray], list[str]]:
    """Return the rows of all nights and of each group, and a note on who is in neither."""
    known = np.array([night.covariates.get("ahi", np.nan) for night in data.data.recordings])
    ahi = known[data.data.recording_index]
    groups = {f"< {limit:g}": ahi < limit, f">= {limit:g}": ahi >= limit}
    groups = {"all": np.ones(len(ahi), dtype=bool)} | {k: v for k, v in groups.items() if v.any()}
    lacking = np.isnan(known).sum()
    note = f"{lacking} of {len(known)} nights lack the covariate ahi, and are in no AHI group."
    return groups, [note] if lacking else []


def _method_notes(
    data: Bunch,
    signals: str,
    select: bool,
    leak: bool,
    outcomes: Mapping[tuple[str, str], Sequence[Outcome]],
) -> list[str]:
    chooser = "the test kappa" if leak else "cross-validation in the training epochs"
    notes = [
        f"signals={signals!r}: {len(data.target)} scored epochs of {len(set(data.groups))} "
        "subject(s). Figures are means over subjects. "
        + (f"Features were selected by {chooser}." if select else "")
        + ("" if select else "No features were selected, so the two protocols are the same.")
    ]
    for (scheme, group), own in outcomes.items():
        if group == "all":
            notes.append(f"{scheme}: {_SCHEMES[scheme]}.")
            if dropped := sum(outcome.dropped for outcome in own):
                notes[-1] += (
                    f" {dropped} of {len(own)} models dropped a stage that had no more training "
                    "epochs than features; shrinkage above 0 keeps it."
                )
    source = "the EEG" if signals == "eeg" else "all 27 features, selected by the test kappa"
    return [
        *notes,
        f"majority_pct always answers {majority(data.target)}, the commonest stage. "
        "night_majority_pct is told each night's commonest stage. efficiency_error_pct is the "
        "absolute error of sleep efficiency over the tested epochs.",
        f"The published figures are from 37 other subjects and {source}. The verdict is on kappa.",
    ]
