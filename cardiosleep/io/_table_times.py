"""The times in a table of stages: onsets, ends, durations, epoch numbers and clocks."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from cardiosleep.core import EPOCH_S, InputError
from cardiosleep.core._types import FloatArray

from ._channels import UNKNOWN_DATE
from ._scoring import Scoring
from ._table_layout import Layout, is_count, role_of
from ._text import (
    DATE,
    DAY_S,
    Clock,
    Row,
    clock_seconds,
    fold,
    parse_clock,
    parse_dates,
    parse_number,
    parse_numbers,
    serial_as_text,
)

_UNITS = {r"ms|msec|milliseconds?": 1e-3, r"mins?|minutes?|minuten": 60, r"h|hrs?|hours?": 3600}
_UNITS |= {r"epochs": EPOCH_S}


def _seconds(layout: Layout, index: int, what: str) -> list[float]:
    if layout.mostly(index, parse_clock):
        return [c.seconds if (c := parse_clock(x)) else math.nan for x in layout.cells(index)]
    name = fold(layout.names[index])
    factor = next((x for unit, x in _UNITS.items() if re.search(rf"\b({unit})\b", name)), 1.0)
    bare = [Row(r.line, (re.sub(r"(?<=\d) ?s(ec)?$", "", r.cell(index)),)) for r in layout.rows]
    return [x * factor for x in parse_numbers(bare, 0, what)]


def add_times(scoring: Scoring, layout: Layout, stage: int, epoch_s: float | None) -> None:
    others = [i for i in range(len(layout.names)) if i != stage]
    roles = {i: role_of(layout.names[i]) for i in others}
    for i in others:
        if roles[i] in ("onset", "end", None):
            _convert_serials(layout, i)
    clocks = [i for i in others if roles[i] != "duration" and layout.mostly(i, parse_clock)]
    dates = [i for i in others if layout.mostly(i, parse_dates)]
    # 22.18.17 is a time and 17.03.21 either, but only a date stays the same from row to row.
    steady = [i for i in dates if 4 * len({*layout.cells(i)}) <= len(layout.rows)]
    dates = [i for i in dates if i not in clocks or i in steady or roles[i] == "date"]
    clocks = [i for i in clocks if i not in dates]
    numbers = [i for i in others if i not in clocks + dates and layout.mostly(i, parse_number)]
    if not any(roles[i] in ("onset", "epoch") for i in numbers + clocks):
        _guess_roles(layout, [i for i in numbers if roles[i] is None], roles, bool(clocks))
    onset, end, duration, epoch = (
        next((i for i in numbers if roles[i] == role), None)
        for role in ("onset", "end", "duration", "epoch")
    )
    starts = [i for i in clocks if roles[i] != "end"]
    if onset is None and not starts and epoch is None:
        for i in (
            i for i in others if roles[i] in ("onset", "end") or re.search(r"\d", _top(layout, i))
        ):
            if roles[i] in ("onset", "end") or (roles[i] is None and i not in numbers + dates):
                raise InputError(
                    f"Line {layout.rows[0].line}: {_top(layout, i)[:40]!r} is not a known form of "
                    "start time. Give onsets in seconds, or times such as 23:59:30."
                )
    for i in others:
        if roles[i] == "duration" and (duration is None or i == duration):
            scoring.durations = _seconds(layout, i, "duration")
    start = _stated_start(layout.preamble)
    if epoch is not None:
        counted = parse_numbers(layout.rows, epoch, "epoch")
        scoring.epochs = [x - (0 not in counted) for x in counted]
    if onset is not None:
        scoring.onsets = _seconds(layout, onset, "onset")
        if end is not None and scoring.durations is None:
            ends = _seconds(layout, end, "end")
            lengths = [b - a for a, b in zip(scoring.onsets, ends, strict=True)]
            scoring.durations = lengths if any(x > 0 for x in lengths) else None
        _adjust_onsets(scoring, layout, onset, end, epoch_s)
    if starts:
        _add_clocks(scoring, layout, starts[0], dates, start, epoch_s)
        if scoring.durations is None and (stops := [i for i in clocks if i > starts[0]]):
            pairs = zip(*(_seconds(layout, i, "time") for i in (starts[0], stops[0])), strict=True)
            if roles[stops[0]] != "onset":
                scoring.durations = [(b - a) % DAY_S for a, b in pairs]
    elif start is not None:
        scoring.start_time = clock_seconds([start], UNKNOWN_DATE)[0]


def _adjust_onsets(
    scoring: Scoring, layout: Layout, onset: int, end: int | None, epoch_s: float | None
) -> None:
    """Turn epoch numbers, Unix times and Visbrain's ends of stages into seconds from time 0."""
    values = list(scoring.onsets or ())
    if re.fullmatch(r"(start|begin|from) ?epoch", fold(layout.names[onset])):
        length = epoch_s or scoring.label_s or EPOCH_S
        first = 0 not in values
        scoring.onsets = [(x - first) * length for x in values]
        if scoring.durations is not None and end is not None:
            stops = _seconds(layout, end, "end")
            inclusive = not set(stops) & set(values[1:]) or 0 in scoring.durations
            scoring.durations = [
                (b - a + inclusive) * length for a, b in zip(values, stops, strict=True)
            ]
        elif scoring.durations is not None:
            scoring.durations = None  # their unit is in doubt, and the next row gives the end
    elif any(line.startswith("Duration_sec") for line in layout.preamble):
        scoring.onsets = [0.0, *values[:-1]]
        scoring.durations = [b - a for a, b in pairwise([0.0, *values])]
    elif all(1e9 < x < 4e9 for x in values):
        zero = min(values)
        scoring.start_time = datetime.fromtimestamp(zero, UTC)
        scoring.onsets = [round(x - zero, 6) for x in values]


