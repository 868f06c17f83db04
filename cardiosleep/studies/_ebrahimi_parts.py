"""The steps, the classifier and the grid that both papers of Ebrahimi and others use."""

from collections.abc import Sequence
from typing import Any

from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import FeatureUnion, Pipeline

from cardiosleep.classifiers import SVMClassifier
from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_choice, check_selection
from cardiosleep.feature_selection import CCRFeatureEliminator
from cardiosleep.features._respiration import RespirationFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner
from cardiosleep.preprocessing._artefacts import ArtefactFlagger
from cardiosleep.preprocessing._breaths import BreathDetector
from cardiosleep.preprocessing._edr import EDRDeriver
from cardiosleep.preprocessing._respiration import RespirationFilter

from ._ebrahimi_hrv import make_hrv_features
from ._eeg_sets import make_ebrahimi_eeg_features
from ._table_model import table_model
from ._variants import choose_variant

NEEDS = {
    "hrv+effort": ("beats", "effort"),
    "hrv+edr": ("ecg",),
    "hrv": ("beats",),
    "eeg": ("eeg",),
}
LONG_S = 300.0
LONG_STAGES = ("W", "N2", "N3", "R")
PAPER_FOLDS = 10
# Exponents of 2 for C and gamma.
_GRIDS = {
    "full": (range(-5, 16, 2), range(-15, 4, 2)),
    "coarse": ((-1, 3, 7), (-11, -7, -5)),
}


def feature_pipeline(
    signals: str, segmenter: EpochSegmenter, long_epochs: bool, n_jobs: int | None
) -> Pipeline:
    """Return one variant's signal steps, then `segmenter`, then its features."""
    if signals == "eeg":
        conditioner, union = make_ebrahimi_eeg_features(n_jobs)
        return Pipeline([("condition", conditioner), ("epochs", segmenter), ("features", union)])
    resampler, hrv = make_hrv_features(long_epochs, n_jobs)
    steps = [
        ("qrs", QRSDetector("hilbert", n_jobs=n_jobs)),
        ("clean", RRCleaner(n_jobs=n_jobs)),
        ("resample", resampler),
    ]
    families = list(hrv.transformer_list)
    breathing: list[tuple[str, Any]] = []
    if source := signals.partition("+")[2]:
        maker = EDRDeriver("rs") if source == "edr" else RespirationFilter("effort")
        breathing = [
            (source, maker.set_params(n_jobs=n_jobs)),
            ("breaths", BreathDetector(source, "peak_valley", n_jobs=n_jobs)),
        ]
        families.append(("respiration", RespirationFeatures(source, n_jobs=n_jobs)))
    union = FeatureUnion(families, verbose_feature_names_out=False)
    return Pipeline([*steps, *breathing, ("epochs", segmenter), ("features", union)])


def svm_model(C: float, sigma: float, select: bool, n_jobs: int | None) -> Pipeline:
    """Return the SVM on a table, with or without the elimination before it."""
    check_choice("select", select, (False, True))
    model = table_model(SVMClassifier(C, gamma=1 / sigma**2))
    if select:
        judge = SVMClassifier(C, gamma=1 / sigma**2)
        model.steps.insert(-1, ("select", CCRFeatureEliminator(judge, n_jobs=n_jobs)))
    return model


def svm_grid(grid: str) -> dict[str, list[float]]:
    """Return the values of C and gamma to try."""
    check_choice("grid", grid, _GRIDS)
    costs, gammas = _GRIDS[grid]
    return {"C": [2.0**k for k in costs], "gamma": [2.0**k for k in gammas]}


def svm_search(
    pipeline: Pipeline, svm: str, grid: str, cv: Any, n_jobs: int | None, random_state: int | None
) -> GridSearchCV:
    """Return the search by accuracy over the parameters of the step at the path `svm`."""
    values = {f"{svm}__{name}": tried for name, tried in svm_grid(grid).items()}
    cv = KFold(PAPER_FOLDS, shuffle=True, random_state=random_state) if cv is None else cv
    return GridSearchCV(pipeline, values, scoring="accuracy", cv=cv, n_jobs=n_jobs)


def choose_variants(
    nights: Sequence[Recording],
    signals: str | Sequence[str] | None,
    variants: Sequence[str],
    study: str,
) -> tuple[list[str], list[str]]:
    """Return the variants asked for, by default all that can run, and notes on the others."""
    needs = {name: NEEDS[name] for name in variants}
    if signals is not None:
        asked = [signals] if isinstance(signals, str) else signals
        check_selection("signals", asked, variants)
        return [choose_variant(nights, needs, name, study=study)[0] for name in asked], []
    choose_variant(nights, needs, None, study=study)
    chosen, notes = [], []
    for name in variants:
        try:
            chosen.append(choose_variant(nights, needs, name, study=study)[0])
        except InputError as error:
            notes.append(str(error).partition(" Variants that can run")[0])
    return chosen, notes


def flag_artefacts(
    nights: Sequence[Recording], variants: Sequence[str], n_jobs: int | None
) -> list[Recording]:
    """Flag the artefacts in the channels that the variants read, so that they share one set."""
    sources = {channel for name in variants for channel in NEEDS[name]}
    if sources & {"beats", "ecg"}:
        sources.add("beats")
        nights = QRSDetector("hilbert", n_jobs=n_jobs).fit_transform(nights)
    return list(ArtefactFlagger(sorted(sources), n_jobs=n_jobs).fit_transform(nights))
