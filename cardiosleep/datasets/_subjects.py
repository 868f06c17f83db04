"""The table that says whose night each recording is."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from cardiosleep.core import InputError, Recording
from cardiosleep.io._files import naming, warn_of_loss
from cardiosleep.io._text import (
    MISSING,
    Row,
    fold,
    looks_garbled,
    parse_number,
    parse_numbers,
    read_table,
)

_KEYS = {
    "recording": r"(recording|record|file)( ?(name|id|path))?|path",
    "subject": r"(subject|participant|patient)( ?id)?",
    "night": r"(night|session|visit)( ?(id|no|number))?",
}
_USUAL = ("ahi", "age", "bmi", "epap", "ipap")


@dataclass(frozen=True)
class _Entry:
    line: int
    recording: str
    subject: str
    night: str
    covariates: dict[str, float]


def describe(
    recordings: Sequence[Recording], path: Path, encoding: str | None, *, known: bool
) -> list[Recording]:
    """Give each recording its row's subject and covariates. A `known` subject needs no row."""
    with naming(path):
        entries = _read_entries(path, encoding)
        found = [_find_entry(recording, entries) for recording in recordings]
        absent = [r.title for r, entry in zip(recordings, found, strict=True) if entry is None]
        if absent and not known:
            raise InputError(
                f"No row fits {', '.join(absent)}. Add one for each, with the file's name in a "
                "column called recording, or pass subjects=False."
            )
    if unused := [str(entry.line) for entry in entries if entry not in found]:
        warn_of_loss(path, f"No loaded recording fits line {', '.join(unused)}.")
    return [
        recording
        if entry is None
        else recording.replace(
            subject=recording.subject if known else entry.subject or recording.subject,
            covariates={**recording.covariates, **entry.covariates},
        )
        for recording, entry in zip(recordings, found, strict=True)
    ]


def _name(heading: str) -> str:
    """Return a column's name in lower case and without its unit."""
    words = fold(re.sub(r"[(\[].*", "", heading))
    key = next((key for key, pattern in _KEYS.items() if re.fullmatch(pattern, words)), None)
    usual = re.fullmatch(
        rf"({'|'.join(_USUAL)}) (years?|yrs?|y|cm ?h2o|kg m2|(events |per )?h)", words
    )
    return key or (usual[1] if usual else words.replace(" ", "_"))


def _is_header(row: Row) -> bool:
    return bool({"recording", "subject"} & set(map(_name, row.cells)))


def _read_entries(path: Path, encoding: str | None) -> list[_Entry]:
    rows = read_table(path, encoding, fits=_is_header).rows
    headings = [[_name(cell) for cell in row.cells] for row in rows[:50]]
    scores = [len({*names} & {*_KEYS, *_USUAL}) for names in headings]
    at = scores.index(max(scores)) if scores else 0
    if not rows or not _is_header(rows[at]):
        raise InputError("No column is called recording, file or subject. Add a header with one.")
    names = headings[at]
    rows = [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise InputError(f"Several columns mean {twice[0]!r}. Keep one.")
    for row in rows:
        if len(row.cells) > len(names):
            raise InputError(
                f"Line {row.line} has more cells than the header. Name every column, and quote "
                "cells that hold the delimiter."
            )
    numbers = {
        name: parse_numbers(rows, i, name)
        for i, name in enumerate(names)
        if name in _USUAL or (name not in ("", "recording", "subject") and _is_numeric(rows, i))
    }
    entries = []
    for i, row in enumerate(rows):
        recording, subject, night = (row.cell(names.index(k)) if k in names else "" for k in _KEYS)
        if "subject" in names and not subject:
            raise InputError(f"Line {row.line} has no subject. Fill it in on every row.")
        if encoding is None and looks_garbled(names_given := f"{recording} {subject}"):
            raise InputError(
                f"Line {row.line}, {names_given!r}, seems to be in another code page. Name it "
                "with encoding=, or save the table as UTF-8."
            )
        covariates = {name: numbers[name][i] for name in sorted(numbers)}
        entries.append(_Entry(row.line, recording, subject, night, covariates))
    spellings: dict[str, str] = {}
    for entry in entries:
        if (
            other := spellings.setdefault(entry.subject.casefold(), entry.subject)
        ) != entry.subject:
            raise InputError(
                f"Line {entry.line} has the subject {entry.subject!r} and an earlier one "
                f"{other!r}. Spell one person one way."
            )
    return entries


def _is_numeric(rows: Sequence[Row], index: int) -> bool:
    values = [row.cell(index) for row in rows if row.cell(index).lower() not in MISSING]
    return bool(values) and all(parse_number(value) is not None for value in values)


def _parts(name: str) -> list[str]:
    """Split a name into words and numbers, without the leading zeros that spreadsheets drop."""
    return [x.lstrip("0") or "0" for x in re.findall(r"\d+|[^\W\d]+", fold(name))]


def _fit(recording: Recording, entry: _Entry) -> float:
    """Return how well a row fits a recording, and 0 if it does not."""
    name = _parts(recording.title)
    if entry.recording:
        file = PureWindowsPath(entry.recording)
        tail = [part for part in (*file.parts[:-1], file.stem) if part != "."]
        if recording.title in (file.name, *("/".join(tail[i:]) for i in range(len(tail)))):
            return math.inf
        if name in (_parts(file.name), _parts(file.stem)):
            return 1000
        return float(
            name[-1:] in (["psg"], ["rr"], ["hr"], ["ecg"]) and name[:-1] == _parts(file.name)
        )
    subject, night = _parts(entry.subject), _parts(entry.night)
    if night == name and not entry.night.isdecimal():
        return 1000
    if name[:1] in (["sub"], ["subject"]) and subject[:1] != name[:1]:
        name = name[1:]
    if not subject or name[: len(subject)] != subject:
        return 0
    rest = name[len(subject) :]
    if night and rest[: len(night)] != night and rest[1 : 1 + len(night)] != night:
        return 0 if any(map(str.isdecimal, rest)) else len(subject)
    return len(subject) + bool(night) / 2


def _find_entry(recording: Recording, entries: Sequence[_Entry]) -> _Entry | None:
    fits = [_fit(recording, entry) for entry in entries]
    most = max(fits, default=0)
    best = [entry for entry, fit in zip(entries, fits, strict=True) if fit == most > 0]
    if len({repr((entry.subject, entry.covariates)) for entry in best}) > 1:
        raise InputError(
            f"Lines {best[0].line} and {best[1].line} both fit {recording.title}. Give each "
            "recording one row, with its name in a column called recording."
        )
    return best[0] if best else None