def _convert_serials(layout: Layout, index: int) -> None:
    """Spell out times that a spreadsheet has left as days, which steps of an epoch give away."""
    days = [parse_number(cell) for cell in layout.cells(index)]
    values = np.array([x for x in days if x is not None and (0 <= x < 2 or 2e4 < x < 8e4)])
    if len(values) < max(3, len(days)) or layout.names[index].lower().startswith("p_"):
        return
    if np.mean(np.abs(np.diff(values) * DAY_S - EPOCH_S) < 0.2) >= 0.5:
        layout.rows = [
            Row(row.line, (*row.cells[:index], serial_as_text(x), *row.cells[index + 1 :]))
            for row, x in zip(layout.rows, values.tolist(), strict=True)
        ]


def _top(layout: Layout, index: int) -> str:
    cell = layout.rows[0].cell(index)
    return cell if layout.names[index] == "" or role_of(layout.names[index]) else ""


def _guess_roles(
    layout: Layout, numbers: list[int], roles: dict[int, str | None], has_clock: bool
) -> None:
    """Give roles to columns of numbers without a known name, by how they run."""
    onsets = None
    for i in numbers:
        values = np.array(parse_numbers(layout.rows, i, "time")).clip(-1e15, 1e15)
        steps = np.diff(values)
        rising = (steps >= 0).mean() > 0.8 and values[-1] > values[0] if len(steps) else True
        if len(steps) and is_count(layout.cells(i)) and "epoch" not in roles.values():
            roles[i] = "epoch"
        elif onsets is None and rising and not has_clock:
            roles[i], onsets = "onset", values
        elif layout.names[i]:
            continue
        elif onsets is not None and len(steps) and rising and _are_ends(values, onsets):
            roles[i] = "end"
        elif _are_durations(values, timed=onsets is not None or has_clock):
            roles[i] = "duration"
        elif onsets is None and not has_clock and "epoch" not in roles.values() and steps.any():
            raise InputError(
                f"The numbers in column {i} are no onsets or durations. Add a header that names "
                "the columns, such as onset,duration,stage."
            )


