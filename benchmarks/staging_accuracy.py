"""Score SleepStager on people that it has not seen.

    CARDIOSLEEP_DATA=DIR python benchmarks/staging_accuracy.py [--merged] [--ablation] [--excerpts]

DIR holds the folders slpdb and ucddb. Kappa is pooled over all scored epochs, and an epoch staged
as ``?`` counts as wrong.
"""

import argparse
import copy
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import GroupKFold
from sklearn.utils import Bunch

from cardiosleep import Recording, SleepStager
from cardiosleep.core import UNSCORED, merge_stages, stage_labels
from cardiosleep.datasets import load_slpdb, load_ucddb, make_dataset
from cardiosleep.staging._bundle import from_arrays, to_arrays

Splits = Iterable[tuple[np.ndarray, np.ndarray]]
SCHEMES = 2, 3, 4, 5
# Each takes one idea out of a fitted stager.
ABLATIONS: dict[str, Callable[[SleepStager], object]] = {
    "network alone": lambda stager: stager.classifiers_.pop(1),
    "linear model alone": lambda stager: stager.classifiers_.pop(0),
    "balance=0": lambda stager: stager.set_params(balance=0),
}


def fit(data: Bunch, train: np.ndarray, merged: bool) -> dict[int, SleepStager]:
    """Return a stager for each scheme, from labels in that scheme or from one five-stage fit."""
    X, y = data.data[train], data.target[train]
    if merged:
        return {stages: SleepStager(stages).fit(X, merge_stages(y, stages)) for stages in SCHEMES}
    arrays = to_arrays(SleepStager(5).fit(X, y))
    return {stages: from_arrays(arrays, stages) for stages in SCHEMES}


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    """Return the mean gap between confidence and accuracy, over ten bins of confidence."""
    bins = np.minimum(10 * confidence, 9).astype(int)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def report(title: str, data: Bunch, splits: Splits, options: argparse.Namespace) -> None:
    folds = [(fit(data, train, options.merged), test) for train, test in splits]
    rows = np.concatenate([test for _, test in folds])
    tests = [data.data[test] for _, test in folds]
    night = data.data.recording_index[rows]
    print(f"\n{title}: {len(rows)} epochs")
    for stages in SCHEMES:
        pairs = [(stagers[stages], X) for (stagers, _), X in zip(folds, tests, strict=True)]
        truth = merge_stages(data.target[rows], stages)
        called = np.concatenate([stager.predict(X) for stager, X in pairs])
        confidence = np.concatenate([stager.predict_proba(X).max(axis=1) for stager, X in pairs])
        extra_sleep = ~np.isin(called, ["W", UNSCORED]) * 0.5 - (truth != "W") * 0.5
        minutes = np.bincount(night, extra_sleep)[np.unique(night)]
        recall = (f"{s} {np.mean(called[truth == s] == s):.2f}" for s in stage_labels(stages))
        print(
            f"  {stages} stages: kappa {cohen_kappa_score(truth, called):.3f}; "
            f"recall {', '.join(recall)}; sleep-time error {np.abs(minutes).mean():.0f} min "
            f"(bias {minutes.mean():+.0f}); "
            f"calibration error {calibration_error(confidence, called == truth):.3f}",
            flush=True,
        )
        for name, change in ABLATIONS.items() if options.ablation else ():
            parts = []
            for stager, X in pairs:
                change(stager := copy.deepcopy(stager))
                parts.append(stager.predict(X))
            print(f"    {name}: {cohen_kappa_score(truth, np.concatenate(parts)):.3f}")


def report_excerpts(data: Bunch, splits: Splits) -> None:
    """Stage 15 min cut from every 45 min of the unseen nights, each as a recording of its own."""
    truth, called = [], []
    for train, test in splits:
        stager = SleepStager(4).fit(data.data[train], data.target[train])
        for night in data.data[test].recordings:
            assert night.hypnogram is not None
            for start in range(0, int(night.duration) - 900, 2700):
                beats = night.beats[(night.beats >= start) & (night.beats < start + 900)] - start
                staged = stager.stage(Recording.from_arrays(beats=beats, duration=900))
                labels = merge_stages(night.hypnogram.at(start + staged.onsets), 4)
                truth += labels[labels != UNSCORED].tolist()
                called += staged.stages[labels != UNSCORED].tolist()
    shares = (
        f"{s} {called.count(s) / len(called):.2f} ({truth.count(s) / len(truth):.2f})"
        for s in stage_labels(4)
    )
    print(f"15 min excerpts, 5 folds by subject: kappa {cohen_kappa_score(truth, called):.3f}")
    print(f"  share called (scored): {', '.join(shares)}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Score SleepStager on unseen people.")
    parser.add_argument("--merged", action="store_true", help="train on each scheme's own labels")
    parser.add_argument("--ablation", action="store_true", help="also score it with parts removed")
    parser.add_argument("--excerpts", action="store_true", help="score 15 min recordings instead")
    options = parser.parse_args()
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    data = make_dataset(load_slpdb(folder / "slpdb") + load_ucddb(folder / "ucddb"))
    in_ucddb = np.char.startswith(data.groups, "ucddb")
    slpdb, ucddb = np.flatnonzero(~in_ucddb), np.flatnonzero(in_ucddb)
    folds = GroupKFold(5).split(data.target, groups=data.groups)
    if options.excerpts:
        return report_excerpts(data, folds)
    report("slpdb and ucddb, 5 folds by subject", data, folds, options)
    report("Trained on slpdb, tested on ucddb", data, [(slpdb, ucddb)], options)
    report("Trained on ucddb, tested on slpdb", data, [(ucddb, slpdb)], options)


if __name__ == "__main__":
    main()
