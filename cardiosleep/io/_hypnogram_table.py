"""Stages in a table: plain lists, BIDS events and the exports of scoring software."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cardiosleep.core import EPOCH_S, Hypnogram, InputError, stage_labels
from cardiosleep.core._types import FloatArray

from ._channels import UNKNOWN_DATE
from ._codings import Coding, Meanings, check_coding, find_legend, key_of, stage_of
from ._scoring import Scoring, to_hypnogram
from ._text import (
    DATE,
    DAY_S,
    MISSING,
    Clock,
    Row,
    Table,
    clock_seconds,
    decode_text,
    fold,
    parse_clock,
    parse_dates,
    parse_number,
    parse_numbers,
    read_bytes,
    serial_as_text,
)

_MAX_PREAMBLE = 300
_MAX_COLUMNS = 200
# The first role that fits a column's name is its role.
_ROLES = {
    "other": r"^p (w|n\d|r|light|deep|nrem|sleep)$|prob|confidence|quality|scheme|sample",
    "duration": r"\b(dur|duration|duree|dauer|duracion|durata|duracao|duur|length|lange)\b",
    "end": r"\b(end|stop|fin|fine|fim|ende|einde?|offset|to|bis)\b|endtime|endzeit|stoptime",
    "stage": r"stage|staging|\bstade|stadi|estagio|etapa|hypno"
    r"|\b(fase|phase|state|score|scoring)\b",
    "onset": r"onset|start|begin|debut|inicio|inizio|anfang|time|zeit|heure|\bhora|tijd"
    r"|tiempo|temps|clock|elapsed|^(t|ora|from|von|s|secs?|seconds?|ms|min|minutes|hours)$",
    "date": r"^(date|datum|fecha)\b",
    "epoch": r"\b(epochs?|epoche|epoque|epoca|epok)\b|^(index|idx|no|nr)$",
    "label": r"event|evenement|ereignis|annotation|description|label|\b(type|value|code|sleep)\b",
}
_UNITS = {r"ms|msec|milliseconds?": 1e-3, r"mins?|minutes?|minuten": 60, r"h|hrs?|hours?": 3600}
_UNITS |= {r"epochs": EPOCH_S}
_AUTOMATIC = re.compile(r"\b(ai|auto\w*|pred\w*|algo\w*|model)\b")
_LABEL_LENGTH = re.compile(
    r"(?:\brate|epoch\w*[ _]?(?:length|duration|size|lange)?(?: ?[(\[]s\w*[)\]])?) ?[:=][ ,]*"
    r"(\d+(?:\.\d+)?) ?(?:s|secs?|seconds?)?$|\bper (\d+(?:\.\d+)?) ?s(?:ec|\b)"
    r"|\b(\d+(?:\.\d+)?)[ -]?s(?:ec(?:ond)?s?)? epochs",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass
class _Layout:
    """The rows of data, the names of their columns (empty if none) and the text around them."""

    rows: list[Row]
    names: list[str]
    preamble: list[str]

    def cells(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def having(self, *roles: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if _role(name) in roles]

    def mostly(self, index: int, parse: Callable[[str], object]) -> bool:
        cells = [x for x in self.cells(index)[:200] if x.lower() not in MISSING]
        return 2 * sum(parse(x) not in (None, ()) for x in cells) > len(cells)


def read_stage_table(
    table: Table,
    path: Path,
    coding: Coding,
    column: str | int | None,
    epoch_s: float | None,
    losses: list[str],
) -> Hypnogram:
    """Find the stages and their times among the columns."""
    given = check_coding(coding)
    layout = _find_layout(table, given, column)
    sidecar = _read_sidecar(path)
    legends = [_levels(sidecar.get(name)) for name in layout.names]
    stage = _stage_column(layout, given, legends, column)
    legend = find_legend([*layout.preamble, layout.names[stage]]) | legends[stage]
    scoring = Scoring(layout.cells(stage), legend=legend, lines=[r.line for r in layout.rows])
    if not any(scoring.labels):
        raise InputError("Its column of stages is empty. Name another with column=.")
    if stated := _LABEL_LENGTH.search("\n".join(layout.preamble)):
        scoring.label_s = float(stated[1] or stated[2] or stated[3]) or None
    _add_times(scoring, layout, stage, epoch_s)
    if scoring.onsets is None and scoring.epochs is None:
        _account_for_blanks(scoring, table, given, losses)
    return _with_extras(to_hypnogram(scoring, coding, epoch_s, losses), layout)


def may_hold_stages(row: Row) -> bool:
    """Tell a row of a workbook's scoring from one of its notes."""
    if all(parse_number(cell) is not None for cell in row.cells if cell):
        return True
    return any(stage_of(cell) or fold(cell) in ("stage", "sleep stage") for cell in row.cells)


