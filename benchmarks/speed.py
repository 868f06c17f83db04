"""Time cardiosleep beside its peers. docs/performance.md has the method and the figures.

Usage: CARDIOSLEEP_DATA=folder python benchmarks/speed.py [ROW ...] [--runs N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import _long_night as long_night
import _selection
import numpy as np
from _long_night import EFFORT_HZ, RATE_HZ
from _timing import race, show_cost, show_gain
from joblib.externals.loky import get_reusable_executor
from sklearn.model_selection import GridSearchCV

import cardiosleep as cs
from cardiosleep.core import clear_cache
from cardiosleep.preprocessing import QRSDetector
from cardiosleep.studies import ebrahimi2015

COMMAND = Path(sys.executable).with_name("cardiosleep")
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
ONE_THREAD.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
PEER_STRIDE = 16


def night(hours=8):
    return cs.Recording.from_arrays(ecg=(long_night.ecg(hours), RATE_HZ))


def beats(runs):
    from sleepecg import detect_heartbeats

    def peer():
        return detect_heartbeats(long_night.ecg(), RATE_HZ)

    def ours():
        return cs.dsp.detect_qrs(long_night.ecg(), RATE_HZ)

    show_gain("Beats from 8 h of ECG", *race(ours, peer, runs), 2)
    whole = race(lambda: QRSDetector().fit_transform(night()).beats, peer, runs)
    show_gain("  through Recording and QRSDetector, which copy and hash the array", *whole, 2)


def hypnogram(runs):
    import sleepecg

    def peer():
        times = sleepecg.detect_heartbeats(long_night.ecg(), RATE_HZ) / RATE_HZ
        record = sleepecg.SleepRecord(sleep_stage_duration=30, heartbeat_times=times)
        # These are the settings of SleepECG's bundled classifiers.
        options = {"lookback": 120, "lookforward": 150, "min_rri": 0.3, "max_rri": 2}
        with warnings.catch_warnings(action="ignore"):
            selection = ["hrv-time", "hrv-frequency"]
            return sleepecg.extract_features(
                [record], feature_selection=selection, max_nans=0.5, **options
            )

    seconds = race(lambda: cs.load_stager().stage(night()), peer, runs)
    show_gain("8 h of ECG to a hypnogram", *seconds, 1.5)


def features(runs):
    import _peer_features as peers

    found = QRSDetector().fit_transform(night())
    source = cs.Recording.from_arrays(beats=found.beats, effort=(long_night.effort(), EFFORT_HZ))
    pipeline = ebrahimi2015.make_features("hrv+effort")
    epochs = pipeline[:-1].fit_transform(source)
    ready = epochs.recordings[0]
    breaths = ready.events["effort_breaths"]

    def inputs(start, stop):
        def cut(times, values):
            return values[(times >= start) & (times < stop)]

        rr, effort = (
            cut(ready.signals[k].times, ready.signals[k].samples) for k in ("rr", "effort")
        )
        sizes = (
            cut(breaths.times, breaths.values["amplitude"]),
            cut(breaths.times, breaths.intervals),
        )
        return cut(ready.beats, ready.rr), rr, effort, *sizes

    windows = map(inputs, epochs.starts[5:-5:PEER_STRIDE], epochs.stops[5:-5:PEER_STRIDE])
    windows = [w for w in windows if np.isfinite(w[1]).all() and np.isfinite(w[2]).all()]

    def peer():
        for intervals, rr, *breathing in windows:
            row = [*peers.linear(intervals, rr), *peers.nonlinear(rr), *peers.breathing(*breathing)]
            assert len(row) == 45

    ours_s, peer_s = race(lambda: pipeline.fit_transform(source), peer, runs)
    measured = np.isfinite(pipeline.fit_transform(source)).all(axis=1).sum()
    name = f"45 features of {len(epochs)} windows (peers: {len(windows)}, scaled to {measured})"
    show_gain(name, ours_s, peer_s * measured / len(windows), 20)


def grid(runs):
    nights = cs.datasets.simulate_cohort(16, channels=["ecg", "effort"])
    data = cs.datasets.make_dataset(nights, run_s=300, labels=["W", "N2", "N3", "R"])
    rows = np.sort(np.random.default_rng(0).permutation(len(data.target))[:765])
    X, y = data.data[rows], data.target[rows]
    for n_jobs in (1, 2):
        whole = ebrahimi2015.make_search("hrv+effort", n_jobs=n_jobs)
        on_table = GridSearchCV(
            whole.estimator[-3:],
            whole.param_grid,
            scoring=whole.scoring,
            cv=whole.cv,
            n_jobs=n_jobs,
        )

        def ours(search=whole):
            get_reusable_executor().shutdown(wait=True)  # workers have caches too
            search.fit(X, y)

        def peer(search=on_table, steps=whole.estimator[:-3]):
            get_reusable_executor().shutdown(wait=True)
            search.fit(steps.fit_transform(X), y)

        whole.estimator[:-3].fit_transform(X[:1])
        seconds = race(ours, peer, runs, warm=False)
        show_cost(f"110 x 10 grid over a whole pipeline, n_jobs={n_jobs}", *seconds, 1.5)
        scores = [search.cv_results_["mean_test_score"] for search in (whole, on_table)]
        print(f"  the same scores: {np.array_equal(*scores)}")


def command(runs):
    def process(*arguments):
        return lambda: subprocess.run(arguments, check=True, capture_output=True, env=ONE_THREAD)

    base = process(sys.executable, "-c", "import sklearn.svm")
    with tempfile.TemporaryDirectory() as folder:
        long_night.write_edf(f"{folder}/night.edf")
        stage = process(COMMAND, "stage", f"{folder}/night.edf", "-o", folder)
        show_cost("cardiosleep stage, whole process", *race(stage, base, runs), 2)
    show_cost("cardiosleep --help", race(process(COMMAND, "--help"), clear_cache, runs)[0], 0.3, 1)


def growth(runs):
    stager = cs.load_stager()
    seconds = race(lambda: stager.stage(night(80)), lambda: stager.stage(night(8)), runs)
    show_cost("80 h of ECG to a hypnogram, against 8 h", *seconds, 12)


# Each row, and its number of runs.
ROWS = {
    "beats": (beats, 7),
    "hypnogram": (hypnogram, 7),
    "features": (features, 3),
    "elimination": (_selection.elimination, 3),
    "floating": (_selection.floating, 3),
    "grid": (grid, 3),
    "command": (command, 7),
    "growth": (growth, 5),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--runs", type=int, help="instead of each row's own number")
    arguments = parser.parse_args()
    for name in arguments.rows or ROWS:
        row, runs = ROWS[name]
        row(arguments.runs or runs)


if __name__ == "__main__":
    main()
