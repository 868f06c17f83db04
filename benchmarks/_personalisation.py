"""Three stages from a part-scored night, with a base stager that has not seen the sleeper.

Each figure is the mean over records of kappa on the epochs that were not given, with ``?`` wrong.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import GroupKFold, ShuffleSplit

from cardiosleep import Recording, SleepStager
from cardiosleep.datasets import load_slpdb, load_ucddb, make_dataset
from cardiosleep.model_selection import FirstPartSplit
from cardiosleep.staging import PersonalStager

PROTOCOLS = {
    "random 20%": ShuffleSplit(n_splits=1, train_size=0.2, random_state=0),
    "first third": FirstPartSplit(),
}
Unseen = Iterable[tuple[Recording, SleepStager]]


def unseen(nights: list[Recording]) -> Iterator[tuple[Recording, SleepStager]]:
    """Yield each night with a stager from the other four of five folds by subject."""
    data = make_dataset(nights)
    for train, test in GroupKFold(5).split(data.target, groups=data.groups):
        base = SleepStager(3).fit(data.data[train], data.target[train])
        yield from ((night, base) for night in data.data[test].recordings)


def kappas(night: Recording, base: SleepStager) -> dict[tuple[str, str], float]:
    """Return one record's kappa for each protocol and stager."""
    data, scores = make_dataset(night, stages=3), defaultdict(list)
    for protocol, splitter in PROTOCOLS.items():
        for train, test in splitter.split(data.data):
            X, y = data.data[train], data.target[train]
            stagers = {
                "base, not adapted": base,
                "PersonalStager": PersonalStager(3, base=base).fit(X, y),
                "the same, remember=False": PersonalStager(3, base=base, remember=False).fit(X, y),
                "SleepStager on those epochs alone": SleepStager(3).fit(X, y),
            }
            for name, stager in stagers.items():
                called = stager.predict(data.data[test])
                scores[protocol, name].append(cohen_kappa_score(data.target[test], called))
    return {key: float(np.mean(values)) for key, values in scores.items()}


def print_table(pairs: Unseen) -> None:
    """Print each database's means, and each stager's gain on the base with its standard error."""
    records = defaultdict(list)
    for night, base in pairs:
        records["ucddb" if night.title.startswith("ucddb") else "slpdb"].append(kappas(night, base))
    for database, rows in sorted(records.items()):
        print(f"\nPart-scored nights of {database}, 3 stages: mean kappa of {len(rows)} records")
        for protocol, name in rows[0]:
            own = np.array([row[protocol, name] for row in rows])
            gain = own - [row[protocol, "base, not adapted"] for row in rows]
            error = gain.std(ddof=1) / np.sqrt(len(rows))
            versus = f" ({gain.mean():+.3f} +- {error:.3f}, better in {np.sum(gain > 0)})"
            print(f"  {protocol}, {name}: {own.mean():.3f}{versus * bool(gain.any())}", flush=True)


def report(data_dir: Path) -> None:
    """Print the table for slpdb and ucddb."""
    folder = Path(data_dir)
    print_table(unseen(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb")))
