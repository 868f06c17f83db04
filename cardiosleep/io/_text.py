"""Text and tables as people, Windows and spreadsheets save them: cells, numbers and clocks."""

import codecs
import csv
import gzip
import math
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cardiosleep.core import InputError

from ._files import SourceFile

MAX_TEXT_BYTES = 100_000_000
DAY_S = 86400.0
# What spreadsheets, R and BIDS write in a cell that has no value, in lower case.
MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "-", "--", "."))

_MAX_CELLS = 20_000_000
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a")) | {0xA0: " ", 0x202F: " ", 0x2212: "-"}
_INVISIBLE |= {0xFEE0 + ord(x): x for x in "0123456789.:-()[]%"}  # their full-width forms
_WINDOWS_1252 = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|#{3}[,;\t]|[,;\t])")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '\u2019])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
    r"|([.,])\d{3}(?:(?:\2\d{3})+|(?:\2\d{3})*(?!\2)[.,]\d+))"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})"
_CLOCK = re.compile(
    rf"(?:(?P<date>{DATE})(?:t|,? +| - ))?(?P<h>\d{{1,3}})"
    r"(?::(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|\.(?P<m2>\d\d)\.(?P<s2>\d\d(?:[.,]\d+)?))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_TIME_THEN_DATE = re.compile(rf"(\d\d?:[\d:.]+(?: ?[ap]m)?),? ({DATE})", re.ASCII | re.IGNORECASE)
# Between spaces, a date stays with its time and a stage with its number.
_SPACED_CELL = re.compile(
    rf'"[^"]*"|(?:{DATE} )?\d\d?:\d\d\S*(?: [ap]m\b)?'
    r"|(?:sleep )?(?:stage|stade|stadium|stadio|fase) (?:n?\d|w|r|rem|\?)(?: sleep)?(?!\S)|\S+",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """A line that has content: its number from 1, and its trimmed cells."""

    line: int
    cells: tuple[str, ...]

    def cell(self, index: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """All rows, with any titles and header still among them, and the ``#`` comments."""

    rows: list[Row]
    comments: list[Row]
    delimiter: str | None = None


class Clock(NamedTuple):
    """Seconds after midnight, with every date that the text can mean."""

    seconds: float
    dates: tuple[date, ...] = ()
    zone: timezone | None = None


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """Return the content of a file that is small enough to be parsed whole, unpacking gzip."""
    size = SourceFile.of(path).size
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    try:
        if packed:
            with gzip.open(path) as unpacked:
                size = unpacked.seek(limit + 1)  # which counts the bytes without keeping them
        if size > limit:
            raise InputError(f"It is over the limit of {limit:,} bytes for text. Split it.")
        if not size:
            raise InputError("The file is empty. Copy or export it again.")
        return gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"It is a damaged gzip file ({error}). Copy it again.") from None


def decode_text(raw: bytes, encoding: str | None = None) -> str:
    """Decode by byte order mark, else as `encoding`, or as UTF-16, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(raw[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeError:
        text = _decode_legacy(raw.removeprefix(codecs.BOM_UTF8))
    except (LookupError, TypeError):
        raise InputError(f"encoding={encoding!r} is not known. Use one such as 'cp1251'.") from None
    return text.translate(_INVISIBLE).rstrip("\0")


def _decode_legacy(raw: bytes) -> str:
    """Decode Windows-1252, or UTF-8 that has a few such bytes. Different names stay different."""
    text = raw.decode("utf-8", errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 3 * strays:
        return text.translate({0xDC00 + byte: x for byte, x in _WINDOWS_1252.items()})
    return raw.decode("latin-1").translate(_WINDOWS_1252)


def looks_garbled(text: str) -> bool:
    """Tell whether text seems to be of another code page than the Windows-1252 it was read as."""
    return any(
        set(run) <= set(_WINDOWS_1252.values()) for run in re.findall(r"[^\0-\x7f]{3,}", text)
    )


def read_table(
    path: Path,
    encoding: str | None = None,
    sheet: str | None = None,
    fits: Callable[[Row], bool] = bool,
) -> Table:
    """Read delimited text, or of an xlsx workbook the named sheet or the one with a fitting row."""
    raw = read_bytes(path)
    if raw.startswith(b"PK\3\4"):
        return _read_workbook(path, sheet, fits)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an xls or encrypted workbook. Save it as plain xlsx or CSV.")
    return split_table(decode_text(raw, encoding))


def split_table(text: str) -> Table:
    """Split text at tabs, semicolons, commas, bars or spaces, whichever most lines have."""
    if "\0" in text:
        raise InputError("It is not text. Export it as CSV.")
    lines, comments, delimiter = [], [], None
    for number, line in _lines(text):
        bare = line.strip(' \t",;')
        if stated := re.fullmatch(r'"?sep=(.)"?', line, re.IGNORECASE):
            delimiter = stated[1]
        elif bare.startswith(("#", "//", "%", "*D")) and not _SHEET_ERROR.match(bare):
            comments.append(Row(number, (bare.lstrip("#/%* "),)))
        elif line.strip() == '""':  # how a table of one column has an empty cell
            lines.append((number, "n/a"))
        elif bare:
            lines.append((number, re.sub(r"\s# .*", "", line)))
    delimiter = delimiter or _find_delimiter([line for _, line in lines[-500:]])
    return Table(_rows((n, _split(line, delimiter, n)) for n, line in lines), comments, delimiter)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those of a quoted cell that has line breaks."""
    lines = re.split(r"\r*\n|\r", text)
    at = 0
    while at < len(lines):
        end = at
        if lines[at].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[at]):
            later = range(at + 1, min(at + 20, len(lines)))
            end = next((i for i in later if lines[i].count('"') % 2), at)
        yield at + 1, " ".join(lines[at : end + 1])
        at = end + 1


def _rows(numbered: Iterable[tuple[int, Iterable[str]]]) -> list[Row]:
    rows = []
    for line, raw in numbered:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, tuple(cells)))
    return rows


