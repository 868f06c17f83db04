"""Where the data of a table of stages begin, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from cardiosleep.core import InputError

from ._codings import Meanings, key_of, stage_of
from ._text import (
    MISSING,
    Row,
    Table,
    fold,
    parse_clock,
    parse_number,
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


@dataclass
class Layout:
    """The rows of data, the names of their columns (empty if none) and the text around them."""

    rows: list[Row]
    names: list[str]
    preamble: list[str]

    def cells(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def having(self, *roles: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if role_of(name) in roles]

    def mostly(self, index: int, parse: Callable[[str], object]) -> bool:
        cells = [x for x in self.cells(index)[:200] if x.lower() not in MISSING]
        return 2 * sum(parse(x) not in (None, ()) for x in cells) > len(cells)


def role_of(name: str) -> str | None:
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
    named = sum(bool(role_of(cell)) for cell in row.cells if cell not in values)
    return named > max(1, len(values)) and all(map(stage_of, values))


def _first_data_row(rows: Sequence[Row], given: Meanings, least: int) -> int:
    top = rows[:_MAX_PREAMBLE]
    # Facts such as "Age,41" look like data, but come before a clear header.
    header = next((i for i, row in enumerate(top) if _is_header(row, given)), 0)
    if header and any(len(row.cells) >= len(top[header].cells) > 2 for row in top[:header]):
        header = 0
    if any(stage_of(cell) for row in top[:header] for cell in row.cells[1:]):
        header = 0
    if least == 1 and not header:
        # An empty cell is a missing label, but not above the column's name.
        words = takewhile(lambda row: not any(_is_value(x, given) for x in row.cells), top)
        header = next((i for i, row in enumerate(words) if role_of(row.cell(0)) == "stage"), 0)
    found = (i for i in range(header, len(top)) if _is_data(top[i], given, least))
    return next(found, int(any(map(role_of, rows[0].cells)) and len(rows) > 1))


def find_layout(table: Table, given: Meanings, column: str | int | None) -> Layout:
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
        sum(bool(role_of(cell)) or cell == column for cell in row.cells) * (len(row.cells) >= least)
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
        header = (
            tuple(names) if len(names) == len(body[0].cells) and all(map(role_of, names)) else ()
        )
    if least == 1:
        # An unknown label must not pass for a title: to drop it would shift all the others.
        seen = Counter(row.cells for row in rows)
        body = [row for row in titles if _like_a_label(row, seen[row.cells] > 1)] + body
    body = [row for row in body if row.cells != header]
    width = max([len(header), *(len(row.cells) for row in body)])
    if width > _MAX_COLUMNS or not body:
        raise InputError("It is not a table of stages. Give one row for each epoch or change.")
    preamble = [", ".join(row.cells) for row in (*table.comments[:_MAX_PREAMBLE], *above)]
    return Layout(body, [*header, *[""] * (width - len(header))], preamble)


def _like_a_label(row: Row, recurs: bool) -> bool:
    return bool(re.fullmatch(r"\w[^:=]*" if recurs else r"\w\S{0,11}(?<!:)", row.cells[0]))


def is_count(cells: Sequence[str]) -> bool:
    """Tell whether cells are whole numbers that rise, mostly by one."""
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(cells)]
    return all(step > 0 for step in steps) and 2 * steps.count(1) > len(steps)
