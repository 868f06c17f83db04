"""Count the beats that change outside the blanks when a tenth of each mitdb record is blanked.

Usage: CARDIOSLEEP_DATA=DIR python benchmarks/qrs_blanks.py
"""

import os
from pathlib import Path

import numpy as np
import wfdb

from cardiosleep.dsp import detect_qrs
from cardiosleep.metrics import detection_score

RATE_HZ, DURATION_S = 360, 1800
MARGIN_S, TOLERANCE_S = 0.15, 0.003


def changes(ecg: np.ndarray, length_s: int, fill: float, seed: int) -> tuple[int, int, int]:
    """Return how many beats outside the blanks stay, and how many are new and lost."""
    count = DURATION_S // 10 // length_s
    starts = 10 * length_s * np.arange(count)
    starts = starts + np.random.default_rng(seed).uniform(0, 9 * length_s, count)
    blanked = ecg.copy()
    for start in starts:
        blanked[round(start * RATE_HZ) : round((start + length_s) * RATE_HZ)] = fill
    beats = [detect_qrs(x, RATE_HZ).times for x in (ecg, blanked)]
    middles, reach = starts + length_s / 2, length_s / 2 + MARGIN_S
    outside = [t[np.abs(t[:, None] - middles).min(axis=1) > reach] for t in beats]
    return tuple(detection_score(*outside, TOLERANCE_S))


def main() -> None:
    headers = sorted(Path(os.environ["CARDIOSLEEP_DATA"], "mitdb").glob("*.hea"))
    ecgs = {h.stem: wfdb.rdrecord(str(h.with_suffix(""))).p_signal[:, 0] for h in headers}
    print("| Blanks | Records unchanged | Beats unchanged | New | Lost | In |\n|" + "---|" * 6)
    for length_s in (180, 18, 2):
        for fill in (np.nan, 0.0):
            counts = {name: changes(x, length_s, fill, int(name)) for name, x in ecgs.items()}
            changed = [name for name, (_, new, lost) in counts.items() if new + lost]
            cells = len(ecgs) - len(changed), *np.sum(list(counts.values()), axis=0)
            print(f"| {length_s} s of {fill} |", *(f"{n} |" for n in cells), *changed, "|")


if __name__ == "__main__":
    main()
