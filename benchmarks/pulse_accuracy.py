"""Score the pulse detectors against the ECG of the BIDMC records.

    CARDIOSLEEP_DATA=DIR python benchmarks/pulse_accuracy.py [--records]

The reference is `QRSDetector` on lead II, not a person's marks. Jitter includes the true
variation of the pulse's travel time, so no detector can bring it to zero.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _bidmc import read_all

from cardiosleep import Events
from cardiosleep.dsp import detect_pulses, detect_pulses_zero_crossing, detect_qrs


def neurokit(samples, rate_hz):
    import neurokit2 as nk

    clean = nk.ppg_clean(samples, sampling_rate=rate_hz)
    return Events(nk.ppg_findpeaks(clean, sampling_rate=rate_hz)["PPG_Peaks"] / rate_hz)


def rates_bpm(events, duration):
    """Return 60 over the mean known interval of each 30 s."""
    means = pd.Series(events.intervals).groupby(events.times // 30).mean()
    return 60 / means.reindex(np.arange(duration // 30)).to_numpy()


def nearest(times, wanted):
    after = np.clip(np.searchsorted(times, wanted), 1, len(times) - 1)
    return after - (wanted - times[after - 1] < times[after] - wanted)


def compare(beats, pulses):
    """Return the count of beats with a pulse, and each interval's error in ms."""

    def pair(delay):
        index = nearest(pulses.times, beats.times + delay)
        return index, pulses.times[index] - beats.times - delay

    # The monitor delays its channels by an unknown time, so take the one that fits best.
    delay = min(np.arange(-0.3, 0.9, 0.02), key=lambda d: np.abs(pair(d)[1]).clip(0, 0.15).mean())
    index, offset = pair(delay)
    hit = np.abs(offset) <= 0.15
    both = hit[1:] & hit[:-1] & (np.diff(index) == 1)
    errors = (pulses.intervals[index] - beats.intervals)[1:][both]
    return len(set(index[hit])), 1000 * errors[np.isfinite(errors)]


def main():
    nights = [r.recording for r in read_all(Path(os.environ["CARDIOSLEEP_DATA"]) / "bidmc")]
    references = [detect_qrs(n.signals["ecg"].samples, n.signals["ecg"].rate) for n in nights]
    detectors = {
        "default": detect_pulses,
        "zero_crossing": detect_pulses_zero_crossing,
        "NeuroKit2": neurokit,
    }
    summary = {}
    for name, detect in detectors.items():
        detect(nights[0].signals["ppg"].samples, 125)  # Compile and import before timing.
        rows, rate_errors, interval_errors = {}, [], []
        for night, beats in zip(nights, references, strict=True):
            ppg = night.signals["ppg"]
            start = time.process_time()
            pulses = detect(ppg.samples, ppg.rate)
            seconds = time.process_time() - start
            hits, errors = compare(beats, pulses)
            wrong = np.abs(rates_bpm(pulses, night.duration) - rates_bpm(beats, night.duration))
            rate_errors.append(np.nan_to_num(wrong, nan=np.inf))  # No answer counts as wrong.
            interval_errors.append(np.abs(errors))
            rows[night.name] = {
                "beats": len(beats),
                "pulses": len(pulses),
                "hits": hits,
                "rate_bpm": np.median(rate_errors[-1]),
                "jitter_ms": np.abs(errors).mean(),
                "seconds": seconds,
            }
        table, wrong = pd.DataFrame(rows).T, np.concatenate(rate_errors)
        if "--records" in sys.argv:
            print(name, table.round(3).to_string(), sep="\n")
        total = table.sum()
        summary[name] = {
            "median rate error, bpm": np.median(wrong),
            "epochs within 1 bpm, %": 100 * np.mean(wrong <= 1),
            "sensitivity, %": 100 * total["hits"] / total["beats"],
            "precision, %": 100 * total["hits"] / total["pulses"],
            "mean interval error, ms": np.concatenate(interval_errors).mean(),
            "time over NeuroKit2's": total["seconds"],
        }
    result = pd.DataFrame(summary)
    result.iloc[-1] /= result.iloc[-1]["NeuroKit2"]
    print(result.round(3).to_string())


if __name__ == "__main__":
    main()
