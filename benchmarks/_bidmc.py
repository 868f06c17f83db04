"""Read the BIDMC PPG and Respiration records (Pimentel and others 2017, PhysioNet, ODC-By)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cardiosleep import Recording

RATE_HZ = 125.0


@dataclass(frozen=True)
class Record:
    """Eight minutes of lead II, PPG, impedance respiration (as effort) and SpO2.

    `breaths` holds each of the two markers' breath times in seconds. `numerics` is the bedside
    monitor's table at 1 Hz, with the columns HR, PULSE, RESP and SpO2.
    """

    recording: Recording
    breaths: tuple[np.ndarray, np.ndarray]
    numerics: pd.DataFrame


def record_names(folder: Path) -> list[str]:
    """List the records in a folder, such as ``bidmc_01``."""
    return sorted(path.name.split("_Signals")[0] for path in Path(folder).glob("*_Signals.csv*"))


def read_record(folder: Path, name: str) -> Record:
    """Read one record from its three CSV files, which may be compressed."""

    def table(part: str) -> pd.DataFrame:
        path = next(Path(folder).glob(f"{name}_{part}.csv*"))
        return pd.read_csv(path, skipinitialspace=True).rename(columns=str.strip)

    signals, numerics, marks = table("Signals"), table("Numerics"), table("Breaths")
    recording = Recording.from_arrays(
        ecg=(signals["II"], RATE_HZ),
        ppg=(signals["PLETH"], RATE_HZ),
        effort=(signals["RESP"], RATE_HZ),
        spo2=(numerics["SpO2"], 1.0),
        name=name,
    )
    first, second = (np.unique(marks[c].dropna().to_numpy(float)) / RATE_HZ for c in marks)
    return Record(recording, (first, second), numerics)


def read_all(folder: Path) -> list[Record]:
    """Read every record in a folder."""
    return [read_record(folder, name) for name in record_names(folder)]
