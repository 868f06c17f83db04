"""Score breathing rates against BIDMC's first marker, and ECG-derived ones against a chest band.

Run with CARDIOSLEEP_DATA set to a folder that holds bidmc and formats. With ``--peer`` it also
scores NeuroKit2.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from _bidmc import read_all
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.preprocessing import BreathDetector, EDRDeriver, QRSDetector, RespirationFilter


def rates_per_minute(breaths, duration):
    """Return 60 over the mean interval between each minute's breaths, NaN if there is none."""
    rates = []
    for start in range(0, int(duration) - 59, 60):
        intervals = breaths.intervals[(breaths.times >= start) & (breaths.times < start + 60)][1:]
        known = intervals[np.isfinite(intervals)]
        rates.append(60 / known.mean() if len(known) else np.nan)
    return np.array(rates)


def breaths_by(*steps):
    pipeline = make_pipeline(*steps)
    return lambda night: pipeline.fit_transform(night).events[f"{steps[-1].source}_breaths"]


def from_ecg(method, detector="default"):
    return breaths_by(QRSDetector(), EDRDeriver(method), BreathDetector("edr", detector))


def from_beats(night):
    beats = QRSDetector().fit_transform(night).replace(signals={})
    return breaths_by(EDRDeriver(), BreathDetector("edr"))(beats)


def neurokit(source):
    def find(night):
        import neurokit2 as nk

        x, rate = night.signals[source].samples.copy(), int(night.signals[source].rate)
        with warnings.catch_warnings(action="ignore"):
            if source == "ecg":
                _, peaks = nk.ecg_peaks(nk.ecg_clean(x, rate), rate)
                x = nk.ecg_rsp(nk.signal_rate(peaks, rate, len(x)), rate)
            return cs.Events(nk.rsp_peaks(nk.rsp_clean(x, rate), rate)[1]["RSP_Peaks"] / rate)

    return find


FROM_EFFORT = {
    "respiration, default": breaths_by(BreathDetector()),
    "respiration, peak_valley": breaths_by(
        RespirationFilter(), BreathDetector(method="peak_valley")
    ),
    "respiration, zero_crossing": breaths_by(BreathDetector(method="zero_crossing")),
}
FROM_ECG = {
    "EDR default": from_ecg("default"),
    "EDR default, beats only": from_beats,
    "EDR rs": from_ecg("rs"),
    "EDR rs, peak_valley": from_ecg("rs", "peak_valley"),
    "EDR t_wave": from_ecg("t_wave"),
}


def errors(find, nights, references):
    """Return each night's absolute errors in the minutes that have a reference."""
    rows = []
    for night, reference in zip(nights, references, strict=True):
        truth = rates_per_minute(reference, night.duration)
        error = np.abs(rates_per_minute(find(night), night.duration) - truth)
        rows.append(error[np.isfinite(truth)])
    return rows


def report(title, methods, nights, references):
    print(f"\n{title}\n{'':28}{'MAE':>6}{'worst record':>14}{'minutes unanswered':>20}")
    for name, find in methods.items():
        rows = errors(find, nights, references)
        pooled = np.concatenate(rows)
        missing = f"{np.isnan(pooled).sum()} of {len(pooled)}"
        print(f"{name:28}{np.nanmean(pooled):6.2f}{max(map(np.nanmean, rows)):14.2f}{missing:>20}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="store_true")
    arguments = parser.parse_args()
    folder = Path(os.environ["CARDIOSLEEP_DATA"])
    records = read_all(folder / "bidmc")
    nights = [record.recording for record in records]
    second = {record.recording.name: cs.Events(record.breaths[1]) for record in records}
    methods = {"second marker": lambda night: second[night.name], **FROM_EFFORT, **FROM_ECG}
    if arguments.peer:
        methods |= {"NeuroKit2, respiration": neurokit("effort"), "NeuroKit2, ECG": neurokit("ecg")}
    marked = [cs.Events(record.breaths[0]) for record in records]
    report("bidmc, against the first marker", methods, nights, marked)

    files = "somnoscreen_psg_15min.edf", "nox_a1_90ch.edf"
    sleepers = [cs.read_recording(folder / "formats" / "edf" / name) for name in files]
    chest = [FROM_EFFORT["respiration, default"](night) for night in sleepers]
    report("Two sleep recordings, against our breaths in the chest band", FROM_ECG, sleepers, chest)


if __name__ == "__main__":
    main()
