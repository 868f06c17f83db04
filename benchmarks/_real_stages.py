"""Real recordings that have expert stages and a signal other than beats.

slp60: MIT-BIH Polysomnographic Database (Ichimaru and Moody 1999, PhysioNet, ODC-By), with the
chest volume of Santa Fe set B (Rigney and others 1993). EEG: the Prerau Lab's DYNAM-O example
(BSD-3). Each function takes the folder that CARDIOSLEEP_DATA names.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from cardiosleep import Hypnogram, Recording
from cardiosleep.core import EPOCH_S, Signal
from cardiosleep.datasets import load_slpdb

_CHEST_RATE_HZ = 2.0
_DROP_OUT_SAMPLES = 121  # A minute, which outlasts this record's apnoeas.
_EEG_RATE_HZ = 100.0
_EEG_ONSET_S = 10.01
_EEG_CODES = {1: "N3", 2: "N2", 3: "N1", 4: "R", 5: "W"}


def load_slp60(data: Path) -> Recording:
    """Return the first 4 h 43 min of slp60: beats, stages, and chest volume as effort.

    The effort is NaN through each minute whose range is under a tenth of the usual one.
    """
    path = Path(data) / "slpdb-signals" / "slp60_santafeB_hr_chest_sao2_2Hz.txt"
    chest = np.loadtxt(path, comments="%", usecols=1)
    swing = maximum_filter1d(chest, _DROP_OUT_SAMPLES) - minimum_filter1d(chest, _DROP_OUT_SAMPLES)
    chest[maximum_filter1d(swing < 0.1 * np.median(swing), _DROP_OUT_SAMPLES)] = np.nan
    duration = len(chest) / _CHEST_RATE_HZ
    whole = next(night for night in load_slpdb(Path(data) / "slpdb") if night.name == "slp60")
    return Recording.from_arrays(
        beats=whole.beats[whole.beats < duration],
        effort=(chest, _CHEST_RATE_HZ),
        hypnogram=whole.hypnogram.at(EPOCH_S * np.arange(duration // EPOCH_S)),
        subject=whole.subject,
        name=whole.name,
    )


def load_eeg(data: Path) -> Recording:
    """Return 84 min of one EEG channel, with its stages on a grid from 10.01 s."""
    samples = np.loadtxt(Path(data) / "eeg" / "segment_data.csv")
    changes, codes = np.loadtxt(
        Path(data) / "eeg" / "segment_stages.csv", delimiter=",", skiprows=1, unpack=True
    )
    count = (len(samples) / _EEG_RATE_HZ - _EEG_ONSET_S) // EPOCH_S
    middles = _EEG_ONSET_S + EPOCH_S * (np.arange(count) + 0.5)
    stages = [_EEG_CODES[code] for code in codes[np.searchsorted(changes, middles) - 1]]
    return Recording(
        {"eeg": Signal(samples, _EEG_RATE_HZ, label="eeg", unit="uV")},
        hypnogram=Hypnogram(stages, onset=_EEG_ONSET_S),
        subject="eeg",
        name="eeg",
    )
