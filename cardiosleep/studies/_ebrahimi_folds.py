"""Which epochs train, tune, rank and test in the two protocols of the Ebrahimi studies."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, StratifiedShuffleSplit
from sklearn.utils import Bunch, check_random_state

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import BoolArray, IntArray
from cardiosleep.model_selection._balanced import draw_balanced
from cardiosleep.model_selection._gapped import GappedBlockKFold

from ._ebrahimi_parts import PAPER_FOLDS
from ._result import PROTOCOLS
from ._tuning import Split

TEST_SHARE = 0.2
BALANCED_SHARE = 0.3
MIN_PER_STAGE = 10
_GAP_S = 300.0
_INNER_FOLDS = 3


class Fold(NamedTuple):
    """The rows that train and test, and the splits that choose C and gamma, and features."""

    train: IntArray
    test: IntArray
    tuning: list[Split]
    ranking: list[Split]


@dataclass(frozen=True)
class Protocol:
    """The arguments of ``evaluate`` that decide the splits."""

    name: str
    folds: int
    inner_folds: int | None
    search_epochs: int | None
    random_state: int | None

    def __post_init__(self) -> None:
        check_choice("protocol", self.name, PROTOCOLS)
        check_number("folds", self.folds, at_least=2, integer=True)
        if self.inner_folds is not None:
            check_number("inner_folds", self.inner_folds, at_least=2, integer=True)
        if self.search_epochs is not None:
            check_number("search_epochs", self.search_epochs, at_least=20, integer=True)
        if self.random_state is not None:
            check_number("random_state", self.random_state, at_least=0, integer=True)

    @property
    def leaks(self) -> bool:
        """Whether this is the papers' protocol."""
        return self.name == "paper"

    @property
    def n_inner(self) -> int:
        """The number of folds inside the training epochs."""
        return self.inner_folds or (PAPER_FOLDS if self.leaks else _INNER_FOLDS)

    def split(self, data: Bunch, clean: BoolArray, *, balanced: bool) -> list[Fold]:
        """Return the folds. Only clean epochs train, tune and rank; the others are only tested."""
        y, usable = data.target, np.flatnonzero(clean)
        if len(stages := np.unique(y[usable])) < 2:
            raise InputError(
                f"The {len(usable)} usable epochs of {data.data.length:g} s have only the stages "
                f"{stages.tolist()}, and a classifier needs two. Add recordings."
            )
        rng, rows = check_random_state(self.random_state), np.arange(len(y))
        if not self.leaks:
            outer = _apart(data, rows, self.folds)
        else:
            outer = [(usable if balanced else usable[_most_of_each(y[usable], rng)], rows)]
        folds = []
        for pool, test in outer:
            train = pool[clean[pool]]
            if len(train) < 2:
                raise _too_few(data)
            if balanced:
                train = train[draw_balanced(y[train], BALANCED_SHARE, None, MIN_PER_STAGE, rng)]
            search = np.sort(rng.permutation(train)[: self.search_epochs])
            if self.leaks:
                test = np.setdiff1d(test, train)
                if not clean[test].any():
                    raise _too_few(data)
                inner = KFold(min(self.n_inner, len(search)), shuffle=True, random_state=rng)
                tuning = [(search[fit], search[check]) for fit, check in inner.split(search)]
                ranking = [(search, test[clean[test]])]
            else:
                tuning = ranking = _apart(data, search, self.n_inner)
            folds.append(Fold(train, test, tuning, ranking))
        return folds

    def describe(self, data: Bunch, n_folds: int) -> str:
        """Say how `split` kept training and test epochs apart."""
        if self.leaks:
            return (
                "Epochs are split at random, so training and test epochs share subjects. C and "
                f"gamma are chosen in {self.n_inner} random folds of the training epochs, and "
                "features on the test epochs."
            )
        inside = (
            f"C, gamma and features are chosen in up to {self.n_inner} folds of the training "
            "epochs, split in the same way"
        )
        if (subjects := len(set(data.groups))) == 1:
            return (
                f"There is only one subject, so the {n_folds} folds are blocks in time, "
                f"{_GAP_S:g} s from any training epoch, and say nothing about new people. "
                f"{inside}. Scores pool the folds."
            )
        return (
            f"Each of {subjects} subjects is tested in one of {n_folds} folds, by a model that has "
            f"not seen them. {inside}, or in time if one subject trains. Scores pool the folds."
        )


def _apart(data: Bunch, rows: IntArray, n_splits: int) -> list[Split]:
    """Split some rows by subject or, if they have only one, into blocks in time."""
    X, groups = data.data[rows], data.groups[rows]
    if (subjects := len(set(groups))) > 1:
        splitter = GroupKFold(min(n_splits, subjects))
    else:
        longest = int(np.bincount(X.recording_index).max())
        splitter = GappedBlockKFold(min(n_splits, longest), gap_s=_GAP_S)
    try:
        return [(rows[train], rows[test]) for train, test in splitter.split(X, groups=groups)]
    except InputError:
        raise _too_few(data) from None


def _most_of_each(y: np.ndarray, rng: np.random.RandomState) -> IntArray:
    """Return the training rows of a stratified 80/20 split. A stage's only epoch trains."""
    _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    rows = np.flatnonzero(counts[codes] > 1)
    if not len(rows):
        return np.arange(len(y))
    size = max(math.ceil(TEST_SHARE * len(rows)), int((counts > 1).sum()))
    _, test = next(StratifiedShuffleSplit(1, test_size=size, random_state=rng).split(rows, y[rows]))
    return np.setdiff1d(np.arange(len(y)), rows[test])


def _too_few(data: Bunch) -> InputError:
    return InputError(
        f"{len(data.target)} epochs of {data.data.length:g} s from {len(set(data.groups))} "
        "subject(s) are too few to train, tune and test on separate ones. Add recordings."
    )
