"""Three or five stages from a ventilator's signals: pulse wave, airflow and oxygen saturation.

C. C. R. Sady and others (2013), "Automatic sleep staging from ventilator signals in non-invasive
ventilation". docs/studies/sady2013.md has the results and each departure from the paper.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Bunch, check_random_state
from sklearn.utils.parallel import Parallel, delayed

from cardiosleep.classifiers import BalancedSubsampleClassifier, SVMClassifier
from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_choice, check_number, check_selection
from cardiosleep.core._epochs import as_recordings
from cardiosleep.core._types import FloatArray
from cardiosleep.datasets import make_dataset
from cardiosleep.features import CovariateFeatures, FlowFeatures, PulseFeatures, SpO2Features
from cardiosleep.features._covariates import VENTILATOR_COVARIATES, missing_covariates
from cardiosleep.model_selection import TimeBlockKFold
from cardiosleep.preprocessing import BreathDetector, EpochSegmenter, PulseDetector

from ._inputs import missing_notes
from ._result import PROTOCOLS, StudyResult
from ._sady2013_splits import DESCRIPTIONS, FOLDS, MIN_PER_CLASS, SCHEMES, obstacle, plan
from ._sady2013_tables import ABLATIONS, NOTHING, Run, make_tables
from ._simulated import mark_simulated
from ._table_model import table_model
from ._tuning import Trial, tune_and_test

__all__ = ["evaluate", "make_features", "make_pipeline", "make_search"]

_SIGNALS = ("ppg", "airflow", "spo2")
_TRAIN_SIZE = 0.12
# Exponents of 2 for C and sigma. Steps of 0.75 from 5 pass over the paper's last sigma, 2^-2.
_GRIDS: dict[str, tuple[Sequence[float], Sequence[float]]] = {
    "full": ([-1 + 0.75 * i for i in range(13)], [*(5 - 0.75 * i for i in range(10)), -2]),
    "coarse": ((-1, 2, 5, 8), (3.5, 2, 0.5)),
}


def make_features(
    covariates: bool = False,
    *,
    signals: str | Sequence[str] = _SIGNALS,
    pulse_method: str = "zero_crossing",
    n_jobs: int | None = None,
) -> Pipeline:
    """Return the steps from recordings or epochs to the paper's features of each 30 s.

    Parameters
    ----------
    covariates : bool, default=False
        Whether age, BMI, EPAP and IPAP follow the 10 features of the signals.
    signals : sequence of {"ppg", "airflow", "spo2"}, or those joined by "+", default all
        The channels to use, which give 4, 4 and 2 columns, always in that order.
    pulse_method : {"zero_crossing", "default"}, default="zero_crossing"
        See `PulseDetector`. The paper's method can count a dicrotic wave as a pulse.
    n_jobs : int, optional
        How many recordings to work on at once.

    Returns
    -------
    Pipeline
        With the steps ``pulses``, ``breaths``, ``epochs`` and ``features``.

    Examples
    --------
    >>> [len(make_features(covariates).get_feature_names_out()) for covariates in (False, True)]
    [10, 14]
    """
    check_choice("covariates", covariates, (False, True))
    signals = _as_signals(signals)
    check_choice("pulse_method", pulse_method, ("zero_crossing", "default"))
    steps: list[tuple[str, Any]] = []
    parts: list[tuple[str, Any]] = []
    if "ppg" in signals:
        steps.append(("pulses", PulseDetector(pulse_method, n_jobs=n_jobs)))
        parts.append(("pulse", PulseFeatures(n_jobs=n_jobs)))
    if "airflow" in signals:
        steps.append(("breaths", BreathDetector("airflow", "zero_crossing", n_jobs=n_jobs)))
        parts.append(("flow", FlowFeatures(n_jobs=n_jobs)))
    if "spo2" in signals:
        parts.append(("spo2", SpO2Features(n_jobs=n_jobs)))
    if covariates:
        parts.append(("covariates", CovariateFeatures()))
    union = FeatureUnion(parts, verbose_feature_names_out=False)
    return Pipeline([*steps, ("epochs", EpochSegmenter()), ("features", union)])


def make_pipeline(
    covariates: bool = False,
    *,
    signals: str | Sequence[str] = _SIGNALS,
    pulse_method: str = "zero_crossing",
    train_size: float | None = _TRAIN_SIZE,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> Pipeline:
    """Return the features followed by an untuned RBF SVM that trains on a balanced draw.

    Parameters
    ----------
    covariates, signals, pulse_method, n_jobs
        As for `make_features`.
    train_size : float or None, default=0.12
        The largest share of the training epochs to draw. None takes as many of each stage as the
        rarest has. Each stage gives at least five epochs if it has them.
    random_state : int or None, default=0
        Seeds the draw.

    Returns
    -------
    Pipeline
        The steps of `make_features`, then ``impute``, ``scale`` and ``classifier``.
    """
    features = make_features(covariates, signals=signals, pulse_method=pulse_method, n_jobs=n_jobs)
    classifier = BalancedSubsampleClassifier(
        SVMClassifier(),
        train_size=train_size,
        min_per_class=MIN_PER_CLASS,
        random_state=random_state,
    )
    return Pipeline(features.steps + table_model(classifier).steps)


def make_search(
    covariates: bool = False,
    *,
    signals: str | Sequence[str] = _SIGNALS,
    pulse_method: str = "zero_crossing",
    train_size: float | None = _TRAIN_SIZE,
    grid: str = "full",
    cv: Any = None,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> GridSearchCV:
    """Return the search by accuracy over the paper's grid.

    Parameters
    ----------
    covariates, signals, pulse_method, train_size, random_state
        As for `make_pipeline`.
    grid : {"full", "coarse"}, default="full"
        In full, C runs from 2^-1 to 2^8 and sigma from 2^5 to 2^-2, with exponents 0.75 apart;
        ``gamma = 1 / sigma**2``. The coarse grid is 12 of those 143 points.
    cv : cross-validation splitter, optional
        By default ``TimeBlockKFold(3)``. For new subjects, use folds by subject.
    n_jobs : int, optional
        How many fits to run at once.

    Examples
    --------
    >>> {name: len(values) for name, values in make_search().param_grid.items()}
    {'classifier__estimator__C': 13, 'classifier__estimator__gamma': 11}
    """
    pipeline = make_pipeline(
        covariates,
        signals=signals,
        pulse_method=pulse_method,
        train_size=train_size,
        random_state=random_state,
    )
    values = {f"classifier__estimator__{name}": v for name, v in _grid(grid).items()}
    cv = TimeBlockKFold(FOLDS) if cv is None else cv
    return GridSearchCV(pipeline, values, scoring="accuracy", cv=cv, n_jobs=n_jobs)


def evaluate(
    recordings: Recording | Sequence[Recording],
    *,
    protocol: str = "unbiased",
    stages: int | Sequence[int] = (3, 5),
    schemes: Sequence[str] | None = None,
    signals: str | Sequence[str] = _SIGNALS,
    covariates: bool | None = None,
    ablations: bool = True,
    pulse_method: str = "zero_crossing",
    train_size: float | None = _TRAIN_SIZE,
    n_draws: int = 12,
    grid: str = "coarse",
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> StudyResult:
    """Run the study. By default: all the paper's comparisons, on a coarse grid, without its leaks.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights with a hypnogram, PPG, airflow and SpO2. One person's nights share a subject, and
        are ordered by the covariate ``night`` if they have it.
    protocol : {"unbiased", "paper"}, default="unbiased"
        ``"paper"`` tests each model on all the epochs that its training ones were drawn from,
        which is optimistic. ``"unbiased"`` tests on another third of the night, on the next
        night, or on other subjects.
    stages : {3, 5} or a sequence of them, default=(3, 5)
        The numbers of stages.
    schemes : sequence of {"one_night", "two_nights", "pooled"}, optional
        A model for each night, for each subject, or for all subjects. By default all that the
        cohort allows, with a note on the others.
    signals, pulse_method
        As for `make_features`.
    covariates : bool, optional
        Whether the pooled models also get age, BMI, EPAP and IPAP. By default they do if every
        night has all four, and a note says so if not.
    ablations : bool, default=True
        Whether to repeat each model without pulse amplitude, flow amplitude and both.
    train_size : float or None, default=0.12
        As for `make_pipeline`.
    n_draws : int, default=12
        The number of pooled models. Without the leak, they take turns at leaving out each of up
        to this many groups of subjects, and there are at least two.
    grid : {"coarse", "full"}, default="coarse"
        See `make_search`. C and sigma are chosen by 3-fold cross-validation inside each draw.
    n_jobs : int, optional
        How many recordings or searches to work on at once. It does not change the scores.
    random_state : int or None, default=0
        Seeds the draws.

    Returns
    -------
    StudyResult
        Its tables are ``summary`` (the paper's Tables 3 and 4), ``ablations`` (Tables 5 to 7) and
        ``units``: the nights, subjects or draws that the means and Wilcoxon tests are taken over.
    """
    check_choice("protocol", protocol, PROTOCOLS)
    counts = [stages] if isinstance(stages, int | np.integer) else stages
    check_selection("stages", counts, (3, 5))
    check_choice("covariates", covariates, (None, False, True))
    check_choice("ablations", ablations, (False, True))
    check_number("n_draws", n_draws, at_least=1, integer=True)
    values, nights = _grid(grid), as_recordings(recordings)
    signals = _as_signals(signals)
    _check_signals(nights, signals)
    datasets = {count: make_dataset(nights, stages=count) for count in counts}
    data = datasets[counts[0]]
    schemes, notes = _choose_schemes(schemes, protocol, data)
    if covariates is None and "pooled" in schemes:
        lacking = {name for n in nights for name in missing_covariates(n, VENTILATOR_COVARIATES)}
        covariates = not lacking
        if lacking:
            notes.append(
                "Unlike the paper's, the pooled models have no covariates, since some nights lack "
                f"{', '.join(sorted(lacking))}. Give them in the subject table."
            )
    covariates = bool(covariates) and "pooled" in schemes
    steps = make_features(covariates, signals=signals, pulse_method=pulse_method, n_jobs=n_jobs)
    names = steps.get_feature_names_out()
    variants = [NOTHING]
    if ablations:
        variants += [k for k, starts in ABLATIONS.items() if _has_all(names, starts)]
    options: dict[str, Any] = {"n_draws": n_draws, "train_size": train_size}
    rng = check_random_state(random_state)
    runs = [
        run._replace(without=without)
        for count in counts
        for scheme in schemes
        for run in plan(scheme, protocol, datasets[count], count, random_state=rng, **options)
        for without in variants
    ]
    X = np.asarray(steps.fit_transform(data.data))
    targets = {count: dataset.target for count, dataset in datasets.items()}
    trials = Parallel(n_jobs=n_jobs)(
        delayed(_try)(run, X[:, _columns(names, run)], targets[run.stages], values) for run in runs
    )
    notes = [
        f"{len(X)} scored epochs of {len(data.data.recordings)} nights and "
        f"{len(set(data.groups))} subjects; {len(names)} features from {', '.join(signals)}"
        f"{', of which the 4 covariates serve only the pooled models' if covariates else ''}. "
        f"C and sigma were chosen inside each balanced training draw, on the {grid} grid.",
        *(f"{scheme}: {DESCRIPTIONS[protocol, scheme]}." for scheme in schemes),
        *notes,
        "majority_pct always answers the commonest stage of each unit's test epochs.",
        "The published figures are from 25 nights of 13 ventilated patients, and count the "
        "training epochs among the test epochs.",
        *missing_notes(X[:, ~np.isin(names, VENTILATOR_COVARIATES)]),
    ]
    tables = make_tables(runs, trials, targets)
    result = StudyResult("sady2013", protocol, protocol == "paper", tuple(notes), tables)
    return mark_simulated(result, nights)


def _grid(grid: str) -> dict[str, list[float]]:
    check_choice("grid", grid, _GRIDS)
    costs, widths = _GRIDS[grid]
    return {"C": [2.0**e for e in costs], "gamma": [2.0 ** (-2 * e) for e in widths]}


def _try(run: Run, X: FloatArray, y: np.ndarray, grid: Mapping[str, Sequence[float]]) -> Trial:
    """Scale by the epochs that the draw was taken from, as `make_pipeline` does, then tune."""
    whole = table_model(SVMClassifier())
    scaled = np.asarray(whole[:-1].fit(X[run.pool]).transform(X))
    model = Pipeline([("scaled", "passthrough"), whole.steps[-1]])
    return tune_and_test(model, grid, scaled, y, (run.train, run.test), run.selection)


def _has_all(names: Sequence[str], starts: Sequence[str]) -> bool:
    return all(any(name.startswith(start) for name in names) for start in starts)


def _columns(names: Sequence[str], run: Run) -> list[bool]:
    dropped = ABLATIONS.get(run.without, ())
    dropped += () if run.scheme == "pooled" else VENTILATOR_COVARIATES
    return [not name.startswith(dropped) for name in names]


def _as_signals(signals: str | Sequence[str]) -> Sequence[str]:
    kinds = signals.split("+") if isinstance(signals, str) else signals
    check_selection("signals", kinds, _SIGNALS)
    return kinds


def _check_signals(nights: Sequence[Recording], signals: Sequence[str]) -> None:
    """Name the channels that the cohort lacks, and the variant that can run without them."""
    lacking = {
        kind: [n.title for n in nights if not (n.has(kind) or (kind == "ppg" and n.has("pulses")))]
        for kind in _SIGNALS
    }
    faults = [
        f"{kind} is missing from {len(titles)} of {len(nights)} recordings (first: {titles[0]})"
        for kind, titles in lacking.items()
        if titles and kind in signals
    ]
    if faults:
        present = [kind for kind, titles in lacking.items() if not titles]
        variant = (
            f"The variant signals={'+'.join(present)!r} can run"
            if present
            else "No variant can run"
        )
        raise InputError(
            f"sady2013: {'; '.join(faults)}. {variant} on all of them. Name the channels when "
            "reading the files, or leave those recordings out."
        )


def _choose_schemes(
    schemes: Sequence[str] | None, protocol: str, data: Bunch
) -> tuple[list[str], list[str]]:
    """Return the schemes to run, and a note on each default one that cannot."""
    needs = {scheme: obstacle(scheme, protocol, data) for scheme in SCHEMES}
    possible = [scheme for scheme, need in needs.items() if not need]
    if schemes is None:
        return possible, [f"{k} was not run: it needs {need}." for k, need in needs.items() if need]
    check_selection("schemes", schemes, SCHEMES)
    for scheme in schemes:
        if needs[scheme]:
            raise InputError(
                f"The scheme {scheme!r} needs {needs[scheme]}. Check the recordings' subjects, "
                f"or use schemes={possible}."
            )
    return list(schemes), []
