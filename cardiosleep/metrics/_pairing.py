"""A reference's stages and predicted ones, epoch beside epoch and night by night."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import EPOCH_S, Hypnogram, InputError, merge_stages
from cardiosleep.core._stages import check_labels, count_stages
from cardiosleep.core._types import StrArray


@dataclass(frozen=True)
class PairedNight:
    """Two series of labels for the same epochs."""

    name: Any
    subject: Any
    true: StrArray
    predicted: StrArray


def as_hypnograms(given: Any) -> list[Hypnogram]:
    """Return a hypnogram or a sequence of them as a list, which is empty for anything else."""
    if isinstance(given, Hypnogram):
        return [given]
    if isinstance(given, list | tuple) and all(isinstance(each, Hypnogram) for each in given):
        return list(given)
    return []


def check_same_clock(reference: Hypnogram, predicted: Hypnogram) -> None:
    """Refuse two hypnograms whose times are known to count from different moments."""
    ours, theirs = predicted.start_time, reference.start_time
    if ours is not None and theirs is not None and ours != theirs:
        raise InputError(
            f"The reference counts its time from {theirs} and the prediction from {ours}. Put the "
            "reference on the recording's clock with cardiosleep.io.align_hypnogram."
        )


def pair_nights(
    y_true: Any, y_pred: Any, groups: ArrayLike | None, nights: ArrayLike | None, stages: int | None
) -> tuple[list[PairedNight], int]:
    """Return the nights in one scheme, and that scheme: by default the finest that all allow."""
    references, predictions = as_hypnograms(y_true), as_hypnograms(y_pred)
    if references or predictions:
        paired = _from_hypnograms(references, predictions, groups, nights)
        finest = min(len(each.classes) for each in references + predictions)
    else:
        true, predicted = check_labels(y_true), check_labels(y_pred)
        paired = _from_labels(true, predicted, groups, nights)
        finest = min(count_stages(true), count_stages(predicted))
    n = finest if stages is None else stages
    return [
        PairedNight(x.name, x.subject, merge_stages(x.true, n), merge_stages(x.predicted, n))
        for x in paired
    ], n


def _from_hypnograms(
    references: list[Hypnogram], predictions: list[Hypnogram], groups: Any, nights: Any
) -> list[PairedNight]:
    size = len(references)
    if size != len(predictions):
        raise InputError(
            f"y_true has {size} hypnograms and y_pred {len(predictions)}. Pass one for each night "
            "in both, or arrays of labels in both."
        )
    names = _one_each("nights", nights, size, "night", default=np.arange(size))
    subjects = _one_each("groups", groups, size, "night", default=names)
    paired = []
    for name, subject, true, predicted in zip(
        names.tolist(), subjects.tolist(), references, predictions, strict=True
    ):
        check_same_clock(true, predicted)
        middles = true.onsets + EPOCH_S / 2
        paired.append(PairedNight(name, subject, true.stages, predicted.at(middles)))
    return paired


def _from_labels(
    true: StrArray, predicted: StrArray, groups: Any, nights: Any
) -> list[PairedNight]:
    import pandas as pd

    size = len(true)
    if size != len(predicted):
        raise InputError(
            f"y_true has {size} labels and y_pred {len(predicted)}. Pass one for each epoch in "
            "both, or two Hypnograms, which are matched by time."
        )
    names = _one_each("nights", nights, size, "epoch", default=np.zeros(size, dtype=int))
    subjects = _one_each("groups", groups, size, "epoch", default=names)
    keys = pd.DataFrame({"night": subjects if nights is None else names, "subject": subjects})
    rows: Any = keys.groupby(["night", "subject"], sort=False).indices
    in_order = sorted(rows.items(), key=lambda item: item[1][0])
    return [PairedNight(name, who, true[at], predicted[at]) for (name, who), at in in_order]


def _one_each(name: str, given: Any, size: int, unit: str, *, default: np.ndarray) -> np.ndarray:
    import pandas as pd

    if given is None:
        return default
    values = np.atleast_1d(np.asarray(given))
    if values.shape != (size,):
        raise InputError(f"{name} has shape {values.shape}. Pass {size} values, one a {unit}.")
    if pd.isna(values).any():
        raise InputError(f"{name} has missing values. Name one for every {unit}.")
    return values
