"""The MIT-BIH Polysomnographic Database (Ichimaru and Moody 1999, PhysioNet, ODC-By)."""

import logging
import math
import re
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.io import read_recording
from cardiosleep.io._channels import KINDS
from cardiosleep.io._files import PathLike, as_path, naming
from cardiosleep.io._wfdb import read_header

_URL = "https://physionet.org/files/slpdb/1.0.0/"
_NUMBERS = "01a 01b 02a 02b 03 04 14 16 32 37 41 45 48 59 60 61 66 67x"
_RECORDS = tuple(f"slp{number}" for number in _NUMBERS.split())


def load_slpdb(
    folder: PathLike, *, records: Iterable[str] | None = None, signals: bool = True
) -> list[Recording]:
    """Load the MIT-BIH Polysomnographic Database: 18 scored recordings of 16 men.

    Each has beats, a hypnogram, a start time and the covariates ``age``, ``weight_kg`` and
    ``male``, which are NaN where unknown. slp01a and slp01b are the subject ``slp01``, and
    slp02a and slp02b are ``slp02``. Credit Ichimaru and Moody (1999) and PhysioNet.

    Parameters
    ----------
    folder : path-like
        Holds the ``.hea``, ``.st`` and ``.ecg`` files, and optionally the ``.dat`` files.
    records : iterable of str, optional
        Names such as ``"slp60"``. By default, every record whose header is in the folder.
    signals : bool, default=True
        Whether to include the signals of the ``.dat`` files that are there. Without them,
        `QRSDetector` keeps the database's own beats.

    Returns
    -------
    list of Recording
    """
    folder = as_path(folder)
    with naming(folder):
        present = [name for name in _RECORDS if (folder / f"{name}.hea").is_file()]
    if not present:
        raise InputError(
            f"{folder}: There is no slpdb record here, such as slp01a.hea. Check the path, or "
            "download the database with cardiosleep.datasets.fetch_slpdb."
        )
    names = present if records is None else _check_records(records)
    return [_load(folder / f"{name}.hea", signals) for name in names]


def fetch_slpdb(
    folder: PathLike | None = None,
    *,
    records: Iterable[str] | None = None,
    signals: bool = False,
    progress: bool = True,
    base_url: str = _URL,
    checksums: Mapping[str, str] | None = None,
) -> list[Recording]:
    """Download the MIT-BIH Polysomnographic Database from PhysioNet, and load it.

    A file that is already in the folder with the right checksum is not downloaded again, so a
    second call needs no network and an interrupted one resumes at the file it stopped in.

    Parameters
    ----------
    folder : path-like, optional
        Where to keep the files. By default ``cardiosleep/slpdb`` in the user's cache folder.
    records : iterable of str, optional
        Names such as ``"slp60"``. By default all 18.
    signals : bool, default=False
        Whether to get the signals too, about 660 MB. Beats and stages are about 1 MB.
    progress : bool, default=True
        Whether to show a progress bar on standard error.
    base_url : str, default=PhysioNet's
        The address of the folder that holds the files, for a mirror.
    checksums : mapping of str to str, optional
        SHA-256 digests by file name, in place of PhysioNet's, for a mirror whose files differ.

    Returns
    -------
    list of Recording
        As from `load_slpdb`.
    """
    import pooch
    from tqdm.auto import tqdm

    names = _RECORDS if records is None else _check_records(records)
    folder = Path(pooch.os_cache("cardiosleep"), "slpdb") if folder is None else as_path(folder)
    registry = _published_checksums() | dict(checksums or {})
    extensions = ("hea", "st", "ecg", "dat") if signals else ("hea", "st", "ecg")
    wanted = [f"{name}.{extension}" for name in names for extension in extensions]
    with tqdm(wanted, desc="slpdb", unit="file", disable=not progress) as bar:
        for file in bar:
            url = f"{base_url.rstrip('/')}/{file}"
            _download(url, registry[file], folder / file, progress and file.endswith(".dat"))
    return load_slpdb(folder, records=names, signals=signals)


def _check_records(records: Iterable[str]) -> tuple[str, ...]:
    names = (records,) if isinstance(records, str) else tuple(dict.fromkeys(records))
    if not names:
        raise InputError("records is empty. Name at least one, or pass None for all.")
    for name in names:
        check_choice("records", name, _RECORDS)
    return names


def _load(path: Path, signals: bool) -> Recording:
    left_out: dict[str, Any] = {} if signals else dict.fromkeys(KINDS, False)
    recording = read_recording(path, beats="ecg", stages="st", subject=path.stem[:5], **left_out)
    return recording.replace(covariates=_covariates(read_header(path).comments))


def _covariates(comments: Iterable[str]) -> dict[str, float]:
    """Parse the comment that gives age, sex and weight, with x for an unknown number."""
    for comment in comments:
        if match := re.match(r"\s*(\d+|x) ([MF]) (\d+|x)\b", comment):
            age, weight = (math.nan if x == "x" else float(x) for x in match.group(1, 3))
            return {"age": age, "weight_kg": weight, "male": float(match[2] == "M")}
    return dict.fromkeys(("age", "weight_kg", "male"), math.nan)


def _published_checksums() -> dict[str, str]:
    lines = files("cardiosleep.datasets").joinpath("_slpdb_sha256.txt").read_text().splitlines()
    return {name: checksum for checksum, name in map(str.split, lines)}


def _download(url: str, sha256: str, path: Path, progress: bool) -> None:
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)  # it would print a line for each file
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, progressbar=progress)
    except (OSError, ValueError) as error:  # a failed request is the first, a checksum the second
        raise InputError(
            f"{path.name} could not be downloaded from {url} to {path.parent}: "
            f"{' '.join(str(error).split()).rstrip('.')}. Check the connection and the folder and "
            "try again, or give a mirror with base_url=."
        ) from error
    finally:
        logger.setLevel(level)
