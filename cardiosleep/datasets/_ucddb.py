"""The St Vincent's University Hospital / University College Dublin Sleep Apnea Database."""

import os
from pathlib import Path

from cardiosleep.core import EPOCH_S, InputError, Recording
from cardiosleep.io import read_hypnogram, read_recording
from cardiosleep.io._files import naming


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
    hypnogram = read_hypnogram(path, "ucddb")
    night = read_recording(path.with_name(f"{name}_beats.txt"), beats="#1", subject=name)
    with naming(path):
        night = night.replace(hypnogram=hypnogram, name=name, notes=())
    return night.replace(duration=max(night.duration, EPOCH_S * len(hypnogram)))
