"""The header of an EDF, EDF+ or BDF file."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from cardiosleep.core import InputError

from ._files import decode

# In a signal's prefiltering field, `write_edf` declares the digital value that stands for NaN.
MISSING_VALUE = -32768
MISSING_MARK = f"missing:{MISSING_VALUE}"

_BLOCK = 256
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_REMEDY = "The header is damaged: copy or export the file again."


@dataclass(frozen=True)
class SignalHeader:
    """One signal. `calibration` is (gain, offset), or None if its ranges are unusable."""

    label: str
    transducer: str
    unit: str
    calibration: tuple[float, float] | None
    marks_missing: bool
    samples_per_record: int
    first_byte: int

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """The file's layout. `n_records` is what it claims, and less than 1 if it does not say."""

    sample_bytes: int
    header_bytes: int
    record_bytes: int
    n_records: int
    record_s: Fraction
    discontinuous: bool
    start_date: date | None
    start_clock: time | None
    signals: tuple[SignalHeader, ...]


def is_edf(start: bytes) -> bool:
    """Tell from a file's first bytes whether it is EDF or BDF."""
    return start.startswith(b"\xffBIOSEMI") or (
        start[:8].rstrip(b" \0") == b"0" and b"\n" not in start[:88]
    )


def has_signals(path: Path) -> bool:
    """Tell whether a file is EDF or BDF with more than annotations."""
    with suppress(InputError, OSError):
        if path.is_file():
            with path.open("rb") as file:
                return is_edf(file.peek(_BLOCK)) and bool(read_header(file))
    return False


def read_header(file: BinaryIO, *, need_signals: bool = True) -> Header:
    """Parse the header at the start of an open file."""
    fixed = _read(file, _BLOCK)
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    n_signals = _whole(fixed[252:256], "number of signals", at_least=1)
    block = _read(file, n_signals * _BLOCK)
    columns, at = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([block[at + i * width : at + (i + 1) * width] for i in range(n_signals)])
        at += n_signals * width

    signals, record_bytes = [], 0
    for label, transducer, unit, *ranges, filters, count, _ in zip(*columns, strict=True):
        samples = _whole(count, f"number of samples of {_text(label)!r}", at_least=0)
        signals.append(
            SignalHeader(
                label=_text(label),
                transducer=_text(transducer),
                unit=_text(unit),
                calibration=_calibration(*map(_number, ranges)),
                marks_missing=MISSING_MARK in _text(filters),
                samples_per_record=samples,
                first_byte=record_bytes,
            )
        )
        record_bytes += samples * sample_bytes

    header_bytes = (n_signals + 1) * _BLOCK
    if (stated := _number(fixed[184:192])) > 0 and stated != header_bytes:
        raise InputError(
            f"{n_signals} signals need a header of {header_bytes} bytes, not {stated:g}. {_REMEDY}"
        )
    record_s = _number(fixed[244:252])
    if all(signal.is_annotations for signal in signals):
        if need_signals:
            raise InputError(
                "It has annotations but no signals. Give the file that has the signals."
            )
        record_s = record_s if record_s >= 1e-7 else 1e-7  # it is 0 in a file of annotations
    if not record_s >= 1e-7 or not record_bytes:
        raise InputError(
            f"Its data records last {_text(fixed[244:252])!r} s and hold {record_bytes} bytes, "
            f"which gives no sampling rate. {_REMEDY}"
        )
    return Header(
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        n_records=_whole(fixed[236:244], "number of data records", at_least=-1),
        record_s=Fraction(str(record_s)),
        discontinuous=fixed[193:197] == b"DF+D",
        start_date=_date(_text(fixed[88:168]), _text(fixed[168:176])),
        start_clock=_clock(_text(fixed[176:184])),
        signals=tuple(signals),
    )


def _read(file: BinaryIO, n_bytes: int) -> bytes:
    raw = file.read(n_bytes)
    if len(raw) < n_bytes:
        raise InputError(f"The file ends inside its header. {_REMEDY}")
    return raw


def _text(raw: bytes) -> str:
    return decode(raw).replace("\0", " ").strip()


def _number(raw: bytes) -> float:
    """Return a field's value, or NaN. Some exporters write a decimal comma."""
    try:
        value = float(_text(raw).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _whole(raw: bytes, what: str, *, at_least: int) -> int:
    value = _number(raw)
    if not (value >= at_least and value.is_integer()):
        raise InputError(f"The {what} is {_text(raw)!r}. {_REMEDY}")
    return int(value)


def _calibration(
    low: float, high: float, digital_low: float, digital_high: float
) -> tuple[float, float] | None:
    if not (abs(high - low) > 0 and abs(digital_high - digital_low) >= 1):
        return None
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _date(recording_field: str, date_field: str) -> date | None:
    """Prefer the four-digit year of EDF+; a two-digit year runs from 1985 to 2084."""
    if match := re.match(r"STARTDATE (\d\d?)-(\w{3})-(\d{4})", recording_field.upper()):
        with suppress(ValueError):
            return date(int(match[3]), _MONTHS.index(match[2]) + 1, int(match[1]))
    with suppress(ValueError):
        day, month, year = map(int, re.findall(r"\d+", date_field))
        stated = date(1985 + (year - 85) % 100, month, day)
        return None if stated == date(1985, 1, 1) else stated
    return None


def _clock(field: str) -> time | None:
    try:
        hour, minute, second = map(int, re.findall(r"\d+", field))
        return time(hour, minute, second)
    except ValueError:
        return None
