"""The St Vincent's University Hospital / University College Dublin Sleep Apnea Database."""

import os
from pathlib import Path

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, InputError, Recording
from cardiosleep.core._types import FloatArray

# Codes 6 to 8 are artefact, indeterminate and unscored.
_CODES = {0: "W", 1: "R", 2: "N1", 3: "N2", 4: "N3", 5: "N3"} | dict.fromkeys((6, 7, 8), UNSCORED)


def load_ucddb(folder: str | os.PathLike[str]) -> list[Recording]:
    """Load the beats and expert stages of the UCD Sleep Apnea Database.

    The database is the work of McNicholas, Heneghan and others (PhysioNet, ODC-By).

    Parameters
    ----------
    folder : path
        Holds two files for each night: the database's ``ucddbNNN_stage.txt``, and
        ``ucddbNNN_beats.txt`` with one beat time a line, in seconds from the first epoch.

    Returns
    -------
    list of Recording
        In order of name, each a subject of its own. Stages 3 and 4 are ``N3``.
    """
    paths = sorted(Path(folder).glob("ucddb*_stage.txt"))
    if not paths:
        raise InputError(f"{folder} has no ucddbNNN_stage.txt. Give the folder that holds them.")
    return [_load_night(path) for path in paths]


def _load_night(path: Path) -> Recording:
    name = path.name.removesuffix("_stage.txt")
    codes = _read_numbers(path).tolist()
    if unknown := sorted(set(codes).difference(_CODES)):
        raise InputError(f"{path} has the codes {unknown[:6]}. The database's own are 0 to 8.")
    beats = _read_numbers(path.with_name(f"{name}_beats.txt"))
    try:
        night = Recording.from_arrays(
            beats=beats, hypnogram=[_CODES[code] for code in codes], subject=name, name=name
        )
    except InputError as error:
        raise InputError(f"{path.with_name(f'{name}_beats.txt')}: {error}") from None
    return night.replace(duration=max(night.duration, EPOCH_S * len(codes)))


def _read_numbers(path: Path) -> FloatArray:
    try:
        numbers = np.array(path.read_text(encoding="utf-8-sig").split(), dtype=np.float64)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. It needs one number a line.") from None
    if not len(numbers):
        raise InputError(f"{path} is empty. It needs one number a line.")
    return numbers
