"""The time of each row in a table of measurements."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray

from ._channels import UNKNOWN_DATE, Choice
from ._columns import MINUTES_SECONDS, Columns, split_unit
from ._text import (
    DAY_S,
    Clock,
    clock_seconds,
    fold,
    parse_clock,
    parse_dates,
    parse_number,
    serial_as_text,
)

TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

_SPELLINGS = {"ns": "nanoseconds?", "us": "μs|microseconds?", "ms": "msecs?|millis(econds?)?"}
_SPELLINGS |= {"s": "secs?|seconds?|sek", "min": "mins|minutes?", "h": "hours?"}
_TIME = re.compile(
    r"(\w+ )?(time ?(stamp)?s?|date ?time|clock|elapsed|zeit"
    r"|uhrzeit|zeitstempel|temps|heure|tiempo|hora|tempo|tijd)( (utc|local|unix|stamp))?|ts?"
    r"|seconds|secs?|ms|millis(econds)?"
)
_MAX_BACK_S = 5.0  # a phone stamps what it receives, and not always in order
_DAY_ZERO = datetime(1899, 12, 30)  # of spreadsheets


@dataclass(frozen=True)
class Times:
    """Seconds from time 0, in the rows' order, and the clock at time 0 if there is one."""

    seconds: FloatArray
    label: str
    start: datetime | None = None
    unit_is_assumed: bool = False


def is_time(name: str) -> bool:
    """Tell whether a heading names a time."""
    return bool(_TIME.fullmatch(fold(split_unit(name)[0])))


def stated_unit(name: str) -> str | None:
    """Return the unit of time in a heading."""
    word = fold(split_unit(name)[1] or name)
    return next((x for x, more in _SPELLINGS.items() if re.fullmatch(f"{x}|{more}", word)), None)


def _is_clock(cell: str) -> bool:
    cell = cell.strip("'[]")
    return bool(parse_clock(cell) or MINUTES_SECONDS.fullmatch(cell))


def find_times(columns: Columns, choice: Choice, unit: str | None) -> Times | None:
    """Return the times in the named column, or in the one that has them most exactly."""
    if choice is False:
        return None
    everything = range(len(columns.names))
    clocks = [i for i in everything if _is_clock(columns.first(i))]
    named = [i for i in everything if is_time(columns.names[i]) and i not in clocks]
    with_unit = [i for i in named if stated_unit(columns.names[i])]
    found = [columns.find("time", choice)] if choice else [*with_unit, *clocks, *named]
    if not found:
        return None
    if found[0] in clocks:
        return _read_clocks(columns, found[0], len(columns.lines))
    times = read_elapsed(columns, found[0], unit)
    if clocks and (start := _read_clocks(columns, clocks[0], 1).start):
        return Times(times.seconds - times.seconds[0], times.label, start, times.unit_is_assumed)
    return times


def read_elapsed(columns: Columns, index: int, unit: str | None) -> Times:
    """Read a column of numbers as elapsed time, Unix time or a spreadsheet's days."""
    values, label = columns.numbers(index), columns.label(index)
    if np.isnan(values).any():
        line = columns.lines[np.isnan(values)][0]
        raise InputError(f"Line {line} has no time. Correct or remove the line.")
    unit = unit or stated_unit(columns.names[index])
    first = float(values.min())
    for name in [unit] if unit else ["s", "ms", "us", "ns"]:
        if 1e9 < first * TIME_UNITS[name] < 4e9:
            start = datetime.fromtimestamp(first * TIME_UNITS[name], UTC)
            return Times(((values - first) * TIME_UNITS[name]).round(6), label, start)
    if unit is None and 2e4 < first < 8e4 and 0 < np.ptp(values) < 2e-4 * len(values):
        start = _DAY_ZERO + timedelta(seconds=round(first * DAY_S, 3))
        return Times(((values - first) * DAY_S).round(3), label, start)
    seconds = values * TIME_UNITS[unit or "s"]
    # Beyond a day it is a device's own count, and no time in this recording.
    zero = seconds.min() if seconds.min() > DAY_S else 0.0
    return Times(seconds - zero, label, None, unit_is_assumed=unit is None)


