"""Train the bundled model and write it into the package.

    CARDIOSLEEP_DATA=DIR python benchmarks/train_models.py

DIR holds the folders slpdb and ucddb. One five-stage model serves all four schemes.
"""

import os
from pathlib import Path

import numpy as np

from cardiosleep import SleepStager
from cardiosleep.datasets import load_slpdb, load_ucddb, make_dataset
from cardiosleep.staging._bundle import BEATS_MODEL, to_arrays
from cardiosleep.staging._recipe import default_classifiers


def main() -> None:
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    data = make_dataset(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb"))
    network, linear = default_classifiers(random_state=0)
    network.set_params(n_networks=8)  # The default of 3 keeps a user's fit quick.
    stager = SleepStager(stages=5, classifiers=[network, linear]).fit(data.data, data.target)
    path = Path(str(BEATS_MODEL))
    np.savez_compressed(path, allow_pickle=False, **to_arrays(stager))
    print(f"{path.name}: {len(data.target)} epochs, {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
