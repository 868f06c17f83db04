"""A table of measurements as named columns, below any titles."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cardiosleep.core import InputError
from cardiosleep.core._types import FloatArray, IntArray

from ._text import (
    MAX_TEXT_BYTES,
    MISSING,
    Row,
    Table,
    decode_text,
    parse_clock,
    parse_dates,
    parse_number,
    parse_numbers,
    read_bytes,
    read_table,
    split_table,
)

MAX_PLAIN_BYTES = 1_000_000_000
MINUTES_SECONDS = re.compile(r"(\d{1,5}):([0-5]\d[.,]\d{1,9})", re.ASCII)

_HEAD_LINES = 200
_BULK_BYTES = 1 << 15  # from here on, pandas parses a table that is regular
_UNIT = re.compile(r"[(\[]?([muµμn]?[vs]|sec(onds)?|bpm|%|nu|l/\w+|mmhg|h+:mm\S*( \S+)?)[)\]]?")


@dataclass(frozen=True)
class Columns:
    """Columns by position. `names` are empty without a header, and `lines` number the rows."""

    names: list[str]
    preamble: list[str]
    lines: IntArray
    head: list[Row]  # the first rows, or without `bulk` all of them
    bulk: Any = None

    def label(self, index: int) -> str:
        """Return what a column is called in arguments: its name, or ``#1`` for the first."""
        name = self.names[index]
        return name if name and self.names.count(name) == 1 else f"#{index + 1}"

    def find(self, argument: str, name: str) -> int:
        """Return the column that an argument names, with or without its unit."""
        labels = [self.label(i) for i in range(len(self.names))]
        forms = [
            [form.casefold().strip() for form in (x, split_unit(x)[0], f"#{i + 1}")]
            for i, x in enumerate(self.names)
        ]
        found = [i for i, x in enumerate(forms) if name.casefold().strip() in x]
        if name in labels:
            return labels.index(name)
        if len(found) != 1:
            raise InputError(f"{argument}={name!r} is not one column. Choose from {labels}.")
        return found[0]

    def first(self, index: int) -> str:
        """Return the first cell of a column that is not missing."""
        cells = (row.cell(index) for row in self.head)
        return next((cell for cell in cells if cell.lower() not in MISSING), "")

    def has_numbers(self, index: int) -> bool:
        """Tell whether any cell of a column is a number."""
        if self.bulk is not None and self.bulk[index].dtype.kind in "iuf":
            return bool(self.bulk[index].notna().any())
        return any(parse_number(cell) is not None for cell in set(self.cells(index)))

    def cells(self, index: int) -> list[str]:
        """Return a column as text."""
        if self.bulk is None:
            return [row.cell(index) for row in self.head]
        return [str(cell).strip() for cell in self.bulk[index].tolist()]

    def numbers(self, index: int) -> FloatArray:
        """Return a column as a new array, with NaN for a missing number."""
        if self.bulk is not None and self.bulk[index].dtype.kind in "iuf":
            values = self.bulk[index].to_numpy(dtype=np.float64, copy=True)
            values[np.isinf(values)] = np.nan
        else:
            cells = zip(self.lines.tolist(), self.cells(index), strict=True)
            rows = [Row(line, (cell,)) for line, cell in cells]
            values = np.array(parse_numbers(rows, 0, "value"))
        if (huge := np.abs(values) > 1e30).any():
            raise InputError(f"Line {self.lines[huge][0]} has a number over 1e30. Correct it.")
        return values


def split_unit(name: str) -> tuple[str, str]:
    """Return a heading without its unit, and the unit, as in ``ECG [mV]`` or ``ibi_s``."""
    found = re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]", name) or re.fullmatch(
        r"(.+?)(?:[ _/.]| in )([muµμn]?[vs]|m?secs?|(?:milli)?seconds|min|minutes|hours|bpm|%)",
        name,
        re.IGNORECASE,
    )
    return (found[1], found[2].strip()) if found else (name, "")


