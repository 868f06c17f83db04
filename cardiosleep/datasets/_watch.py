"""The wrist heart rate of Walch, Huang, Forger and Goldstein (2019)."""

import os
from pathlib import Path

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, Recording
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray

_CODES = {-1: UNSCORED, 0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "R"}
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
    start, hypnogram = _read_stages(path)
    path = path.with_name(name + _READINGS)
    times, bpm = _read_pairs(path)
    if (times < start).all():
        raise InputError(f"{path} ends before the first epoch. Give both files the same clock.")
    keep = ~(times < start)
    try:
        night = Recording.from_arrays(
            heart_rate=(times[keep] - start, bpm[keep]), subject=name, name=name
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    duration = max(night.duration, EPOCH_S * len(hypnogram))
    return night.replace(hypnogram=hypnogram, duration=duration)


def _read_stages(path: Path) -> tuple[float, Hypnogram]:
    """Return the time of the first epoch, and the stages placed by their times."""
    times, codes = _read_pairs(path)
    if unknown := sorted(set(codes.tolist()).difference(_CODES)):
        raise InputError(f"{path} has the codes {unknown[:6]}. The database's own are -1 to 5.")
    steps = np.diff(times) / EPOCH_S if np.isfinite(times).all() else np.zeros(1)
    if (steps < 0.5).any() or (np.abs(steps - steps.round()) > 0.01).any():
        raise InputError(f"The times in {path} must rise in steps of 30 s. Check the first column.")
    check_duration(str(path), times[-1] - times[0])
    places = np.append(0, steps.round().cumsum()).astype(np.intp)
    stages = np.full(places[-1] + 1, UNSCORED, dtype="U2")
    stages[places] = [_CODES[code] for code in codes.tolist()]
    return float(times[0]), Hypnogram(stages)


def _read_pairs(path: Path) -> FloatArray:
    """Return the two columns of a file as rows."""
    remedy = "It needs two numbers a line."
    try:
        lines = [line.split() for line in path.read_text(encoding="utf-8-sig").splitlines()]
        pairs = [(float(time), float(value)) for time, value in filter(None, lines)]
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. {remedy}") from None
    if not pairs:
        raise InputError(f"{path} is empty. {remedy}")
    return np.array(pairs).T
