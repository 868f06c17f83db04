"""Train the bundled model and write it into the package.

    CARDIOSLEEP_DATA=DIR python benchmarks/train_models.py

DIR holds the folders slpdb and ucddb. One five-stage model serves all four schemes.
"""

import os
from pathlib import Path

import numpy as np

from cardiosleep import SleepStager
from cardiosleep.datasets import load_slpdb, make_dataset
from cardiosleep.datasets._ucddb import load_ucddb
from cardiosleep.staging._bundle import BEATS_MODEL, to_arrays


def main() -> None:
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    data = make_dataset(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb"))
    stager = SleepStager(stages=5).fit(data.data, data.target)
    path = Path(str(BEATS_MODEL))
    np.savez_compressed(path, allow_pickle=False, **to_arrays(stager))
    print(f"{path.name}: {len(data.target)} epochs, {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
