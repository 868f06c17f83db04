"""Tables as CSV or Parquet."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cardiosleep.core import InputError
from cardiosleep.io._atomic import atomic_write

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_table_path(path: Path) -> None:
    """Refuse a name that is not that of a table."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path}: Tables are written as .csv or .parquet. Use one of those.")


def write_table(table: "pd.DataFrame", path: Path, inputs: Iterable[Path] = ()) -> None:
    """Write a table without its index. In CSV, text that looks like a formula gets a ``'``."""
    check_table_path(path)
    with atomic_write(path, inputs=inputs) as target:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(target, index=False)
        else:
            texts = {
                name: table[name].map(_as_text) for name in table.select_dtypes(exclude="number")
            }
            table.assign(**texts).to_csv(target, index=False, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
