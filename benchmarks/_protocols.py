"""The splits by subject and by database, and their fitted stagers, which all sections share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.model_selection import GroupKFold
from sklearn.utils import Bunch

from cardiosleep import Epochs, SleepStager
from cardiosleep.core import merge_stages
from cardiosleep.datasets import load_slpdb, load_ucddb, load_watch, make_dataset


@dataclass(frozen=True, eq=False)
class Protocol:
    """Pairs of training and test rows of five-stage data."""

    title: str
    data: Bunch
    splits: list[tuple[np.ndarray, np.ndarray]]

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate([test for _, test in self.splits])

    def truth(self, stages: int) -> np.ndarray:
        return merge_stages(self.data.target[self.rows], stages)

    def fit(self, make: Callable[[], SleepStager]) -> list[SleepStager]:
        """Fit a new stager on each split. Labels are merged first, as `make_dataset` does."""
        y = merge_stages(self.data.target, make().stages)
        return [make().fit(self.data.data[train], y[train]) for train, _ in self.splits]

    def pairs(self, stagers: Iterable[SleepStager]) -> list[tuple[SleepStager, Epochs]]:
        tests = (self.data.data[test] for _, test in self.splits)
        return list(zip(stagers, tests, strict=True))

    def predict(self, stagers: Iterable[SleepStager]) -> np.ndarray:
        return np.concatenate([stager.predict(X) for stager, X in self.pairs(stagers)])


@cache
def default_stagers(protocol: Protocol, stages: int) -> list[SleepStager]:
    return protocol.fit(lambda: SleepStager(stages))


@cache
def beat_protocols(folder: Path) -> tuple[Protocol, Protocol, Protocol]:
    data = make_dataset(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb"))
    in_ucddb = np.char.startswith(data.groups, "ucddb")
    slpdb, ucddb = np.flatnonzero(~in_ucddb), np.flatnonzero(in_ucddb)
    return (
        _by_subject("slpdb and ucddb", data),
        Protocol("Trained on slpdb, tested on ucddb", data, [(slpdb, ucddb)]),
        Protocol("Trained on ucddb, tested on slpdb", data, [(ucddb, slpdb)]),
    )


@cache
def watch_protocol(folder: Path) -> Protocol:
    return _by_subject("watch", make_dataset(load_watch(folder / "watch")))


def _by_subject(name: str, data: Bunch) -> Protocol:
    folds = GroupKFold(5).split(data.target, groups=data.groups)
    return Protocol(f"{name}, 5 folds by subject", data, list(folds))
