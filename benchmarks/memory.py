"""Peak memory of one night and of a cohort, and a cohort's cost a night.

Usage: CARDIOSLEEP_DATA=folder python benchmarks/memory.py    (Linux)
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import _long_night as long_night
from _timing import show_cost
from speed import COMMAND, ONE_THREAD

EXTRACT = """
import sys
import cardiosleep as cs
nights = [cs.read_recording(path) for path in sys.argv[1:]]
print(cs.studies.ebrahimi2015.make_features("hrv+effort").fit_transform(nights).nbytes)
"""
# A child starts with the peak of its parent, so it is measured from a small one.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def measure(*arguments):
    """Return a process's peak resident memory in MB, its seconds, and the words it printed."""
    start = time.perf_counter()
    launch = [sys.executable, "-c", MEASURE, *arguments]
    done = subprocess.run(launch, env=ONE_THREAD, check=True, capture_output=True, text=True)
    *words, peak = done.stdout.split()
    return int(peak) / 1e6, time.perf_counter() - start, words


def link(source, folder, count):
    """Give one file many names, which the cache takes for different nights."""
    folder.mkdir()
    paths = [folder / f"night{i:03}.edf" for i in range(count)]
    for path in paths:
        os.link(source, path)
    return paths


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        long_night.write_edf(folder / "wide.edf", n_channels=20)
        stage = COMMAND, "stage", folder / "wide.edf", "-o", folder
        measure(*stage)  # compiles
        show_cost("Staging an 8 h, 20-channel EDF", measure(*stage)[0], 500, 1, "MB")

        long_night.write_edf(folder / "night.edf")
        paths = link(folder / "night.edf", folder / "cohort", 200)
        for jobs in ("1", "2"):
            options = "-o", folder / f"staged{jobs}", "--jobs", jobs
            peak, seconds, _ = measure(COMMAND, "stage", folder / "cohort", *options)
            print(
                f"Staging 200 nights, --jobs {jobs}: {seconds / 200:.2f} s a night, {peak:.0f} MB"
            )

        measure(sys.executable, "-c", EXTRACT, paths[0])
        peaks = []
        for count in (200, 20):
            peak, seconds, (table,) = measure(sys.executable, "-c", EXTRACT, *paths[:count])
            peaks.append(peak - int(table) / 1e6)
            print(f"45 features of {count} nights: {seconds / count:.2f} s a night", flush=True)
        show_cost("Their peak memory less the table, 200 nights against 20", *peaks, 1.5, "MB")


if __name__ == "__main__":
    main()
