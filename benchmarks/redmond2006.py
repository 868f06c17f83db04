"""Run redmond2006 under both protocols on each source of stages, and its clipping experiment.

Usage: CARDIOSLEEP_DATA=DIR python benchmarks/redmond2006.py [slpdb ucddb slp60 eeg simulated clip]
"""

import os
import re
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

from cardiosleep import Recording, read_recording
from cardiosleep.datasets import load_slpdb, load_ucddb, simulate_cohort
from cardiosleep.preprocessing import QRSDetector
from cardiosleep.studies import redmond2006

PAPER_RATE_HZ = 256


def ucddb_with_ahi(data: Path) -> list[Recording]:
    """Give each night its scored apnoeas and hypopnoeas per hour of sleep."""
    nights = []
    for night in load_ucddb(data / "ucddb"):
        text = (data / "ucddb" / f"{night.name}_respevt.txt").read_text(encoding="latin-1")
        events = len(re.findall(r"^\d\d:\d\d:\d\d +(?:APNEA|HYP)", text, re.MULTILINE))
        hours = np.isin(night.hypnogram.stages, ["W", "?"], invert=True).sum() / 120
        nights.append(night.replace(covariates={"ahi": events / hours}))
    return nights


def clipping_errors(
    path: Path, method: str, seconds: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far clipping moves each interval of a record, in samples at 256 Hz.

    As in Appendix II, the ECG loses its mean and is clipped at 80% of its median R amplitude.
    The error is NaN for an interval that the clipped ECG lacks, within 150 ms at either end.
    The second array tells which intervals join two beats that the database labels normal.
    """
    import wfdb
    from scipy.signal import resample_poly

    signal = read_recording(path).signals["ecg"]
    samples = signal.samples[: None if seconds is None else round(seconds * signal.rate)]
    ecg = resample_poly(samples - samples.mean(), PAPER_RATE_HZ, round(signal.rate))

    def beats(x: np.ndarray) -> np.ndarray:
        night = Recording.from_arrays(ecg=(x, PAPER_RATE_HZ))
        return QRSDetector(method=method).fit_transform(night).beats * PAPER_RATE_HZ

    before = beats(ecg)
    around = ecg.take(np.rint(before).astype(int)[:, None] + np.arange(-8, 9), mode="clip")
    high, low = np.median(around.max(axis=1)), np.median(around.min(axis=1))
    clipped = np.minimum(ecg, 0.8 * high) if high > -low else np.maximum(ecg, 0.8 * low)
    after = beats(clipped)
    nearest, shifts = _match(before, after)

    labels = wfdb.rdann(str(path.with_suffix("")), "atr")
    marks = labels.sample[np.array(labels.symbol) == "N"] * PAPER_RATE_HZ / signal.rate
    normal = np.isfinite(_match(before, marks)[1]) if len(marks) else np.zeros(len(before), bool)
    return np.where(np.diff(nearest) == 1, np.diff(shifts), np.nan), normal[1:] & normal[:-1]


def _match(beats: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest of `others` to each beat, and its offset: NaN if over 150 ms."""
    nearest = np.searchsorted((others[1:] + others[:-1]) / 2, beats)
    shifts = others[nearest] - beats
    return nearest, np.where(np.abs(shifts) > 0.15 * PAPER_RATE_HZ, np.nan, shifts)


def clip(data: Path) -> None:
    """Print the clipping error over all of mitdb, and over the first 5 min of each record."""
    for method, seconds in product(("hilbert", "default"), (None, 300)):
        paths = sorted((data / "mitdb").glob("*.hea"))
        each, normal = zip(*(clipping_errors(p, method, seconds) for p in paths), strict=True)
        errors, normal = np.concatenate(each), np.concatenate(normal)
        print(
            f"{method}, {f'first {seconds} s' if seconds else 'whole records'}: "
            f"{len(errors)} intervals, {np.isnan(errors).mean():.2%} lost, mean "
            f"{np.nanmean(errors):.3f}, SD {np.nanstd(errors):.2f}, SD of the {normal.sum()} "
            f"between normal beats {np.nanstd(errors[normal]):.2f}, "
            f"{np.mean(np.abs(errors) <= 1):.1%} within a sample"
        )
        squares = {path.stem: np.nansum(e**2) for path, e in zip(paths, each, strict=True)}
        worst = sorted(squares, key=squares.get, reverse=True)[:4]
        shares = (f"{name} {squares[name] / np.nansum(errors**2):.0%}" for name in worst)
        print("  shares of the squared error:", ", ".join(shares))


def main() -> None:
    """Run the parts that are named, or all."""
    from _real_stages import load_eeg, load_slp60

    data = Path(os.environ["CARDIOSLEEP_DATA"])
    parts = {
        "slpdb": (lambda: load_slpdb(data / "slpdb"), ["hrv"]),
        "ucddb": (lambda: ucddb_with_ahi(data), ["hrv"]),
        "slp60": (lambda: load_slp60(data), ["hrv+effort", "hrv"]),
        "eeg": (lambda: load_eeg(data), ["eeg"]),
        "simulated": (
            lambda: simulate_cohort(4, hours=3, channels=("ecg", "effort")),
            ["cardiorespiratory", "hrv+edr"],
        ),
    }
    for name in sys.argv[1:] or [*parts, "clip"]:
        if name == "clip":
            clip(data)
            continue
        load, variants = parts[name]
        nights = load()
        shrinkages = (0.0, 0.1) if name == "eeg" else (0.0,)
        for signals, shrinkage, protocol in product(variants, shrinkages, ("unbiased", "paper")):
            options = {"signals": signals, "protocol": protocol, "shrinkage": shrinkage}
            start = time.process_time()
            result = redmond2006.evaluate(nights, **options)
            print(f"\n{name}, {options}: {time.process_time() - start:.0f} s of CPU")
            print(result.tables["summary"].round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
