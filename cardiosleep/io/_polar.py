"""Polar's ``.hrm`` files."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from cardiosleep.core import Events, InputError, Recording

from ._channels import KINDS, UNKNOWN_DATE, UNKNOWN_DATE_NOTE, Choice, refuse_choices
from ._columns import Columns
from ._rr import read_intervals
from ._text import DAY_S, Row, decode_text, parse_clock, parse_number, read_bytes

_BEAT_TO_BEAT = 238  # in place of the seconds between readings
_LAPS_ONLY = 204


def is_hrm(start: bytes) -> bool:
    """Tell from a file's first bytes whether it is in Polar's format."""
    return bool(re.search(r"^\s*\[params\]", decode_text(start[:1000]), re.I | re.M))


def read_hrm(path: Path, choices: Mapping[str, Choice]) -> Recording:
    """Read the intervals, or the heart rates that were stored every few seconds."""
    refuse_choices(choices, (*KINDS, "beats", "stages"), "a .hrm file")
    settings, rows, section = {}, [], ""
    for number, line in enumerate(decode_text(read_bytes(path)).splitlines(), start=1):
        text = line.strip()
        if text.startswith("["):
            section = text.lower()
        elif section == "[params]":
            key, _, value = text.partition("=")
            settings[key.strip().lower()] = value.strip()
        elif section == "[hrdata]" and text and not text.startswith(("#", ";")):
            rows.append(Row(number, tuple(text.split())))
    step = parse_number(settings.get("interval", ""))
    if not rows or step is None or not 1 <= step <= 3600 or step == _LAPS_ONLY:
        raise InputError("It lacks [HRData] or a usable Interval= in [Params]. Export it again.")
    columns = Columns(["HRData"], [], np.array([row.line for row in rows]), rows)
    notes: list[str] = []
    if step == _BEAT_TO_BEAT:
        events = {"beats": read_intervals(columns, 0, None, notes)}
    else:
        bpm = columns.numbers(0)
        values = {"bpm": np.where(bpm > 0, bpm, np.nan)}
        events = {
            "heart_rate": Events(step * np.arange(len(bpm)), None, values, label="heart_rate")
        }
        notes.append(f"heart_rate: {len(bpm)} readings, one every {step:g} s.")
    start = None
    if (clock := parse_clock(settings.get("starttime", ""))) and clock.seconds < DAY_S:
        day = datetime.combine(UNKNOWN_DATE, datetime.min.time())
        with suppress(ValueError):
            day = datetime.strptime(settings.get("date", ""), "%Y%m%d")
        start = day + timedelta(seconds=clock.seconds)
        notes += [UNKNOWN_DATE_NOTE] if day.date() == UNKNOWN_DATE else []
    return Recording(events=events, start_time=start, notes=notes)