def _role(name: str) -> str | None:
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)


def _is_value(cell: str, given: Meanings) -> bool:
    known = stage_of(cell) or (cell and key_of(cell) in given) or parse_clock(cell)
    return bool(known) or parse_number(cell) is not None


def _is_data(row: Row, given: Meanings, least: int) -> bool:
    """Tell a row of data, which has at least `least` cells, from a title, setting or header."""
    first = next(filter(None, row.cells))
    if least == 1 and first.lower() in MISSING:
        return True
    values = [cell for cell in row.cells if _is_value(cell, given)]
    setting = first not in values and re.search(r":(?!\d)|=", first)
    unnamed_series = row.cells == ("", "0")  # the header that pandas gives one
    other = setting or unnamed_series or _is_header(row, given)
    return bool(values) and len(row.cells) >= least and not other


def _is_header(row: Row, given: Meanings) -> bool:
    values = [cell for cell in row.cells if _is_value(cell, given)]
    named = sum(bool(_role(cell)) for cell in row.cells if cell not in values)
    return named > max(1, len(values)) and all(map(stage_of, values))


def _first_data_row(rows: Sequence[Row], given: Meanings, least: int) -> int:
    top = rows[:_MAX_PREAMBLE]
    # Facts such as "Age,41" look like data, but come before a clear header.
    header = next((i for i, row in enumerate(top) if _is_header(row, given)), 0)
    if header and any(len(row.cells) >= len(top[header].cells) > 2 for row in top[:header]):
        header = 0
    if any(stage_of(cell) for row in top[:header] for cell in row.cells[1:]):
        header = 0
    found = (i for i in range(header, len(top)) if _is_data(top[i], given, least))
    return next(found, int(any(map(_role, rows[0].cells)) and len(rows) > 1))


