"""A folder of recordings with their hypnograms."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, Literal

from cardiosleep.core import Hypnogram, InputError, InputWarning, Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.io import read_hypnogram, read_recording
from cardiosleep.io._channels import KINDS, Choice
from cardiosleep.io._codings import Coding, check_coding
from cardiosleep.io._edf_header import has_signals
from cardiosleep.io._files import PathLike, as_path, naming, warn_of_loss
from cardiosleep.io._wfdb import read_header

from ._slpdb import _RECORDS, load_slpdb
from ._subjects import describe
from ._ucddb import load_ucddb
from ._watch import load_watch

_SCORING = re.compile(
    r"(^|[-_. ]+)(hypno(gram(me?)?)?|hyp|(sleep[-_ ]?)?(stages?|staging|scoring|profile)|events"
    r"|nsrr|profusion|annot(ations?)?|labels?|scores?)$"
)
_SCORING_FIRST = re.compile(r"^hypno(gram)?[-_ ]*")
_SIGNALS = re.compile(
    r"(^|[-_. ]+)(psg|eeg|ecg|ekg|rri?|ibi|ppi|hr|beats|recording|signals?|[eb]df)$"
)
_TABLES = ("subjects.csv", "subjects.tsv", "subjects.xlsx")
_SCORING_TYPES = (".txt", ".csv", ".tsv", ".xlsx", ".xml", ".edf", ".bdf")
_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changes|sha\d+sums|md5sums)\b.*|records|annotators|thumbs\.db|desktop\.ini"
    r"|(subjects|participants)\.\w+|.*_(channels|scans|sessions|electrodes)\.tsv|~\$.*"
    r"|.*\.(json|md|pdf|png|jpe?g|svg|html?|docx?|py|ipynb|log)"
)


def load_folder(
    folder: PathLike,
    *,
    coding: Coding = None,
    subjects: PathLike | Literal[False] | None = None,
    hypnograms: str | None = None,
    column: str | int | None = None,
    epoch_s: float | None = None,
    encoding: str | None = None,
    offset_s: float | None = None,
    channels: Mapping[str, Choice] | None = None,
    rate_hz: float | None = None,
    time_unit: str | None = None,
    on_error: Literal["raise", "warn"] = "raise",
) -> list[Recording]:
    """Load the scored recordings in a folder and its subfolders.

    A recording takes the hypnogram that has its name, alone or with an ending such as
    ``-Hypnogram``, ``_stages``, ``_events``, ``-nsrr`` or ``-profusion``, or else the stages in
    its own annotations. Files without a partner are named in an `InputWarning`. A folder of slpdb,
    ucddb or Walch's watch data is read by `load_slpdb`, `load_ucddb` or `load_watch`.

    Parameters
    ----------
    folder : path-like
        Holds files that `read_recording` and `read_hypnogram` read.
    coding : str or dict, optional
        What stage codes mean, as for `read_hypnogram`.
    subjects : path-like or False, optional
        A table with the columns ``recording`` (or ``file``), ``subject`` and ``night``, and
        numbers such as ``AHI``, which become covariates in lower case. By default the folder's
        ``subjects.csv``, ``.tsv`` or ``.xlsx``. Without one, each recording is its own subject.
    hypnograms : str, optional
        A pattern such as ``"*-nsrr.xml"`` that chooses among a recording's hypnograms.
    column, epoch_s, encoding : optional
        As for `read_hypnogram`. The encoding is also that of the other tables.
    offset_s : float, optional
        Seconds from each recording's start to its hypnogram's, in place of their clocks.
    channels : dict, optional
        Choices for `read_recording`, such as ``{"ecg": "ECG2", "eeg": False}``.
    rate_hz, time_unit : optional
        As for `read_recording`, where the recordings are tables.
    on_error : {"raise", "warn"}, default="raise"
        Whether nights that are damaged or ambiguous are named in an `InputError`, or named in an
        `InputWarning` and left out.

    Returns
    -------
    list of Recording
        In order of path, each with a hypnogram and a subject.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.txt").write_text("1000\\n" * 60)
    ...     _ = Path(folder, "a_stages.txt").write_text("W\\nN1\\n")
    ...     load_folder(folder)
    [<Recording a: 60 s of beats, scored>]
    """
    folder = as_path(folder)
    check_choice("on_error", on_error, ("raise", "warn"))
    check_coding(coding)
    for kind in channels or {}:
        check_choice("channels", kind, (*KINDS, "beats", "rr", "heart_rate", "time"))
    with naming(folder):
        if not folder.is_dir():
            raise InputError("There is no such folder. Check the path.")
        table = _find_table(folder, subjects)
        files = _list_files(folder, table)
    recordings, others = _load_database(folder, files)
    known = bool(recordings)
    faults: list[str] = []
    unpaired: list[str] = []
    if not known:
        reading = {"coding": coding, "column": column, "epoch_s": epoch_s, "encoding": encoding}
        options: dict[str, Any] = {"coding": coding, "encoding": encoding, **(channels or {})}
        options |= {"rate_hz": rate_hz, "time_unit": time_unit}
        for paths in _group(files, options):
            try:
                night = _load_night(paths, hypnograms, reading, options, offset_s, unpaired)
                if night is not None:
                    recordings.append(night)
            except InputError as error:
                faults.append(str(error))
    unpaired += [f"{path}: It is not part of the database." for path in others]
    if not recordings:
        remedy = "Name each hypnogram after its recording, as in a.edf and a_stages.csv."
        cause = "No recording could be loaded." if faults else f"No recording is scored. {remedy}"
        raise InputError("\n".join([f"{folder}: {cause}", *faults, *unpaired]))
    if faults and on_error == "raise":
        summary = f"{folder}: {len(faults)} night(s) cannot be loaded; on_error='warn' skips them."
        raise InputError("\n".join([summary, *faults]))
    if faults or unpaired:
        warn_of_loss(folder, "\n".join(["These files are left out.", *faults, *unpaired]))
    recordings = recordings if known else _with_subjects(recordings, folder)
    return recordings if table is None else describe(recordings, table, encoding, known=known)


def _find_table(folder: Path, subjects: PathLike | Literal[False] | None) -> Path | None:
    if subjects is False:
        return None
    if subjects is not None:
        path = as_path(subjects)
        return folder / path if not path.exists() and (folder / path).exists() else path
    found = sorted(path for path in folder.iterdir() if path.name.lower() in _TABLES)
    if len(found) > 1:
        raise InputError(f"It has {[path.name for path in found]}. Name one with subjects=.")
    return found[0] if found else None


def _list_files(folder: Path, table: Path | None) -> list[Path]:
    return [
        path
        for path in sorted(folder.rglob("*"))
        if not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
        and not path.is_dir()
        and not _NOT_DATA.fullmatch(path.name.lower())
        and (table is None or path.resolve() != table.resolve())
    ]


def _load_database(folder: Path, files: list[Path]) -> tuple[list[Recording], list[Path]]:
    """Load a folder that is a known database, and return the files that are no part of it too."""
    headers = [path for path in files if path.suffix == ".hea"]
    staged = [path for path in files if path.match("ucddb*_stage.txt")]
    if headers and all(path.stem in _RECORDS and path.parent == folder for path in headers):
        return load_slpdb(folder), [path for path in files if not path.name.startswith("slp")]
    if staged and any(folder.glob("ucddb*_beats.txt")):
        return load_ucddb(folder), [path for path in files if not path.name.startswith("ucddb")]
    if any(folder.glob("*_cleaned_psg.out")) and any(folder.glob("*_cleaned_hr.out")):
        return load_watch(folder), [path for path in files if not path.match("*_cleaned_*.out")]
    return [], []


def _stem(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).stem


def _is_named_as_scoring(path: Path) -> bool:
    stem = _stem(path)
    return bool(_SCORING.search(stem) or _SCORING_FIRST.match(stem)) or path.suffix.lower() in (
        ".xml",
        ".st",
    )


def _night_name(path: Path) -> str:
    stem = _stem(path)
    # In Sleep-EDF, the eighth letter of a hypnogram's name is its scorer.
    if sleep_edf := re.fullmatch(r"(s[ct]\d{4}\w)\w-(psg|hypnogram)", stem):
        return sleep_edf[1]
    return _SIGNALS.sub("", _SCORING.sub("", _SCORING_FIRST.sub("", stem)))


def _group(files: list[Path], options: dict[str, Any]) -> list[list[Path]]:
    """Gather the files of each night: by name, and by folder too where names recur."""
    records = {path.with_suffix("") for path in files if path.suffix == ".hea"}
    parts = set()
    for record in records:
        with suppress(InputError, OSError):  # reported when the record is read
            header = read_header(Path(f"{record}.hea"))
            parts |= {record.parent / name for name in getattr(header, "file_name", None) or ()}
            parts |= {record.parent / f"{name}.hea" for name in getattr(header, "seg_name", ())}
    by_name: dict[str, dict[Path, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for path in files:
        annotations = path.with_suffix("") in records and path.suffix.lower() not in _SCORING_TYPES
        if path not in parts and (path.suffix == ".hea" or not annotations):
            by_name[_night_name(path)][path.parent].append(path)
    groups = []
    for by_folder in by_name.values():
        apart = list(by_folder.values())
        has_one = (any(_why_no_recording(x, options) is None for x in paths) for paths in apart)
        if len(apart) > 1 and sum(has_one) > 1:
            groups += apart
        else:
            groups.append([path for paths in apart for path in paths])
    return groups


def _why_no_recording(path: Path, options: dict[str, Any]) -> str | None:
    """Return why a file is not a recording, or None if it is one."""
    if path.suffix == ".hea" or has_signals(path):
        return None
    if _is_named_as_scoring(path):
        return f"{path}: No recording has the name of this hypnogram."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # given when it is read to be kept
            read_recording(path, **options)
    except InputError as error:
        return str(error)
    return None


def _load_night(
    paths: list[Path],
    pattern: str | None,
    reading: dict[str, Any],
    options: dict[str, Any],
    offset_s: float | None,
    unpaired: list[str],
) -> Recording | None:
    reasons = {path: _why_no_recording(path, options) for path in paths}
    signals = [path for path in paths if reasons[path] is None]
    scorings = [path for path in paths if path not in signals]
    if not signals:
        causes = [str(reason) for reason in reasons.values()]
        if len(paths) > 1 and not all(map(_is_named_as_scoring, paths)):
            raise InputError(" ".join(causes))
        unpaired += causes
        return None
    if len(signals) > 1:
        raise InputError(f"{_listed(signals)} are recordings of one name. Move or rename one.")
    if pattern is not None:
        scorings = [path for path in scorings if fnmatch(path.name.lower(), pattern.lower())]
    found: dict[Path, Hypnogram] = {}
    errors = []
    for path in scorings:
        try:
            found[path] = read_hypnogram(path, **reading)
        except InputError as error:
            errors.append(str(error))
    if len(scorings) > 1 and (errors or any(x != found[scorings[0]] for x in found.values())):
        choice = f"{_listed(scorings)} may each be the hypnogram of {signals[0].name}."
        remedy = f"Choose with a pattern, as in hypnograms='*{scorings[0].name[-10:]}'."
        raise InputError(" ".join([choice, remedy, *errors]))
    if found:
        hypnogram = max(found.values(), key=lambda x: x.start_time is not None)
        if hypnogram.probabilities is not None:
            warn_of_loss(scorings[0], "It has probabilities, so it may be a stager's output.")
        night = read_recording(signals[0], hypnogram=hypnogram, offset_s=offset_s, **options)
        night = night.replace(notes=[*night.notes, f"stages: read from {_listed(scorings)}."])
    elif errors:
        raise InputError(errors[0])
    else:
        night = read_recording(signals[0], **options)
    if night.hypnogram is None:
        unpaired.append(f"{signals[0]}: No hypnogram has the name of this recording.")
        return None
    return night.replace(subject=signals[0].with_suffix("").as_posix())


def _with_subjects(recordings: list[Recording], folder: Path) -> list[Recording]:
    """Make each recording a subject, with its folder in any name that would otherwise recur."""
    names = [recording.name for recording in recordings]
    paths = [Path(str(r.subject)).relative_to(folder).as_posix() for r in recordings]
    names = [x if names.count(x) == 1 else path for x, path in zip(names, paths, strict=True)]
    return [r.replace(name=name, subject=name) for r, name in zip(recordings, names, strict=True)]


def _listed(paths: list[Path]) -> str:
    return " and ".join(map(str, paths))
