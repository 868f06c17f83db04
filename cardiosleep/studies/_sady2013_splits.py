"""Which epochs train, tune and test each model of sady2013."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold
from sklearn.utils import Bunch

from cardiosleep.core._types import IntArray
from cardiosleep.model_selection import TimeBlockKFold
from cardiosleep.model_selection._balanced import draw_balanced
from cardiosleep.model_selection._nights import NextNightSplit, night_pairs

from ._inputs import record_names
from ._sady2013_tables import Run
from ._tuning import Split

FOLDS = 3
MIN_PER_CLASS = 5
SCHEMES = ("one_night", "two_nights", "pooled")
DESCRIPTIONS = {
    ("paper", "one_night"): "a model for each night, tested on all of that night",
    ("paper", "two_nights"): "a model for each subject's first two nights, tested on all of both",
    ("paper", "pooled"): "a model for each draw from all subjects, tested on all their epochs",
    ("unbiased", "one_night"): "each third of a night is staged by a model of the other two",
    ("unbiased", "two_nights"): "a model of each subject's first night stages the second",
    ("unbiased", "pooled"): "each draw is tested on subjects that it left out",
}


def obstacle(scheme: str, protocol: str, data: Bunch) -> str | None:
    """Say what the cohort lacks for a scheme, if anything."""
    if scheme == "two_nights" and not night_pairs(data.data.recordings):
        return "a subject with two nights"
    if scheme == "pooled" and protocol != "paper" and len(set(data.groups)) < 2:
        return "two subjects"
    return None


def plan(
    scheme: str,
    protocol: str,
    data: Bunch,
    stages: int,
    *,
    n_draws: int,
    train_size: float | None,
    random_state: Any,
) -> Iterator[Run]:
    """Yield a scheme's models, each with its balanced draw and the folds inside that draw."""
    splits = _paper_splits if protocol == "paper" else _unbiased_splits
    for unit, (pool, test) in splits(scheme, data, n_draws):
        train = pool[draw_balanced(data.target[pool], 1.0, train_size, MIN_PER_CLASS, random_state)]
        by_subject = protocol != "paper" and len(set(data.groups[train])) > 1
        folds = _subject_folds(data.groups[train]) if by_subject else _folds(data.target[train])
        selection = [(train[fit], train[check]) for fit, check in folds]
        yield Run(stages, scheme, unit, pool, train, test, selection)


def _paper_splits(scheme: str, data: Bunch, n_draws: int) -> Iterator[tuple[str, Split]]:
    X = data.data
    if scheme == "one_night":
        units = _nights(data)
    elif scheme == "two_nights":
        pairs = night_pairs(X.recordings).items()
        units = {name: np.flatnonzero(np.isin(X.recording_index, pair)) for name, pair in pairs}
    else:
        units = {f"draw {i + 1}": np.arange(len(X)) for i in range(n_draws)}
    for name, rows in units.items():
        yield name, (rows, rows)


def _unbiased_splits(scheme: str, data: Bunch, n_draws: int) -> Iterator[tuple[str, Split]]:
    X = data.data
    if scheme == "one_night":
        for name, rows in _nights(data).items():
            for pool, test in TimeBlockKFold(FOLDS).split(X[rows]):
                yield name, (rows[pool], rows[test])
    elif scheme == "two_nights":
        yield from zip(night_pairs(X.recordings), NextNightSplit().split(X), strict=True)
    else:
        # Draws that test the same subjects form one unit, so no subject is in two Wilcoxon pairs.
        folds = _subject_folds(data.groups, max(n_draws, 2))
        for draw in range(max(n_draws, len(folds))):
            pool, test = folds[draw % len(folds)]
            subjects = np.unique(data.groups[test])
            more = f" and {len(subjects) - 1} more" if len(subjects) > 1 else ""
            yield f"{subjects[0]}{more}", (pool, test)


def _nights(data: Bunch) -> dict[str, IntArray]:
    names = record_names(data.data.recordings)
    return {name: np.flatnonzero(data.data.recording_index == i) for i, name in enumerate(names)}


def _subject_folds(groups: np.ndarray, at_most: int = FOLDS) -> list[Split]:
    return list(GroupKFold(min(at_most, len(set(groups)))).split(groups, groups=groups))


def _folds(labels: np.ndarray) -> list[Split]:
    """Deal each class out to the folds in turn. Unlike `StratifiedKFold`, any count will do."""
    fold = np.argsort(np.argsort(labels, kind="stable")) % FOLDS
    used = np.unique(fold) if len(labels) > 1 else ()
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in used]