def read_columns(
    path: Path, is_known: Callable[[str], bool], encoding: str | None, sheet: str | None
) -> tuple[Columns, str | None]:
    """Return the columns and their delimiter. `is_known` tells the names that mark a header."""
    raw = read_bytes(path, MAX_PLAIN_BYTES)
    if len(raw) > _BULK_BYTES and (found := _read_regular(raw, is_known, encoding)):
        return found
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(
            f"Text over {MAX_TEXT_BYTES:,} bytes must be a regular UTF-8 table, without blank "
            "lines or comments among its rows. Save it so, or as EDF."
        )
    table = read_table(path, encoding, sheet, lambda row: any(map(is_known, row.cells)))
    return _arrange(table, is_known), table.delimiter


def _read_regular(
    raw: bytes, is_known: Callable[[str], bool], encoding: str | None
) -> tuple[Columns, str | None] | None:
    """Parse a long table with pandas, if every line is a row and the first ones read as ours."""
    import pandas as pd

    head = raw[: 1 << 20].split(b"\n", _HEAD_LINES)[:-1]
    if b"\0" in raw or len(head) < _HEAD_LINES:
        return None
    table = split_table(decode_text(b"\n".join(head), encoding))
    columns = _arrange(table, is_known)
    width, skipped = len(columns.names), int(columns.lines[0]) - 1
    numeric = [i for i in range(width) if parse_number(columns.first(i)) is not None]
    comma = any("," in row.cell(i) for row in columns.head for i in numeric)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # rows that are too long
            warnings.simplefilter("error", pd.errors.DtypeWarning)  # text among numbers
            bulk = pd.read_csv(
                io.BytesIO(raw),
                sep={None: "\x1f", " ": r"\s+"}.get(table.delimiter, table.delimiter),
                decimal="," if comma else ".",
                header=None,
                names=range(width),
                index_col=False,
                skiprows=skipped,
                skipinitialspace=True,
                na_values=sorted(MISSING),
                encoding_errors="replace",
            )
    except (ValueError, OverflowError, Warning):
        return None
    n_lines = raw.count(b"\n") + 1 - raw[-4096:].count(b"\n") + raw[-4096:].rstrip().count(b"\n")
    if skipped + len(bulk) != n_lines or any(bulk[i].dtype.kind not in "iuf" for i in numeric):
        return None
    lines = np.arange(len(bulk)) + skipped + 1
    whole = Columns(columns.names, columns.preamble, lines, columns.head, bulk)
    for i in numeric:
        ours = columns.numbers(i)
        if not np.allclose(ours, whole.numbers(i)[: len(ours)], 1e-14, 0, equal_nan=True):
            return None
    return whole, table.delimiter


def _is_value(cell: str) -> bool:
    cell = cell.strip("'[]")
    return parse_number(cell) is not None or bool(
        parse_clock(cell) or parse_dates(cell) or MINUTES_SECONDS.fullmatch(cell)
    )


def _arrange(table: Table, is_known: Callable[[str], bool]) -> Columns:
    """Tell the titles, the header and any row of units from the rows of values."""
    rows = table.rows
    if len(rows) == 1 and len(rows[0].cells) > 3 and all(map(parse_number, rows[0].cells)):
        rows = [Row(rows[0].line, (cell,)) for cell in rows[0].cells]  # a list on one line
    elif rows and rows[0].cells == ("", "0"):  # how pandas saves a series without a name
        rows = [Row(row.line, (row.cell(1),)) for row in rows[1:]]
    top = [_headings(row, table.delimiter) for row in rows[:_HEAD_LINES]]
    filled = [sum(map(_is_value, cells)) for cells in top]
    if not any(filled):
        raise InputError(
            "Its content is not EDF, EDF+, BDF, part of a WFDB record with a .hea file, or a "
            "table of numbers. Check that it has rows, or use Recording.from_arrays."
        )
    # A setting such as "Pulse alarm,120" is no header, and neither is a row with a remark.
    scores = [
        sum(map(is_known, cells)) * (not n or (not _is_value(cells[-1]) and len(cells[0]) > 9 > n))
        for cells, n in zip(top, filled, strict=True)
    ]
    for i in range(1, len(top)):
        scores[i] *= not (scores[i - 1] and _is_units(top[i]))
    start = next((i for i in range(len(top) - 1) if filled[i] and _alike(top[i : i + 3])), None)
    start = next(i for i, n in enumerate(filled) if n) if start is None else start
    best = max(scores[: start + 1])
    at = max(i for i in range(start + 1) if scores[i] == best) if best else None
    if at is None:
        start = next(i for i, cells in enumerate(top) if i == start or all(map(_is_value, cells)))
        if start and not _is_title(top[start - 1], len(top[start])):
            at = start - 1
    names = [] if at is None else top[at]
    preamble = [*table.comments, *rows[: start if at is None else at]]
    body = rows[start if at is None else at + 1 :]
    if at is None and table.comments:  # numpy.savetxt writes the header as a comment
        last = [row for row in table.comments if row.line < body[0].line][-1:]
        cells = [x.strip() for row in last for x in row.cells[0].split(table.delimiter or "\n")]
        names = cells if len(cells) == len(body[0].cells) and any(map(is_known, cells)) else []
    if at is not None:
        body = [row for row in body if row.cells != rows[at].cells]
        units = _headings(body[0], None) if body else []
        if _is_units(units):
            units += [""] * len(names)
            names = [
                f"{x} [{u.strip('()[]')}]" if u.strip("-") and not split_unit(x)[1] else x
                for x, u in zip(names, units, strict=False)
            ]
            body = body[1:]
    if not body:
        raise InputError("It has a header and no rows. Export it again.")
    names, body = _fit_header(names, body, table.delimiter)
    lines = np.array([row.line for row in body])
    return Columns(names, [" ".join(row.cells) for row in preamble], lines, body)


