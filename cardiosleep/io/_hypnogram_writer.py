"""Hypnograms as CSV."""

import csv
import math

from cardiosleep.core import Hypnogram, InputError

from ._atomic import atomic_write
from ._files import PathLike


def write_hypnogram(hypnogram: Hypnogram, path: PathLike) -> None:
    """Write a hypnogram as CSV, with a header and one row for each epoch.

    The columns are those of `Hypnogram.columns`: ``onset`` in seconds, ``stage``, then any
    probabilities and ``quality``. Numbers read back exactly, and NaN is an empty cell.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages.
    path : path-like
        The file, which is replaced only once the new one is whole.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stages.csv")
    ...     write_hypnogram(Hypnogram(["W", "N1"]), path)
    ...     path.read_text().split()
    ['onset,stage', '0,W', '30,N1']
    """
    if not isinstance(hypnogram, Hypnogram):
        raise InputError(f"Expected a Hypnogram, not {type(hypnogram).__name__}. Wrap the labels.")
    columns = hypnogram.columns()
    rows = zip(*(map(_cell, column.tolist()) for column in columns.values()), strict=True)
    with atomic_write(path) as target, target.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
