"""The two Ebrahimi studies under both protocols, on real stages and on simulated nights.

    CARDIOSLEEP_DATA=FOLDER python benchmarks/ebrahimi.py [DATA ...] [--years 2015] [--shuffle]

DATA is any of slpdb, ucddb, slp60, eeg and simulated. With --shuffle the labels change
places, which should leave nothing to learn.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
from _real_stages import load_eeg, load_slp60

from cardiosleep import Hypnogram
from cardiosleep.datasets import load_slpdb, load_ucddb, simulate_cohort
from cardiosleep.studies import ebrahimi2015, ebrahimi2017

STUDIES = {"2015": ebrahimi2015, "2017": ebrahimi2017}
# Each data set's loader and its variants.
DATA = {
    "slpdb": (lambda data: load_slpdb(data / "slpdb"), ["hrv"]),
    "ucddb": (lambda data: load_ucddb(data / "ucddb"), ["hrv"]),
    "slp60": (lambda data: [load_slp60(data)], ["hrv", "hrv+effort"]),
    "eeg": (lambda data: [load_eeg(data)], ["eeg"]),
    "simulated": (lambda _: simulate_cohort(5, hours=2, channels="ecg"), ["hrv", "hrv+edr"]),
}


def shuffled(nights, block):
    """Deal all the nights' labels out again in blocks, so that unbroken runs survive."""
    counts = [len(night.hypnogram) // block for night in nights]
    labels = [night.hypnogram.stages[::block][:n] for night, n in zip(nights, counts, strict=True)]
    dealt = np.random.default_rng(0).permutation(np.concatenate(labels))
    return [
        night.replace(hypnogram=Hypnogram(part.repeat(block), onset=night.hypnogram.onset))
        for night, part in zip(nights, np.split(dealt, np.cumsum(counts)[:-1]), strict=True)
    ]


def main():
    """Print the summary and the CPU time of each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", default=list(DATA))
    parser.add_argument("--years", nargs="+", default=list(STUDIES), choices=list(STUDIES))
    parser.add_argument("--protocols", nargs="+", default=["unbiased", "paper"])
    parser.add_argument("--shuffle", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.data:
        load, signals = DATA[name]
        nights = load(Path(os.environ["CARDIOSLEEP_DATA"]))
        for year in arguments.years:
            if (year, name) == ("2015", "eeg"):
                continue
            given, options = nights, {}
            if arguments.shuffle:
                given = shuffled(nights, 10 if year == "2015" else 1)
                options = {} if year == "2015" else {"lengths_s": [30]}
            for protocol in arguments.protocols:
                start = time.process_time()
                result = STUDIES[year].evaluate(
                    given, signals=signals, protocol=protocol, **options
                )
                print(f"\n{name}: {result!r}, {time.process_time() - start:.0f} s of CPU")
                print(result.tables["summary"].round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