def _are_durations(values: FloatArray, *, timed: bool) -> bool:
    # Onsets in the wrong order are multiples of 5 too, but start at 0 or hardly ever recur.
    like_onsets = values.min() <= 0 or len(np.unique(values)) > max(2, 0.9 * len(values))
    rounded = np.median(values) >= 4 and np.mean(values % 5 == 0) > 0.5
    return bool(rounded and (timed or not like_onsets))


def _are_ends(values: FloatArray, onsets: FloatArray) -> bool:
    return bool((values >= onsets).all() and (abs(values[:-1] - onsets[1:]) < 1).any())


def _stated_start(preamble: Sequence[str]) -> Clock | None:
    for line in preamble:
        found = re.match(r"(?:recording )?start ?_?(?:time|zeit)?\s*[:=,][\s,]*(.+)", line, re.I)
        if found and (clock := parse_clock(found[1].strip())):
            return clock
    return None


def _add_clocks(
    scoring: Scoring,
    layout: Layout,
    index: int,
    dates: list[int],
    start: Clock | None,
    epoch_s: float | None,
) -> None:
    clocks = []
    for row in layout.rows:
        clock = parse_clock(row.cell(index)) or parse_clock(f"{row.cell(index)} 0:00")
        if clock and dates and not clock.dates:
            clock = clock._replace(dates=parse_dates(row.cell(dates[0])))
        clocks.append(clock)
    known = [clock for clock in clocks if clock]
    first = clocks.index(known[0])
    name = fold(layout.names[index])
    early = name == "onset" and not known[0].dates and known[0].seconds < 3600 and start is None
    if "elapsed" in name or early:
        scoring.onsets = scoring.onsets or [c.seconds if c else math.nan for c in clocks]
        if early:  # elapsed or just after midnight, which alignment will ask about
            scoring.start_time = datetime.combine(UNKNOWN_DATE, datetime.min.time())
        return
    if scoring.onsets is not None:
        scoring.start_time = _earlier(clock_seconds(known, UNKNOWN_DATE)[0], scoring.onsets[first])
        return
    recorded = re.search(rf"recording date\W+({DATE})", "\n".join(layout.preamble), re.IGNORECASE)
    if recorded and not known[0].dates and known[0].seconds >= DAY_S / 2:
        # After midnight, the date of the recording may be that of the evening before.
        known[0] = known[0]._replace(dates=parse_dates(recorded[1]))
    scoring.ordered = not known[-1].dates
    begin, seconds = clock_seconds([start, *known] if start else known, UNKNOWN_DATE)
    times = iter(seconds[bool(start) :])
    onsets = np.array([next(times) if clock else math.nan for clock in clocks])
    if len(known) > 2 and not any(c.seconds % 60 for c in known) and scoring.durations is None:
        steps = np.diff(onsets)
        if 4 * np.sum(steps == 0) > len(steps) or np.median(steps) == 1800:
            raise InputError(
                f"Times such as {layout.rows[first].cell(index)!r} lack their seconds or their "
                "hours. Save them as hh:mm:ss."
            )
    if scoring.epochs is not None and start is None and scoring.durations is None:
        numbered = np.clip(scoring.epochs, -1e15, 1e15) * (epoch_s or scoring.label_s or EPOCH_S)
        lead = numbered - onsets
        if (abs(lead - lead[first]) < 1).all():
            onsets, begin = numbered, _earlier(begin, lead[first])
        elif (abs(abs(np.diff(lead)) - 3600) < 1).any() and (np.diff(scoring.epochs) == 1).all():
            onsets, begin = numbered, _earlier(begin, lead[first])  # the clocks changed that night
    scoring.onsets, scoring.start_time = onsets.tolist(), begin


def _earlier(moment: datetime, seconds: float) -> datetime:
    try:
        earlier = moment - timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        raise InputError(f"The first onset, {seconds:g} s, is no valid time. Correct it.") from None
    return (
        datetime.combine(UNKNOWN_DATE, earlier.timetz())
        if moment.date() == UNKNOWN_DATE
        else earlier
    )
