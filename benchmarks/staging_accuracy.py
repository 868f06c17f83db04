"""Score SleepStager on people that it has not seen.

    CARDIOSLEEP_DATA=DIR python benchmarks/staging_accuracy.py [--sections NAME ...]

DIR holds the folders slpdb, ucddb, watch and holter. Kappa is pooled over all scored epochs, and an
epoch staged as ``?`` counts as wrong. Intervals hold 95% of resamples of the subjects.
"""

import argparse
import copy
import os
import time
from collections.abc import Callable
from pathlib import Path

import _ablation
import _holter
import _personalisation
import numpy as np
from _protocols import Protocol, beat_protocols, default_stagers, watch_protocol
from sklearn.metrics import cohen_kappa_score

from cardiosleep import Recording, SleepStager
from cardiosleep.core import UNSCORED, merge_stages, stage_labels
from cardiosleep.metrics import scorer_agreement


def print_agreement(protocol: Protocol, schemes: tuple[int, ...]) -> None:
    data, rows = protocol.data, protocol.rows
    print(f"\n{protocol.title}: {len(rows)} epochs")
    for stages in schemes:
        called = protocol.predict(default_stagers(protocol, stages))
        pooled = scorer_agreement(
            protocol.truth(stages),
            called,
            data.groups[rows],
            nights=data.data.recording_index[rows],
            stages=stages,
        ).pooled
        value, (kappa, low, high) = pooled["value"], pooled.loc["kappa"]
        recall = ", ".join(f"{s} {value[f'recall_{s}']:.2f}" for s in stage_labels(stages))
        print(
            f"  {stages} stages: kappa {kappa:.3f} ({low:.2f} to {high:.2f}); recall {recall}; "
            f"sleep-time error {value['total_sleep_abs_error_min']:.0f} min "
            f"(bias {value['total_sleep_error_min']:+.0f}); ? {value['unstaged_share']:.1%}",
            flush=True,
        )


def report_beats(folder: Path) -> None:
    for protocol in beat_protocols(folder):
        print_agreement(protocol, (2, 3, 4, 5))


def report_watch(folder: Path) -> None:
    print_agreement(watch_protocol(folder), (2, 3, 4))


def staged_probabilities(
    protocol: Protocol, stagers: list[SleepStager]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probabilities of the epochs that are not ``?``, and which stage was scored."""
    proba = np.concatenate([stager.predict_proba(X) for stager, X in protocol.pairs(stagers)])
    scored = protocol.truth(stagers[0].stages)[:, None] == stagers[0].classes_
    staged = protocol.predict(stagers) != UNSCORED
    return proba[staged], scored[staged]


def tenths(chance: np.ndarray) -> np.ndarray:
    return np.minimum(10 * chance, 9).astype(int)


def calibration_error(chance: np.ndarray, happened: np.ndarray) -> float:
    """Return the mean gap between a probability and how often it came true, over ten bins."""
    return float(np.abs(np.bincount(tenths(chance), chance - happened)).sum() / len(chance))


def print_calibration(title: str, proba: np.ndarray, scored: np.ndarray) -> None:
    confidence, right = proba.max(axis=1), proba.argmax(axis=1) == scored.argmax(axis=1)
    by_stage = np.mean([calibration_error(p, s) for p, s in zip(proba.T, scored.T, strict=True)])
    bins = tenths(confidence)
    reliability = (
        f"{confidence[bins == b].mean():.2f}>{right[bins == b].mean():.2f}"
        for b in np.flatnonzero(np.bincount(bins) >= 100)
    )
    print(
        f"    {title}: {calibration_error(confidence, right):.3f}, by stage {by_stage:.3f}; "
        + " ".join(reliability)
    )


def report_calibration(folder: Path) -> None:
    print("\nCalibration error of the stage called, and of each stage; confidence>share right")
    for protocol in (*beat_protocols(folder), watch_protocol(folder)):
        print(f"  {protocol.title}")
        for stages in (2, 4):
            stagers = default_stagers(protocol, stages)
            plain = [copy.copy(stager).set_params(balance=0) for stager in stagers]
            for title, chosen in ((f"{stages} stages", stagers), ("  balance=0", plain)):
                print_calibration(title, *staged_probabilities(protocol, chosen))


def report_excerpts(folder: Path) -> None:
    """Stage 15 min cut from every 45 min of the unseen nights, each as a recording of its own."""
    protocol, truth, called = beat_protocols(folder)[0], [], []
    for stager, X in protocol.pairs(default_stagers(protocol, 4)):
        for night in X.recordings:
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
    print(f"\n15 min excerpts, {protocol.title}: kappa {cohen_kappa_score(truth, called):.3f}")
    print(f"  share called (scored): {', '.join(shares)}")


SECTIONS: dict[str, Callable[[Path], None]] = {
    "beats": report_beats,
    "watch": report_watch,
    "calibration": report_calibration,
    "excerpts": report_excerpts,
    "ablation": _ablation.report,
    "personalisation": _personalisation.report,
    "holter": _holter.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Score SleepStager on unseen people.")
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    sections = parser.parse_args().sections
    if not os.environ.get("CARDIOSLEEP_DATA"):
        parser.error("set CARDIOSLEEP_DATA to the folder that holds the databases")
    for name in sections:
        started = time.process_time()
        SECTIONS[name](Path(os.environ["CARDIOSLEEP_DATA"]))
        print(f"  [{name}: {time.process_time() - started:.0f} s of CPU]", flush=True)


if __name__ == "__main__":
    main()
