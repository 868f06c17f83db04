"""Train bundled models and write them into the package.

    CARDIOSLEEP_DATA=DIR python benchmarks/train_models.py [beats | heart_rate]

DIR holds the folders slpdb, ucddb and watch. One five-stage model serves all four schemes.
"""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cardiosleep import SleepStager
from cardiosleep.datasets import load_slpdb, load_ucddb, load_watch, make_dataset
from cardiosleep.preprocessing import HeartRateDeriver, RRCleaner
from cardiosleep.staging import _bundle
from cardiosleep.staging._heart_rate_recipe import heart_rate_classifiers
from cardiosleep.staging._recipe import default_classifiers

N_NETWORKS = 8  # The recipes have fewer, which keeps a user's fit quick.


def enlarged(classifiers: Sequence[Any]) -> list[Any]:
    for model in classifiers:
        names = [name for name in model.get_params() if name.endswith("n_networks")]
        model.set_params(**dict.fromkeys(names, N_NETWORKS))
        enlarged(getattr(model, "estimators", ()))
    return list(classifiers)


def train_beats(folder: Path) -> SleepStager:
    data = make_dataset(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb"))
    stager = SleepStager(5, classifiers=enlarged(default_classifiers(random_state=0)))
    return stager.fit(data.data, data.target)


def train_heart_rate(folder: Path) -> SleepStager:
    """Add patients, as a watch would have recorded them, to the healthy people who wore one."""
    patients = HeartRateDeriver().transform(RRCleaner().transform(load_ucddb(folder / "ucddb")))
    data = make_dataset([*load_watch(folder / "watch"), *patients])
    classifiers = enlarged(heart_rate_classifiers(random_state=0))
    return SleepStager(5, source="heart_rate", classifiers=classifiers).fit(data.data, data.target)


TRAINERS = {"beats": train_beats, "heart_rate": train_heart_rate}


def main() -> None:
    parser = argparse.ArgumentParser(description="Train bundled models.")
    parser.add_argument("model", nargs="?", choices=TRAINERS, help="by default all of them")
    chosen = parser.parse_args().model
    for name in [chosen] if chosen else TRAINERS:
        arrays = _bundle.to_arrays(TRAINERS[name](Path(os.environ["CARDIOSLEEP_DATA"])))
        path = Path(_bundle.__file__).parent / "models" / f"{name}.npz"
        np.savez_compressed(path, allow_pickle=False, **arrays)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