def _read_clocks(columns: Columns, index: int, n_rows: int) -> Times:
    def column(i: int) -> list[str]:
        return columns.cells(i) if n_rows > 1 else [columns.head[0].cell(i)]

    label, texts = columns.label(index), column(index)
    everything = range(len(columns.names))
    dated = [
        i for i in everything if i != index and parse_dates(_spelt(columns, i, columns.first(i)))
    ]
    if dated and not (parse_clock(texts[0]) or Clock(0)).dates:
        spelt = {day: _spelt(columns, dated[0], day) for day in set(column(dated[0]))}
        texts = [
            f"{spelt[day]} {x}".strip() for day, x in zip(column(dated[0]), texts, strict=True)
        ]
    parsed = {text: _parse(text) for text in set(texts)}
    clocks = [clock for text in texts if (clock := parsed[text])]
    if len(clocks) < len(texts):
        at = next(i for i, text in enumerate(texts) if not parsed[text])
        raise InputError(
            f"Line {columns.lines[at]}: {texts[at][:40]!r} is not a time. Correct the line."
        )
    if len(parsed) < len(texts) / 2 and all(
        re.search(r"(^|[ T])\d+:\d\d( ?[AP]M)?$", text) for text in parsed
    ):
        raise InputError(
            f"The times in {label!r} have no seconds, as a spreadsheet saves them by default. "
            "Export them with seconds, or pass time=False to take the rows as unbroken."
        )
    start, found = clock_seconds(clocks, UNKNOWN_DATE)
    seconds = np.array(found)
    days = next((i for i in everything if fold(columns.names[i]) in ("day", "tag", "jour")), None)
    if n_rows > 1 and days is not None and parse_number(columns.first(days)) is not None:
        counted = columns.numbers(days) * DAY_S + [clock.seconds for clock in clocks]
        # A day of the month or the week starts again, and then the times of day decide.
        if (np.diff(counted) >= -_MAX_BACK_S).all():
            seconds = counted - counted[0]
    if MINUTES_SECONDS.fullmatch(texts[0].strip("'[]")):
        if (np.diff(seconds) < -3000).any() or clocks[0].seconds >= 60:
            raise InputError(
                f"The times in {label!r} have lost their hours, as a spreadsheet saves them by "
                "default. Export them in full, or pass time=False to take the rows as unbroken."
            )
        return Times(seconds + clocks[0].seconds, label)
    if not clocks[0].dates and clocks[0].seconds < 2:  # time elapsed, in the form of a clock
        return Times(seconds + clocks[0].seconds, label)
    zero = float(seconds.min())
    check_duration(f"The column {label!r}", np.ptp(seconds))
    return Times(seconds - zero, label, start + timedelta(seconds=zero))


def _spelt(columns: Columns, index: int, cell: str) -> str:
    """Spell out a date that is a number: 20240315, or a spreadsheet's count of days."""
    if fold(columns.names[index]) not in ("date", "datum", "fecha", "day"):
        return cell
    if re.fullmatch(r"\d{8}", cell):
        return f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    days = parse_number(cell) or 0
    return serial_as_text(days)[:10] if 2e4 < days < 8e4 else cell


def _parse(text: str) -> Clock | None:
    text = text.strip("'[]")
    if short := MINUTES_SECONDS.fullmatch(text):
        return Clock(60 * int(short[1]) + float(short[2].replace(",", ".")))
    return parse_clock(text)


def row_order(times: Times, columns: Columns) -> slice:
    """Return the rows from the earliest to the latest, and refuse times that jump back."""
    steps = np.diff(times.seconds)
    if len(steps) > 1 and (steps <= 0).all() and steps.any():
        return slice(None, None, -1)
    back = np.maximum.accumulate(times.seconds) - times.seconds > _MAX_BACK_S
    if back.any():
        raise InputError(
            f"The times in {times.label!r} go back at line {columns.lines[back][0]}. Sort the "
            "rows, give times with their zone if the clocks changed, or split the file there."
        )
    return slice(None)
