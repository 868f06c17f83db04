"""What each column in a table of measurements holds."""

import re
from collections.abc import Mapping

import numpy as np

from cardiosleep.core import InputError
from cardiosleep.core._types import FloatArray

from ._channels import KINDS, Choice
from ._column_times import TIME_UNITS, is_time
from ._columns import Columns, split_unit
from ._labels import rank
from ._rr import TYPICAL_S, interval_unit
from ._text import fold, parse_number

_SERIES = {
    "rr": re.compile(
        r"(r ?r|n ?n|p ?p|ibi|inter ?beat)(i?s?| ?intervall?[eos]?s?)( ?(ms|data|values?))?"
        r"|intervall?[eos]?s?( (rr|r r))?"
    ),
    "beats": re.compile(r"(beat|r ?peak|r ?wave|qrs|peak)s?( ?(times?|samples?))?|r ?times?"),
    "heart_rate": re.compile(
        r"hr|bpm|heart ?rate|pulse? ?(rate)?|pr|hf|fc|herzfrequenz|pouls|pulso"
        r"|fre[cq]uenc(e|ia) cardia(que|ca)"
    ),
}
_OXYGEN = re.compile(r"(blood )?oxygen( level)?|o2")
_REMEDY = (
    "Say what a column holds with rr=, beats=, heart_rate=, spo2=, ecg= and so on, as in rr={!r}."
)


def _words(name: str) -> str:
    return fold(split_unit(name)[0])


def channel_label(name: str) -> str:
    """Return a heading as channel discovery should see it."""
    return "SpO2" if _OXYGEN.fullmatch(_words(name)) else split_unit(name)[0]


def signal_kinds(name: str) -> list[str]:
    """Return the kinds of signal that a heading may name."""
    label, unit = channel_label(name), split_unit(name)[1]
    return [kind for kind in KINDS if rank(kind, label, unit, "") is not None]


def is_known(name: str) -> bool:
    """Tell whether a cell is the heading of a time, a series or a signal."""
    if len(name) > 40 or ":" in split_unit(name)[0] or parse_number(name) is not None:
        return False
    named = is_time(name) or any(x.fullmatch(_words(name)) for x in _SERIES.values())
    return named or (len(_words(name).split()) <= 3 and bool(signal_kinds(name)))


def find_series(columns: Columns, choices: Mapping[str, Choice]) -> dict[str, list[int]]:
    """Return the columns that are named, or headed, as intervals, beat times or heart rate."""
    named = {k: columns.find(k, x) for k, x in choices.items() if isinstance(x, str)}
    found = {}
    for role, pattern in _SERIES.items():
        headed = [i for i, x in enumerate(columns.names) if pattern.fullmatch(_words(x))]
        headed = [i for i in headed if i not in named.values() and choices[role] is None]
        found[role] = [named[role]] if role in named else headed
    return found


def is_heart_rate(values: FloatArray) -> bool:
    """Tell whether numbers can be beats per minute."""
    valid = values[(values > 0) & (values < 255)]
    return bool(len(valid) and 24 <= np.median(valid) <= 240)


def keeps_pace(seconds: FloatArray, intervals: FloatArray) -> bool:
    """Tell whether a column advances by the intervals beside it, unlike one that counts rows."""
    steps, unit = np.diff(seconds), interval_unit(intervals)
    unbroken = (steps >= 0) & (steps <= TYPICAL_S[1]) & (intervals[1:] > 0)
    if unit is None or (steps == 1).all() or not unbroken.any() or unbroken.mean() < 0.5:
        return False
    expected = intervals[1:][unbroken].sum() * TIME_UNITS[unit]
    return bool(abs(steps[unbroken].sum() - expected) < min(0.03 * expected + 1, expected / 4))


def rises(values: FloatArray) -> bool:
    """Tell whether a column goes up as times do, which intervals never do for long."""
    steps = np.diff(values)
    if len(values) < 20:
        return len(values) > 1 and bool((steps > 0).all()) and values[-1] > 2 * values[0]
    return bool(np.mean(steps > 0) > 0.9)


def guess_roles(columns: Columns, delimiter: str | None) -> dict[str, Choice]:
    """Return the arguments that a table without a header implies, or say which are needed."""
    labels = [columns.label(i) for i in range(len(columns.names))]
    remedy = _REMEDY.format(labels[-1])
    stamped = parse_number(columns.first(0)) is None
    if len(labels) == 1 and is_time(columns.names[0]) and not stamped:
        return {"beats": labels[0]}
    if any(columns.names) or len(labels) > 2:
        where = f"Line {columns.lines[0] - 1} has" if any(columns.names) else "It has"
        raise InputError(f"{where} the columns {labels}, and none is a known channel. {remedy}")
    if stamped and len(labels) == 1:
        raise InputError("It has only clock times. If they are those of beats, pass beats='#1'.")
    values = columns.numbers(len(labels) - 1)
    known = values[np.isfinite(values)]
    unit = interval_unit(values)
    first = values if stamped else columns.numbers(0)
    step = float(np.median(np.diff(first))) if len(first) > 1 and not stamped else 1.0
    if (known == known.round()).all() and (np.abs(known) < 10).all():
        cause = "The numbers are small and whole, like stage codes."
    elif len(labels) == 1:
        if rises(values):
            return {"beats": "#1"}
        if unit and (known >= 0).mean() > 0.9:
            return {"rr": "#1"}
        cause = f"The median of the numbers is {np.median(known):g}, no heartbeat's length."
    elif delimiter == "," and step <= TYPICAL_S[1] and _all_digits(columns):
        cause = "The comma may part two columns or mark the decimals of beat times. Add a header."
    elif not step >= 0.2:
        cause = "The first column does not rise like the times of beats or of readings."
    elif unit and not stamped and step == 1 and not keeps_pace(first, values):
        return {"rr": "#2", "time": False}
    elif unit and (known > 0).mean() > 0.9:
        return {"rr": "#2", "time": "#1"}
    elif not is_heart_rate(values):
        cause = "The second column holds neither intervals nor heart rates."
    elif np.median(known[known > 0]) >= 85 and not ((known > 100) & (known < 127)).any():
        cause = "The second column may be heart rate or SpO2."
    else:
        return {"heart_rate": "#2", "time": "#1"}
    raise InputError(f"{cause} {remedy}")


def _all_digits(columns: Columns) -> bool:
    return all(cell.isdigit() for row in columns.head for cell in row.cells)