def _find_layout(table: Table, given: Meanings, column: str | int | None) -> _Layout:
    rows = table.rows
    if len(rows) == 1 and len(rows[0].cells) > 3 and not any(map(parse_clock, rows[0].cells)):
        kinds = {parse_number(cell) is None for cell in rows[0].cells}
        if len(kinds) == 1:  # all the labels on one line
            rows = [Row(rows[0].line, (cell or "?",)) for cell in rows[0].cells]
    if not rows or (len(rows) == 1 and not any(_is_value(x, given) for x in rows[0].cells)):
        raise InputError("It has no rows of stages. Give the file that holds the scoring.")
    widths = sorted(len(row.cells) for row in rows[len(rows) // 2 :])
    least = 2 if widths[len(widths) // 2] > 1 else 1
    start = _first_data_row(rows, given, least)
    above, body = rows[:start], rows[start:]
    scores = [
        sum(bool(_role(cell)) or cell == column for cell in row.cells) * (len(row.cells) >= least)
        for row in above
    ]
    header: tuple[str, ...] = ()
    titles = above
    if any(scores):
        at = max(range(start), key=lambda i: (scores[i], i))
        header, titles = above[at].cells, above[at + 1 :]
    elif above and len(above[-1].cells) >= least > 1:
        header = above[-1].cells
    elif table.comments and least > 1 and table.comments[-1].line < body[0].line:
        names = re.split(r"\s*[,;\t]\s*|\s+", table.comments[-1].cells[0])
        header = tuple(names) if len(names) == len(body[0].cells) and all(map(_role, names)) else ()
    if least == 1:
        # An unknown label must not pass for a title: to drop it would shift all the others.
        seen = Counter(row.cells for row in rows)
        body = [row for row in titles if _like_a_label(row, seen[row.cells] > 1)] + body
    body = [row for row in body if row.cells != header]
    width = max([len(header), *(len(row.cells) for row in body)])
    if width > _MAX_COLUMNS or not body:
        raise InputError("It is not a table of stages. Give one row for each epoch or change.")
    preamble = [", ".join(row.cells) for row in (*table.comments[:_MAX_PREAMBLE], *above)]
    return _Layout(body, [*header, *[""] * (width - len(header))], preamble)


def _like_a_label(row: Row, recurs: bool) -> bool:
    return bool(re.fullmatch(r"\w[^:=]*" if recurs else r"\w\S{0,11}(?<!:)", row.cells[0]))


def _read_sidecar(path: Path) -> dict[str, Any]:
    """Return the JSON beside the file, over any that it inherits within a BIDS data set."""
    folders = list(path.absolute().parents[:4])
    roots = [i for i, x in enumerate(folders) if (x / "dataset_description.json").is_file()]
    files = [
        file
        for folder in reversed(folders[: roots[0] + 1] if roots else folders[:1])
        for file in sorted(folder.glob("*events.json"), key=lambda file: len(file.name))
        if set(file.stem.split("_")) <= set(path.stem.split("_"))
    ]
    merged: dict[str, Any] = {}
    for file in (*files, path.with_suffix(".json")):
        if file.is_file() and file != path:
            try:
                merged |= json.loads(decode_text(read_bytes(file)))
            except (ValueError, TypeError, RecursionError) as error:
                raise InputError(
                    f"Its sidecar {file.name} is not valid ({error}). Mend it."
                ) from None
    return merged


def _levels(entry: Any) -> Meanings:
    if not isinstance(entry, dict):
        return {}
    legend = find_legend([str(entry.get("Description", ""))])
    if isinstance(levels := entry.get("Levels"), dict):
        for code, name in levels.items():
            text = name.get("Description") if isinstance(name, dict) else name
            if not stage_of(code) and (stage := stage_of(str(text))):
                legend[key_of(code)] = stage
    return legend


def _stage_column(
    layout: _Layout, given: Meanings, legends: Sequence[Meanings], column: str | int | None
) -> int:
    names, everything = layout.names, range(len(layout.names))
    if column is not None:
        found = [i for i in everything if column == i or fold(str(column)) == fold(names[i]) != ""]
        if len(found) != 1:
            raise InputError(
                f"column={column!r} is not one column. Choose from {[*filter(None, names)]}, or "
                f"give a position from 0 to {len(names) - 1}."
            )
        return found[0]
    values = [set(layout.cells(i)) for i in everything]
    # RemLogic repeats the current stage beside each event, so only its SLEEP- events count.
    found = [i for i in everything if any(x.startswith("SLEEP-") for x in values[i])]
    free = [i for i in everything if _role(names[i]) in (None, "stage", "label")]
    words = [i for i in everything if any(stage_of(x) not in (None, "?") for x in values[i])]
    words += [
        i
        for i in free
        if i not in words
        and any(given.get(key_of(x)) for x in values[i] if parse_number(x) is None)
    ]
    titled = [i for i in everything if _role(names[i]) == "stage" or legends[i]]
    found = found or [i for i in words if i in titled] or words or titled or layout.having("label")
    if not found:
        found = [i for i in free if any(values[i]) and not layout.mostly(i, parse_clock)]
        small = [i for i in found if all(abs(parse_number(x) or 0) < 10 for x in values[i])]
        found = [i for i in small if not _counts(layout.cells(i))] or small or found[-1:]
    found = [i for i in found if not _AUTOMATIC.search(fold(names[i]))] or found
    readings = {tuple(stage_of(x) or x for x in layout.cells(i)) for i in found}
    if len(readings) != 1:
        cause = "Several columns may hold" if found else "No column seems to hold"
        options = [names[i] or i for i in found or everything]
        raise InputError(f"{cause} the stages. Name one of {options} with column=.")
    return found[0]


def _counts(cells: Sequence[str]) -> bool:
    """Tell whether cells are whole numbers that rise, mostly by one."""
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(cells)]
    return all(step > 0 for step in steps) and 2 * steps.count(1) > len(steps)


def _seconds(layout: _Layout, index: int, what: str) -> list[float]:
    if layout.mostly(index, parse_clock):
        return [c.seconds if (c := parse_clock(x)) else math.nan for x in layout.cells(index)]
    name = fold(layout.names[index])
    factor = next((x for unit, x in _UNITS.items() if re.search(rf"\b({unit})\b", name)), 1.0)
    bare = [Row(r.line, (re.sub(r"(?<=\d) ?s(ec)?$", "", r.cell(index)),)) for r in layout.rows]
    return [x * factor for x in parse_numbers(bare, 0, what)]


def _add_times(scoring: Scoring, layout: _Layout, stage: int, epoch_s: float | None) -> None:
    others = [i for i in range(len(layout.names)) if i != stage]
    roles = {i: _role(layout.names[i]) for i in others}
    for i in others:
        if roles[i] in ("onset", "end", None):
            _convert_serials(layout, i)
    clocks = [i for i in others if roles[i] != "duration" and layout.mostly(i, parse_clock)]
    dates = [i for i in others if layout.mostly(i, parse_dates)]
    # 22.18.17 is a time and 17.03.21 either, but only a date stays the same from row to row.
    dates = [i for i in dates if i not in clocks or 4 * len({*layout.cells(i)}) <= len(layout.rows)]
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
    if starts:
        _add_clocks(scoring, layout, starts[0], dates, start, epoch_s)
        if scoring.durations is None and (stops := [i for i in clocks if i > starts[0]]):
            pairs = zip(*(_seconds(layout, i, "time") for i in (starts[0], stops[0])), strict=True)
            if roles[stops[0]] != "onset":
                scoring.durations = [(b - a) % DAY_S for a, b in pairs]
    elif start is not None:
        scoring.start_time = clock_seconds([start], UNKNOWN_DATE)[0]


def _convert_serials(layout: _Layout, index: int) -> None:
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


def _top(layout: _Layout, index: int) -> str:
    cell = layout.rows[0].cell(index)
    return cell if layout.names[index] == "" or _role(layout.names[index]) else ""


def _guess_roles(
    layout: _Layout, numbers: list[int], roles: dict[int, str | None], has_clock: bool
) -> None:
    """Give roles to columns of numbers without a known name, by how they run."""
    onsets = None
    for i in numbers:
        values = np.array(parse_numbers(layout.rows, i, "time")).clip(-1e15, 1e15)
        steps = np.diff(values)
        rising = (steps >= 0).mean() > 0.8 and values[-1] > values[0] if len(steps) else True
        if len(steps) and _counts(layout.cells(i)) and "epoch" not in roles.values():
            roles[i] = "epoch"
        elif onsets is None and rising and not has_clock:
            roles[i], onsets = "onset", values
        elif layout.names[i]:
            continue
        elif onsets is not None and len(steps) and rising and _are_ends(values, onsets):
            roles[i] = "end"
        elif np.median(values) >= 4 and np.mean(values % 5 == 0) > 0.5:
            roles[i] = "duration"
        elif onsets is None and not has_clock and "epoch" not in roles.values() and steps.any():
            raise InputError(
                f"The numbers in column {i} are no onsets or durations. Add a header that names "
                "the columns, such as onset,duration,stage."
            )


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
    layout: _Layout,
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
    if "elapsed" in fold(layout.names[index]):
        scoring.onsets = scoring.onsets or [c.seconds if c else math.nan for c in clocks]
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


def _account_for_blanks(scoring: Scoring, table: Table, given: Meanings, losses: list[str]) -> None:
    """Where only its place gives a label's time, an empty line may or may not be an epoch."""
    lines = list(scoring.lines or ())
    taken = {row.line for row in (*table.rows, *table.comments)}
    blanks = [n for n in range(lines[0], lines[-1]) if n not in taken]
    double_spaced = len(lines) > 2 and len({b - a for a, b in pairwise(lines)}) == 1
    if not blanks or double_spaced or scoring.durations is not None:
        return
    if "" not in given:
        losses.append(
            f"Line {blanks[0]} is empty, and is not counted as an epoch. Pass coding={{'': '?'}} "
            "if it is one, and coding={'': None} if not."
        )
        return
    labels = dict.fromkeys(blanks, "") | dict(zip(lines, scoring.labels, strict=True))
    scoring.lines = sorted(labels)
    scoring.labels = [labels[line] for line in scoring.lines]


def _with_extras(hypnogram: Hypnogram, layout: _Layout) -> Hypnogram:
    """Add the probabilities, quality and scheme of a table that `write_hypnogram` wrote."""
    names = [fold(name).replace(" ", "_") for name in layout.names]
    if len(layout.rows) != len(hypnogram) or "onset" not in names:
        return hypnogram
    if not layout.mostly(names.index("onset"), parse_number):
        return hypnogram
    order = np.argsort(parse_numbers(layout.rows, names.index("onset"), "onset"))

    def numbers(index: int) -> Any:
        return np.array(parse_numbers(layout.rows, index, names[index]))[order]

    extras: dict[str, Any] = {}
    classes = {i: stage_of(name[2:]) for i, name in enumerate(names) if name.startswith("p_")}
    if 2 <= len(classes) <= 5 and set(classes.values()) == set(stage_labels(len(classes))):
        extras["classes"] = list(classes.values())
        extras["probabilities"] = np.column_stack([numbers(i) for i in classes])
    elif "scheme" in names and (size := key_of(layout.cells(names.index("scheme"))[0])) in [
        *"2345"
    ]:
        extras["classes"] = stage_labels(int(size))
    if "quality" in names and not layout.mostly(names.index("quality"), _as_word):
        extras["quality"] = numbers(names.index("quality"))
    return hypnogram.replace(**extras)


def _as_word(cell: str) -> str | None:
    return cell if parse_number(cell) is None else None