def _find_delimiter(lines: Sequence[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    spaced = [_SPACED_CELL.findall(line) for line in lines]
    numeric = sum(len(c) > 1 and any(x[0].isdigit() for x in c) for c in spaced)
    for mark in "\t;,|":
        count = sum(mark in line.rstrip(mark) for line in bare)
        # A table outlasts a long preamble, so its last lines decide too.
        if count and (2 * count >= len(bare) or all(mark in x.rstrip(mark) for x in bare[-2:])):
            decimal = all(
                len(c) > 1 and _NUMBER.fullmatch(c[0]) for c in spaced[-20:][1:] or spaced
            )
            loose = any(re.search(r"(?<!\d),|,(?!\d)", line) for line in bare[-20:])
            loose = loose or bool(re.match(DATE, bare[-1], re.IGNORECASE))
            return " " if mark == "," and decimal and not loose else mark
    return " " if 2 * numeric > len(lines) else None


def _split(line: str, delimiter: str | None, number: int) -> list[str]:
    if delimiter is None:
        return [line.strip(' \t",;')]
    if delimiter == " ":
        cells = [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        while len(cells) > 2 and cells[0][:1].isdigit() and "".join(cells[-2:]).isalpha():
            cells[-2:] = [" ".join(cells[-2:])]
        return cells
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise InputError(f"Line {number} is not valid CSV ({error}). Export it again.") from None


def _read_workbook(path: Path, sheet: str | None, fits: Callable[[Row], bool]) -> Table:
    import openpyxl

    tables, n_cells = {}, 0
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not needed
            _check_archive(zipfile.ZipFile(file))
            for page in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                page.reset_dimensions()
                numbered = []
                for line, values in enumerate(page.iter_rows(values_only=True), start=1):
                    if (n_cells := n_cells + len(values) + 10) > _MAX_CELLS:
                        raise InputError("It has too many cells. Save the table alone as CSV.")
                    numbered.append((line, [_cell_text(value) for value in values]))
                if rows := _rows(numbered):
                    tables[page.title] = rows
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl may raise anything on a damaged file
        raise InputError(f"It is not a valid xlsx workbook ({error}). Save it again.") from None
    if sheet is None and len(tables) > 1:
        tables = {name: rows for name, rows in tables.items() if any(map(fits, rows))} or tables
    if sheet not in tables and (sheet is not None or len(tables) > 1):
        raise InputError(f"It has the sheets {list(tables)}. Keep one, or name it with sheet=.")
    rows = tables[sheet] if sheet else next(iter(tables.values()), [])
    comments = [row for row in rows if row.cells[0].startswith("# ")]
    return Table([row for row in rows if not row.cells[0].startswith("# ")], comments)


def _check_archive(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
        raise InputError(f"It unpacks to over {MAX_TEXT_BYTES:,} bytes. Save the table as CSV.")
    if any(b"<!ENTITY" in archive.read(m).replace(b"\0", b"") for m in archive.infolist()):
        raise InputError("It declares XML entities, which are not expanded. Save it as CSV.")


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day, past midnight
        value = value.time()
    return "" if value is None else str(value).translate(_INVISIBLE)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Return the words and numbers of a name in lower case, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+|\?", "".join(filter(_is_base, letters))))


def _is_base(letter: str) -> bool:
    return not unicodedata.combining(letter)


def parse_number(text: str) -> float | None:
    """Return a finite number with a decimal point or comma, or None if the text is not one."""
    if len(text) > 40:
        return None
    if not _NUMBER.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1] or grouped[2], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def parse_numbers(rows: Sequence[Row], index: int, what: str) -> list[float]:
    """Return a column of numbers, with NaN for a missing one.

    The mark in ``1,230`` separates thousands if the column's other numbers are whole and under
    1000 or use the other mark for decimals, and separates decimals if any of them does.
    """
    texts = [row.cell(index) for row in rows]
    doubtful = [_THOUSANDS_OR_DECIMALS.fullmatch(text) for text in texts]
    sure = [text for text, match in zip(texts, doubtful, strict=True) if not match]
    decimal = {match[1] for text in sure if (match := re.search(r"([.,])\d*$", text))}
    long = any(re.match(r"[+-]?\d{4}", text) for text in sure)
    marked = [match[0] for match in doubtful if match]
    # Decimals that all end in zero would have been trimmed, like those of the whole numbers.
    padded = len(marked) > 2 and any(map(str.isdigit, sure)) and all(x[-1] == "0" for x in marked)
    values = []
    for row, text, match in zip(rows, texts, doubtful, strict=True):
        if match and match[1] not in decimal and not long:
            if padded or decimal:
                text = text.replace(match[1], "")
            elif match[1] == "," and any(map(str.isdigit, sure)):
                raise InputError(
                    f"Line {row.line}: the comma in the {what} {text!r} may mark thousands or "
                    "decimals. Save the numbers without thousands marks and with a decimal point."
                )
        if (value := parse_number(text)) is None and text.lower() not in MISSING:
            raise InputError(
                f"Line {row.line}: the {what} {text[:40]!r} is not a number. Correct the line."
            )
        values.append(math.nan if value is None else value)
    return values


@lru_cache(maxsize=256)
def parse_dates(text: str) -> tuple[date, ...]:
    """Return what a date means with the day first and with the month first, or () if neither.

    Where only one reading is possible or usual, it stands in both places.
    """
    if not re.fullmatch(DATE, text, re.IGNORECASE | re.ASCII):
        return ()
    a, b, c = re.findall(r"\w+", text.lower())
    if a.isalpha() or b.isalpha():
        name, day = (a, b) if a.isalpha() else (b, a)
        orders = [(c, str(_MONTHS.index(name[:3]) + 1), day)] if name[:3] in _MONTHS else []
    elif len(a) == 4:
        orders = [(a, b, c)]
    else:
        orders = [(c, b, a)] if "." in text else [(c, b, a), (c, a, b)]
    found = []
    for year, month, day in orders:
        with suppress(ValueError):
            full = int(year) if len(year) > 2 else 1985 + (int(year) - 85) % 100
            found += [date(full, int(month), int(day))] if 1000 < full < 9000 else []
    return (found[0], found[-1]) if found else ()


def parse_clock(text: str) -> Clock | None:
    """Return a time of day with any date and zone, or None if the text is not one."""
    if len(text) <= 60 and (reverse := _TIME_THEN_DATE.fullmatch(text)):
        text = f"{reverse[2]} {reverse[1]}"
    if len(text) > 60 or not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(match["h"]), int(match["m"] or match["m2"])
    second = float((match["s"] or match["s2"] or "0").replace(",", "."))
    dates = parse_dates(match["date"]) if match["date"] else ()
    if minute > 59 or second > 60 or (match["date"] and not dates) or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    zone = None
    if match["zone"]:
        digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
        offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        if offset.days:
            return None
        zone = timezone(-offset if match["zone"][0] == "-" else offset)
    return Clock(3600 * hour + 60 * minute + second, dates, zone)


def serial_as_text(days: float) -> str:
    """Return a spreadsheet's count of days as a date and time, or under 2 as a time of day."""
    moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * DAY_S, 1))
    return str(moment.time() if days < 2 else moment)


def clock_seconds(clocks: Sequence[Clock], no_date: date) -> tuple[datetime, list[float]]:
    """Return the first clock's time, and the seconds from it to each.

    Of day first and month first, the reading that spans less time is taken. The day is `no_date`
    if both fit or none is given. Without dates, each time is within 12 hours of the one before.
    """
    first = clocks[0]
    shifts = [c.zone.utcoffset(None).total_seconds() if c.zone else 0.0 for c in clocks]
    times = [c.seconds - z - first.seconds + shifts[0] for c, z in zip(clocks, shifts, strict=True)]
    day = no_date
    if all(clock.dates for clock in clocks):
        days = [[(c.dates[i] - first.dates[i]).days for c in clocks] for i in (0, 1)]
        spans = [max(counts) - min(counts) for counts in days]
        best = spans.index(min(spans))
        times = [t + DAY_S * n for t, n in zip(times, days[best], strict=True)]
        if spans[0] != spans[1] or first.dates[0] == first.dates[1]:
            day = first.dates[best]
    else:
        if len(set(first.dates)) == 1:
            day = first.dates[0]
        for i in range(1, len(times)):
            times[i] -= DAY_S * round((times[i] - times[i - 1]) / DAY_S)
    start = datetime.combine(day, time(), first.zone) + timedelta(seconds=first.seconds)
    return start, [round(t, 6) for t in times]
