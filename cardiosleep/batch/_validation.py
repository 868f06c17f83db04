"""Training and judging stagers on scored recordings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.utils import Bunch

from cardiosleep.core import InputError, Recording
from cardiosleep.datasets import make_dataset
from cardiosleep.metrics import Agreement, scorer_agreement
from cardiosleep.model_selection import FirstPartSplit
from cardiosleep.studies._inputs import record_names


def finest_dataset(nights: Sequence[Recording], stages: int) -> Bunch:
    """Return the epochs with the finest labels that all have, since a stager learns more there."""
    finest = min(len(night.hypnogram.classes) for night in nights if night.hypnogram)
    return make_dataset(nights, stages=max(finest, stages))


def of_one_subject(nights: Sequence[Recording], subject: str | None) -> list[Recording]:
    """Return the nights of the subject named, or all if nothing says that they are of several."""
    subjects = sorted({str(night.subject) for night in nights})
    if subject is None and (len(subjects) == 1 or all(n.subject == n.name for n in nights)):
        return list(nights)
    if subject not in subjects:
        raise InputError(f"Name one subject after --personalise: {', '.join(subjects)}.")
    return [night for night in nights if night.subject == subject]


def judge(model: Any, data: Bunch, stages: int) -> Agreement:
    """Compare a fitted model with the scorer on all epochs."""
    return _agreement(data, np.arange(len(data.target)), model.predict(data.data), stages)


def judge_in_folds(
    model: Any, data: Bunch, stages: int, folds: int, n_jobs: int | None
) -> Agreement:
    """Train anew in folds by subject, and compare with the scorer on the subjects left out."""
    if not 2 <= folds <= (count := len(set(data.groups))):
        raise InputError(f"--folds must be from 2 to the number of subjects, which is {count}.")
    split = {"groups": data.groups, "cv": GroupKFold(folds), "n_jobs": n_jobs}
    predicted = cross_val_predict(model, data.data, data.target, **split)
    return _agreement(data, np.arange(len(data.target)), predicted, stages)


def judge_personalised(personal: Any, data: Bunch, stages: int) -> tuple[Agreement, Agreement]:
    """Adapt to each night's first third. Return the agreement on the rest, before and after."""
    splits = list(FirstPartSplit().split(data.data))
    adapted = [
        clone(personal).fit(data.data[train], data.target[train]).predict(data.data[test])
        for train, test in splits
    ]
    rows = np.concatenate([test for _, test in splits])
    before = _agreement(data, rows, personal.base.predict(data.data[rows]), stages)
    return before, _agreement(data, rows, np.concatenate(adapted), stages)


def _agreement(data: Bunch, rows: np.ndarray, predicted: np.ndarray, stages: int) -> Agreement:
    nights = np.array(record_names(data.data.recordings))[data.data.recording_index[rows]]
    true, groups = data.target[rows], data.groups[rows]
    return scorer_agreement(true, predicted, groups, nights=nights, stages=stages)
