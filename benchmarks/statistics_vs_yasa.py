"""Compare the sleep statistics with YASA's, on real hypnograms in every scheme.

Usage: CARDIOSLEEP_DATA=FOLDER python benchmarks/statistics_vs_yasa.py
Needs the ``benchmarks`` extra. The exit status is 1 if any figure differs.
"""

import os
import sys
from pathlib import Path

import numpy as np
import yasa

from cardiosleep.datasets import load_slpdb, load_ucddb
from cardiosleep.io import read_hypnogram
from cardiosleep.report import sleep_statistics, stage_transitions

SAMPLES = {
    "yasa_6hrs_hypno_30s.txt": "yasa",
    "ucddb002_stage.txt": "ucddb",
    "SC4001EC-Hypnogram.edf": None,
}
YASA_NAMES = {"W": "WAKE", "R": "REM", "?": "UNS"}
ROUNDING = 1e-3  # YASA rounds to four decimals, and its awakenings come from a rounded rate


def yasa_statistics(hypnogram):
    """Return YASA's figures under our names and definitions."""
    labels = [YASA_NAMES.get(stage, stage.upper()) for stage in hypnogram.stages.tolist()]
    night = yasa.Hypnogram(labels, n_stages=len(hypnogram.classes))
    theirs = night.sleep_statistics()
    figures = {
        "time_in_bed_min": theirs["TIB"],
        "total_sleep_min": theirs["TST"],
        "sleep_efficiency_percent": theirs["SE"],
        "sleep_latency_min": theirs["SOL"],
        "rem_latency_min": theirs.get("Lat_REM", np.nan) - theirs["SOL"],
        "sleep_period_min": theirs["SPT"],
        "wake_in_sleep_period_min": theirs["WASO"],
        "awakenings": theirs["SFI"] * theirs["TST"] / 60,
        "unscored_min": theirs.get("UNS", 0),
    }
    if "UNS" not in theirs:
        figures["wake_after_onset_min"] = theirs["TIB"] - theirs["SOL"] - theirs["TST"]
    names = [YASA_NAMES.get(stage, stage.upper()) for stage in hypnogram.classes]
    for stage, name in zip(hypnogram.classes, names, strict=True):
        for ours, key in ((f"{stage}_min", name), (f"{stage}_percent", f"%{name}")):
            if key in theirs:
                figures[ours] = theirs[key]
    counts = night.transition_matrix()[0].reindex(index=names, columns=names, fill_value=0)
    counts = counts.to_numpy()
    return figures | {"transitions": counts.sum() - counts.trace()}, counts


def main():
    data = Path(os.environ["CARDIOSLEEP_DATA"])
    samples = {
        name: read_hypnogram(data / "formats/hypnogram" / name, coding=coding)
        for name, coding in SAMPLES.items()
    }
    cohorts = [*load_slpdb(data / "slpdb"), *load_ucddb(data / "ucddb")]
    nights = samples | {night.name: night.hypnogram for night in cohorts}
    compared = differing = 0
    for name, night in nights.items():
        for stages in (2, 3, 4, 5):
            merged = night.merge(stages)
            ours, (theirs, counts) = sleep_statistics(merged), yasa_statistics(merged)
            wrong = [
                f"{key} {ours[key]} against {value}"
                for key, value in theirs.items()
                if not np.isclose(ours[key], value, rtol=0, atol=ROUNDING, equal_nan=True)
            ]
            if not np.array_equal(stage_transitions(merged), counts):
                wrong.append("the table of transitions")
            compared, differing = compared + len(theirs) + 1, differing + len(wrong)
            if wrong:
                print(f"{name}, {stages} stages: {'; '.join(wrong)}")
        if name in samples:
            print(name, {key: round(float(value), 3) for key, value in theirs.items()})
    print(
        f"YASA {yasa.__version__}, {len(nights)} nights: {differing} of {compared} figures differ"
    )
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
