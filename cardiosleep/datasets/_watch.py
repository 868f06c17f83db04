"""The wrist heart rate of Walch, Huang, Forger and Goldstein (2019)."""

import os
from pathlib import Path

import numpy as np

from cardiosleep.core import EPOCH_S, Events, InputError, Recording
from cardiosleep.io import read_hypnogram, read_recording
from cardiosleep.io._column_roles import is_known
from cardiosleep.io._columns import read_columns
from cardiosleep.io._files import naming

_STAGES, _READINGS = "_cleaned_psg.out", "_cleaned_hr.out"


def load_watch(folder: str | os.PathLike[str]) -> list[Recording]:
    """Load Apple Watch heart rate with expert stages from polysomnography.

    The database is the work of Walch, Huang, Forger and Goldstein (2019; PhysioNet, ODC-By).

    Parameters
    ----------
    folder : path
        Holds two files for each night, with times in seconds: ``ID_cleaned_hr.out`` with lines of
        ``time bpm``, and ``ID_cleaned_psg.out`` with lines of ``time code``.

    Returns
    -------
    list of Recording
        In order of name, each a subject of its own. Time 0 is the start of the first epoch, and
        earlier readings are left out. Stages 3 and 4 are ``N3``, and an epoch not listed is ``?``.
    """
    paths = sorted(Path(folder).glob(f"*{_STAGES}"))
    if not paths:
        raise InputError(f"{folder} has no ID{_STAGES}. Give the folder that holds them.")
    return [_load_night(path) for path in paths]


def _load_night(path: Path) -> Recording:
    name = path.name.removesuffix(_STAGES)
    with naming(path):  # a column that does not rise would not be taken for the times
        if not (np.diff(read_columns(path, is_known, None, None)[0].numbers(0)) > 0).all():
            raise InputError("Its times must rise. Check the first column.")
    hypnogram = read_hypnogram(path, "walch", column=1, epoch_s=EPOCH_S)
    path = path.with_name(name + _READINGS)
    readings = read_recording(path, time="#1", heart_rate="#2").events["heart_rate"]
    times, bpm = readings.times - hypnogram.onset, readings.values["bpm"]
    if not (keep := times >= 0).any():
        raise InputError(f"{path} ends before the first epoch. Give both files the same clock.")
    readings = Events(times[keep], values={"bpm": bpm[keep]}, label="heart_rate")
    night = Recording(events={"heart_rate": readings}, subject=name, name=name)
    duration = max(night.duration, EPOCH_S * len(hypnogram))
    return night.replace(hypnogram=hypnogram.replace(onset=0.0), duration=duration)
