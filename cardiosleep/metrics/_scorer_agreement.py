"""Agreement with a scorer, by night and pooled, with intervals that resample subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, stage_labels
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

from ._agreement import confusion
from ._counts import kappa_of, ratio, recalls_of
from ._pairing import PairedNight, pair_nights

if TYPE_CHECKING:
    import pandas as pd

Stages: TypeAlias = Hypnogram | Sequence[Hypnogram] | ArrayLike


@dataclass(frozen=True, eq=False)
class Agreement:
    """What `scorer_agreement` found.

    Attributes
    ----------
    pooled : DataFrame
        The ``value`` of each measure and the ``low`` and ``high`` ends of its interval. The rows
        are ``kappa``, ``accuracy``, ``recall_<stage>`` and ``unstaged_share`` over all epochs,
        then the means over nights ``total_sleep_error_min`` and ``total_sleep_abs_error_min``.
    nights : DataFrame
        One row a night: ``subject``, the number of scored ``epochs``, the same measures, and
        ``reference_sleep_min`` and ``predicted_sleep_min``.
    confusion : DataFrame
        Pooled counts, with the reference in the rows. The last column is the predicted ``?``.
    """

    pooled: "pd.DataFrame"
    nights: "pd.DataFrame"
    confusion: "pd.DataFrame"


def scorer_agreement(
    y_true: Stages,
    y_pred: Stages,
    groups: ArrayLike | None = None,
    *,
    nights: ArrayLike | None = None,
    stages: int | None = None,
    n_resamples: int = 2000,
    confidence: float = 0.95,
    random_state: int | np.random.Generator | None = 0,
) -> Agreement:
    """Compare predicted stages with a scorer's, for each night and over all of them.

    Only epochs that the scorer staged count, also in the sleep times. A predicted ``?`` is wrong,
    and is not sleep. Errors are the prediction less the reference. What is undefined is NaN.

    Parameters
    ----------
    y_true, y_pred : Hypnogram, list of Hypnogram, or array-like of str
        The scorer's stages and the predicted ones. Hypnograms are matched by time: a reference
        epoch gets the prediction at its middle, and ``?`` if there is none.
    groups : array-like, optional
        The subject of each hypnogram, or of each label. By default each night is its own subject.
    nights : array-like, optional
        The name of each hypnogram, or the night of each label. By default hypnograms are
        numbered, and all the labels of a subject count as one night.
    stages : {2, 3, 4, 5}, optional
        The scheme to compare in. By default the finest that both sides allow.
    n_resamples : int, default=2000
        How often to draw subjects, with replacement and with all their nights. With 0, or with
        one subject, the intervals are NaN. With under ten subjects they are too narrow.
    confidence : float, default=0.95
        The share of the resamples that a (percentile) interval holds.
    random_state : int, Generator or None, default=0
        Seeds the resampling.

    Returns
    -------
    Agreement
        The tables ``pooled``, ``nights`` and ``confusion``.

    Examples
    --------
    >>> result = scorer_agreement(["W", "N2", "N3", "R"], ["W", "NREM", "?", "R"], list("aabb"))
    >>> result.pooled.loc["accuracy"].tolist()
    [0.75, 0.5, 1.0]
    >>> result.nights["total_sleep_error_min"].tolist()
    [0.0, -0.5]
    """
    import pandas as pd

    check_number("n_resamples", n_resamples, at_least=0, integer=True)
    check_number("confidence", confidence, above=0, at_most=1)
    paired, scheme = pair_nights(y_true, y_pred, groups, nights, stages)
    labels = stage_labels(scheme)
    counts = np.array([_count(night, labels) for night in paired])
    if not counts.any():
        raise InputError("y_true has no scored epoch, so there is nothing to compare.")

    epochs = counts.sum(axis=(1, 2))
    scored = epochs > 0
    minutes = np.where(scored, EPOCH_S / 60, np.nan)
    reference = counts[:, 1:].sum(axis=(1, 2)) * minutes
    predicted = counts[:, :, 1:-1].sum(axis=(1, 2)) * minutes
    errors = {
        "total_sleep_error_min": predicted - reference,
        "total_sleep_abs_error_min": np.abs(predicted - reference),
    }
    by_night = pd.DataFrame(
        {"subject": [night.subject for night in paired], "epochs": epochs.astype(int)}
        | _measures(counts, labels)
        | errors
        | {"reference_sleep_min": reference, "predicted_sleep_min": predicted},
        index=pd.Index([night.name for night in paired], name="night"),
    )

    subjects = pd.factorize(by_night["subject"][scored])[0]
    n_subjects = int(subjects.max()) + 1
    rng = np.random.default_rng(random_state)
    counts, errors = counts[scored], {name: x[scored] for name, x in errors.items()}

    def pool(times_drawn: np.ndarray) -> dict[str, Any]:
        weights = times_drawn[subjects]
        means = {name: weights @ x / weights.sum() for name, x in errors.items()}
        return _measures(np.tensordot(weights, counts, 1), labels) | means

    pooled = pd.DataFrame({"value": pd.Series(pool(np.ones(n_subjects)), dtype=float)})
    pooled[["low", "high"]] = np.nan
    if n_subjects > 1 and n_resamples:
        even = np.full(n_subjects, 1 / n_subjects)
        draws = [pool(rng.multinomial(n_subjects, even)) for _ in range(n_resamples)]
        # pandas passes over the resamples in which a measure is undefined.
        ends = pd.DataFrame(draws, dtype=float).quantile(
            [0.5 - confidence / 2, 0.5 + confidence / 2]
        )
        pooled[["low", "high"]] = ends.to_numpy().T
    table = pd.DataFrame(
        counts.sum(axis=0).astype(int),
        index=pd.Index(labels, name="reference"),
        columns=pd.Index([*labels, UNSCORED], name="predicted"),
    )
    return Agreement(pooled.rename_axis("measure"), by_night, table)


def _count(night: PairedNight, labels: tuple[str, ...]) -> FloatArray:
    """Return a night's confusion matrix with a row for each label, and a last column for ``?``."""
    columns = [*labels, UNSCORED]
    counts = np.zeros((len(columns), len(columns)))
    if (night.true != UNSCORED).any():
        present, found = confusion(night.true, night.predicted)
        at = [columns.index(label) for label in present]
        counts[np.ix_(at, at)] = found
    return counts[:-1]


def _measures(counts: FloatArray, labels: tuple[str, ...]) -> dict[str, Any]:
    """Return the measures of one matrix from `_count`, or of a stack of them."""
    n, recalls = counts.sum(axis=(-2, -1)), recalls_of(counts)
    return {
        "kappa": kappa_of(counts),
        "accuracy": ratio(counts.trace(axis1=-2, axis2=-1), n),
        **{f"recall_{label}": recalls[..., i] for i, label in enumerate(labels)},
        "unstaged_share": ratio(counts[..., -1].sum(axis=-1), n),
    }
