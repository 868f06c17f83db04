"""What other inputs than beats do to staging.

    CARDIOSLEEP_DATA=DIR python benchmarks/staging_inputs.py

DIR holds the folders bidmc, slpdb and slpdb-signals.
"""

import os
from pathlib import Path

import numpy as np
from _bidmc import read_all
from _real_stages import load_slp60
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from cardiosleep import Recording, SleepStager, load_stager
from cardiosleep.core import UNSCORED
from cardiosleep.datasets import make_dataset, simulate_night
from cardiosleep.model_selection import GappedBlockKFold


def report_ppg(nights: list[Recording]) -> None:
    """Stage the same minutes from the ECG and from the PPG. No expert has staged them."""
    ecg, ppg = (load_stager(4, source=source).predict(nights) for source in ("ecg", "ppg"))
    both = (ecg != UNSCORED) & (ppg != UNSCORED)
    print(
        f"bidmc, 4 stages: ECG and PPG give the same stage in {np.mean((ecg == ppg)[both]):.0%} "
        f"of {both.sum()} epochs (kappa {cohen_kappa_score(ecg[both], ppg[both]):.2f})"
    )


def report_channels(title: str, nights: list[Recording], stages: int, cv: object) -> None:
    """Cross-validate with the heart alone, and with each other channel that the nights have."""
    data = make_dataset(nights, stages=stages)
    found = SleepStager(stages).fit(data.data, data.target).channels_
    for channels in dict.fromkeys([(), *((name,) for name in found), found]):
        stager = SleepStager(stages, channels=channels)
        called = cross_val_predict(stager, data.data, data.target, groups=data.groups, cv=cv)
        kappa = cohen_kappa_score(data.target, called)
        print(f"{title}, {stages} stages, {' + '.join(['heart', *channels])}: kappa {kappa:.3f}")


def main() -> None:
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    report_ppg([record.recording for record in read_all(folder / "bidmc")])
    report_channels("slp60, blocks of time", [load_slp60(folder)], 3, GappedBlockKFold(5))
    channels = "ecg", "effort", "airflow", "spo2"
    nights = [
        simulate_night(2, channels=channels, subject=f"s{n}", random_state=n) for n in range(3)
    ]
    report_channels("Simulated, by subject", nights, 5, LeaveOneGroupOut())


if __name__ == "__main__":
    main()