def _is_units(cells: Sequence[str]) -> bool:
    known = [_UNIT.fullmatch(x.lower()) or x[0] + x[-1] in ("()", "[]") for x in cells if x]
    return any(known) and not any(map(_is_value, cells))


def _alike(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether rows start with the same kind of cell and have values, as a table's do."""
    return len({_is_value(cells[0]) for cells in rows}) == 1 and all(
        any(map(_is_value, cells)) and (_is_value(cells[0]) or cells[0] in ("", rows[-1][0]))
        for cells in rows
    )


def _headings(row: Row, delimiter: str | None) -> list[str]:
    cells: list[str] = []
    for cell in row.cells:
        if delimiter == " " and cells and cell[:1] in ("(", "["):
            cells[-1] += f" {cell}"
        else:
            cells.append(" ".join(cell.strip("'").split()))
    return cells


def _is_title(cells: Sequence[str], width: int) -> bool:
    text = " ".join(cells)
    if len(cells) != width or any(map(_is_value, cells)):
        return width > 1 or len(cells) > 1
    return bool(re.search("[:=]", text)) or (width == 1 and len(text.split()) > 2)


def _fit_header(
    names: list[str], body: list[Row], delimiter: str | None
) -> tuple[list[str], list[Row]]:
    """Mend a header that is narrower than its rows, or refuse it."""
    width = max(len(row.cells) for row in body)
    if width == 2 and len(names) < 2 and _is_one_number(body, delimiter, bool(names)):
        return names or [""], [Row(row.line, (str(delimiter).join(row.cells),)) for row in body]
    if names and width == len(names) + 1:  # R and pandas leave row numbers without a name
        first, last = ("".join(row.cells[i] for row in body[:3]) in ("012", "123") for i in (0, -1))
        names = [*names, ""] if last else ["", *names] if first else names
    usual = len(names) or max(len(row.cells) for row in body[:2])
    if width > usual:
        line = next(row.line for row in body if len(row.cells) > usual)
        raise InputError(
            f"Line {line} has more than the table's {usual} cell(s). Name every column in a "
            "header, and use a decimal point if commas part the cells."
        )
    return names or [""] * width, body


def _is_one_number(body: Sequence[Row], delimiter: str | None, named: bool) -> bool:
    """Tell whether what was split at a comma or space is one number, as in ``0,85``."""
    pattern = {",": r"-?\d*(,\d+(e[+-]?\d+)?)?", " ": r"\d+([.,]\d+)?|\d \d{3}([.,]\d+)?"}
    if delimiter not in pattern or not all(
        re.fullmatch(pattern[delimiter], delimiter.join(row.cells), re.ASCII | re.IGNORECASE)
        for row in body
    ):
        return False
    if named or any(len(row.cells) == 1 or re.match(r"0\d", row.cells[1]) for row in body):
        return True
    return bool((np.diff([parse_number(row.cells[0]) or 0 for row in body]) <= 0).any())
