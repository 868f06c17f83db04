"""Stages in a table: plain lists, BIDS events and the exports of scoring software."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cardiosleep.core import Hypnogram, InputError, stage_labels

from ._codings import Coding, Meanings, check_coding, find_legend, key_of, stage_of
from ._scoring import Scoring, to_hypnogram
from ._table_layout import Layout, find_layout, is_count, role_of
from ._table_times import add_times
from ._text import (
    Row,
    Table,
    decode_text,
    fold,
    parse_clock,
    parse_number,
    parse_numbers,
    read_bytes,
)

_AUTOMATIC = re.compile(r"\b(ai|auto\w*|pred\w*|algo\w*|model)\b")
_LABEL_LENGTH = re.compile(
    r"(?:\brate|epoch\w*[ _]?(?:length|duration|size|lange)?(?: ?[(\[]s\w*[)\]])?) ?[:=][ ,]*"
    r"(\d+(?:\.\d+)?) ?(?:s|secs?|seconds?)?$|\bper (\d+(?:\.\d+)?) ?s(?:ec|\b)"
    r"|\b(\d+(?:\.\d+)?)[ -]?s(?:ec(?:ond)?s?)? epochs",
    re.IGNORECASE | re.MULTILINE,
)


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
    layout = find_layout(table, given, column)
    sidecar = _read_sidecar(path)
    legends = [_levels(sidecar.get(name)) for name in layout.names]
    stage = _stage_column(layout, given, legends, column)
    legend = find_legend([*layout.preamble, layout.names[stage]]) | legends[stage]
    scoring = Scoring(layout.cells(stage), legend=legend, lines=[r.line for r in layout.rows])
    if not any(scoring.labels):
        raise InputError("Its column of stages is empty. Name another with column=.")
    if stated := _LABEL_LENGTH.search("\n".join(layout.preamble)):
        scoring.label_s = float(stated[1] or stated[2] or stated[3]) or None
    add_times(scoring, layout, stage, epoch_s)
    if scoring.onsets is None and scoring.epochs is None:
        _account_for_blanks(scoring, table, given, losses)
    return _with_extras(to_hypnogram(scoring, coding, epoch_s, losses), layout)


def may_hold_stages(row: Row) -> bool:
    """Tell a row of a workbook's scoring from one of its notes."""
    if all(parse_number(cell) is not None for cell in row.cells if cell):
        return True
    return any(stage_of(cell) or fold(cell) in ("stage", "sleep stage") for cell in row.cells)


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
    layout: Layout, given: Meanings, legends: Sequence[Meanings], column: str | int | None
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
    free = [i for i in everything if role_of(names[i]) in (None, "stage", "label")]
    words = [i for i in everything if any(stage_of(x) not in (None, "?") for x in values[i])]
    words += [
        i
        for i in free
        if i not in words
        and any(given.get(key_of(x)) for x in values[i] if parse_number(x) is None)
    ]
    titled = [i for i in everything if role_of(names[i]) == "stage" or legends[i]]
    found = found or [i for i in words if i in titled] or words or titled or layout.having("label")
    if not found:
        found = [i for i in free if any(values[i]) and not layout.mostly(i, parse_clock)]
        small = [i for i in found if all(abs(parse_number(x) or 0) < 10 for x in values[i])]
        found = [i for i in small if not is_count(layout.cells(i))] or small or found[-1:]
    found = [i for i in found if not _AUTOMATIC.search(fold(names[i]))] or found
    # Noxturnal too can repeat the current stage, in a column called Sleep.
    found = [i for i in found if fold(names[i]) != "sleep"] or found
    readings = {tuple(stage_of(x) or x for x in layout.cells(i)) for i in found}
    if len(readings) != 1:
        cause = "Several columns may hold" if found else "No column seems to hold"
        options = [names[i] or i for i in found or everything]
        raise InputError(f"{cause} the stages. Name one of {options} with column=.")
    return found[0]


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


def _with_extras(hypnogram: Hypnogram, layout: Layout) -> Hypnogram:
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
