"""Score the QRS detectors against reference beats.

Usage: CARDIOSLEEP_DATA=DIR python benchmarks/qrs_accuracy.py
"""

import os
from pathlib import Path

import numpy as np
import sleepecg
import wfdb
from scipy.signal import resample_poly

from cardiosleep.dsp import detect_qrs, detect_qrs_hilbert, detect_qrs_neurokit, detect_qrs_wavelet
from cardiosleep.metrics import DetectionScore, detection_score

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
DETECTORS = {
    "default": lambda ecg, rate: detect_qrs(ecg, rate).times,
    "hilbert": lambda ecg, rate: detect_qrs_hilbert(ecg, rate).times,
    "wavelet": lambda ecg, rate: detect_qrs_wavelet(ecg, rate).times,
    "neurokit": lambda ecg, rate: detect_qrs_neurokit(ecg, rate).times,
    "SleepECG": lambda ecg, rate: sleepecg.detect_heartbeats(ecg, rate) / rate,
}
# Each condition: the database, and the ECG and rate to make of its two leads at 360 Hz.
CONDITIONS = {
    "mitdb": ("mitdb", lambda leads: (leads[0], 360)),
    "mitdb, inverted": ("mitdb", lambda leads: (-leads[0], 360)),
    "mitdb, second lead": ("mitdb", lambda leads: (leads[1], 360)),
    "mitdb at 100 Hz": ("mitdb", lambda leads: (resample_poly(leads[0], 5, 18), 100)),
    "mitdb at 1000 Hz": ("mitdb", lambda leads: (resample_poly(leads[0], 25, 9), 1000)),
    "nstdb": ("nstdb", lambda leads: (leads[0], 360)),
}


def read(folder: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the leads and the reference beat times of each record."""
    records = []
    for header in sorted(folder.glob("*.hea")):
        name = str(header.with_suffix(""))
        notes = wfdb.rdann(name, "atr")
        beats = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / notes.fs
        records.append((wfdb.rdrecord(name).p_signal.T.copy(), beats))
    return records


def main() -> None:
    data = {name: read(Path(os.environ["CARDIOSLEEP_DATA"], name)) for name in ("mitdb", "nstdb")}
    print("| Pooled F1 |", " | ".join(DETECTORS), "|\n|" + "---|" * (len(DETECTORS) + 1))
    for condition, (database, make) in CONDITIONS.items():
        counts = np.zeros((len(DETECTORS), 3), dtype=int)
        for leads, beats in data[database]:
            ecg, rate = make(leads)
            counts += [detection_score(beats, detect(ecg, rate)) for detect in DETECTORS.values()]
        print(f"| {condition} |", " | ".join(f"{DetectionScore(*c).f1:.4f}" for c in counts), "|")


if __name__ == "__main__":
    main()
