"""Long recordings strung together from short real ones, for timing only."""

import functools
import os
from pathlib import Path

import edfio
import numpy as np
from _bidmc import read_all
from scipy.signal import resample_poly

import cardiosleep as cs

RATE_HZ = 250
EFFORT_HZ = 25


def data_dir():
    return Path(os.environ["CARDIOSLEEP_DATA"])


@functools.cache
def ecg(hours=8):
    """Return the records of mitdb one after another at 250 Hz, repeated if they are too short."""
    records = [cs.read_recording(path) for path in sorted(data_dir().glob("mitdb/*.hea"))]
    parts = [resample_poly(record.signals["ecg"].samples, 25, 36) for record in records]
    return np.resize(np.concatenate(parts), round(hours * 3600 * RATE_HZ))


@functools.cache
def effort(hours=8):
    """Return the respiration of bidmc, likewise, at 25 Hz."""
    records = read_all(data_dir() / "bidmc")
    parts = [record.recording.signals["effort"].samples[::5] for record in records]
    scaled = [(part - part.mean()) / part.std() for part in parts]
    return np.resize(np.concatenate(scaled), round(hours * 3600 * EFFORT_HZ))


def write_edf(path, n_channels=2):
    """Write 8 h of ECG and effort, with other channels at 250 Hz to make up the number."""
    signals = [
        edfio.EdfSignal(ecg(), RATE_HZ, label="ECG", physical_dimension="mV"),
        edfio.EdfSignal(effort(), EFFORT_HZ, label="Thorax"),
    ]
    signals += [edfio.EdfSignal(ecg(), RATE_HZ, label=f"EMG {i}") for i in range(n_channels - 2)]
    edfio.Edf(signals).write(path)
