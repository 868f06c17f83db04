"""Beats from a column of intervals or of times."""

import numpy as np

from cardiosleep.core import Events, InputError
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray

from ._column_times import TIME_UNITS, Times, row_order, stated_unit
from ._columns import Columns
from ._stamps import place_beats
from ._text import fold

TYPICAL_S = 0.25, 2.5  # 240 to 24 beats per minute


def interval_unit(values: FloatArray) -> str | None:
    """Return the unit in which numbers are the lengths of heartbeats, if there is one."""
    typical = np.median(values[values > 0]) if (values > 0).any() else 0
    low, high = TYPICAL_S
    return next((x for x in ("ms", "s") if low <= typical * TIME_UNITS[x] <= high), None)


def read_intervals(columns: Columns, index: int, times: Times | None, notes: list[str]) -> Events:
    """Return the beats of intervals in ms or s: on their rows' times, or else from time 0."""
    values, label = columns.numbers(index), columns.label(index)
    stated = stated_unit(columns.names[index])
    # Beside 987, or in a column of ms, 1.023 has a mark of thousands.
    marked = (
        (values >= 1) & (values < 10) & (np.abs(values * 1000 - (values * 1000).round()) < 1e-6)
    )
    rest = values[~marked & (values > 0)]
    plain = len(rest) == 0 or (
        rest.max() < 1000 and np.median(rest) >= 250 and not (rest % 1).any()
    )
    if plain and (values[marked] % 1).any() and (stated == "ms" or len(rest)):
        values = np.where(marked, (values * 1000).round(), values)
    unit = interval_unit(values)
    if unit is None or stated not in (None, unit):
        raise InputError(
            f"The median of {label!r} is no heartbeat's length in {stated or 'ms or s'}. Correct "
            "the unit, or name the column of intervals with rr=."
        )
    per_second = round(1 / TIME_UNITS[unit])
    flagged = np.zeros(len(values), dtype=bool)
    for i, name in enumerate(columns.names):
        if fold(name) in ("blocker", "blocker bit", "blockerbit"):
            flagged = np.array([x.lower() in ("1", "1.0", "true") for x in columns.cells(i)])
    usable = values > 0
    check_duration("The sum of the intervals", values[usable].sum() / per_second)
    if times is None:
        if not usable.all():
            raise InputError(
                f"Line {columns.lines[~usable][0]} has no interval above 0, so the times of later "
                "beats are unknown. Correct or remove the line."
            )
        beats, rows = np.append(0, np.cumsum(values)) / per_second, np.arange(-1, len(values))
        placed = "with the first beat at time 0"
    else:
        order = row_order(times, columns)
        kept = np.arange(len(values))[order][usable[order]]
        stamps, intervals = times.seconds[kept], values[kept] / per_second
        pace = np.median(np.diff(stamps)) / np.median(intervals) if len(kept) > 2 else 1
        if pace > 20:
            raise InputError(
                f"The times in {times.label!r} advance {pace:.0f} times as fast as the intervals. "
                "Give their unit, as in time_unit='ms', or pass time=False to go by the intervals."
            )
        beats, rows = place_beats(stamps, intervals)
        rows = np.where(rows < 0, -1, kept[rows])
        placed = f"placed by {times.label!r}, with {(rows < 0).sum() - 1} gap(s)"
    notes.append(f"beats: {usable.sum()} RR intervals in {unit}, {placed}.")
    if flagged.any():
        notes.append(f"beats: {flagged.sum()} intervals are flagged as blocked, and are NaN.")
    known = (rows >= 0) & ~flagged[rows]
    return Events(beats, np.where(known, values[rows] / per_second, np.nan), label="beats")


def read_beat_times(columns: Columns, times: Times, rate: float | None, notes: list[str]) -> Events:
    """Return beats at these times, which count samples if there is a rate."""
    seconds = times.seconds / (rate or 1)
    if (back := np.diff(seconds) < 0).any():
        raise InputError(
            f"The beat times go back at line {columns.lines[1:][back][0]}. Sort or correct them."
        )
    if len(seconds) > 2 and interval_unit(np.diff(seconds)) != "s":
        raise InputError(
            f"The numbers rise like beat times, but by {np.median(np.diff(seconds)):g} s, which is "
            "no heartbeat's length. Pass time_unit='ms', or rate_hz= if they count samples."
        )
    beats = np.unique(seconds)
    notes.append(f"beats: {len(beats)} times in the column {times.label!r}.")
    return Events(beats, label="beats")
