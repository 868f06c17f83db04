"""Hypnograms as CSV, BIDS events and EDF+ annotations."""

import csv
import math
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from cardiosleep.core import EPOCH_S, Hypnogram, InputError
from cardiosleep.core._stages import count_stages

from ._atomic import atomic_write
from ._channels import UNKNOWN_DATE
from ._edf_header import _MONTHS, has_signals
from ._files import PathLike, as_path

_NOT_WRITTEN = (".xlsx", ".xls", ".xml", ".json", ".bdf", ".st", ".hea")


def write_hypnogram(
    hypnogram: Hypnogram, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a hypnogram in a form that `read_hypnogram` reads back equal.

    CSV has one row for each epoch and the columns of `Hypnogram.columns`: ``onset`` in seconds,
    ``stage``, then any probabilities and ``quality``. A ``scheme`` column gives the number of
    stages if nothing else shows it, and ``clock`` each epoch's time if there is a start time.
    BIDS events add ``duration``. EDF+ holds the stages, their times and the start time only.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages.
    path : path-like
        The file: EDF+ if it ends in ``.edf``, BIDS events if in ``.tsv``, and otherwise CSV. It
        is replaced only once the new one is whole, and never if it is an EDF recording.
    inputs : iterable of path-like, default=()
        Further files that must not be replaced, under any name.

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
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise InputError(f"{path}: Hypnograms are not written as {suffix}. Use .csv, .tsv or .edf.")
    if has_signals(path):
        raise InputError(f"{path}: The output would replace a recording. Choose another name.")
    with atomic_write(
        path, inputs=[inputs] if isinstance(inputs, str | Path) else inputs
    ) as target:
        if suffix == ".edf":
            _write_annotations(hypnogram, target)
        else:
            _write_table(hypnogram, target, bids=suffix == ".tsv")


def _write_table(hypnogram: Hypnogram, path: Path, *, bids: bool) -> None:
    size = len(hypnogram)
    columns: dict[str, Any] = {"onset": None, "duration": [EPOCH_S] * size} if bids else {}
    columns |= {name: column.tolist() for name, column in hypnogram.columns().items()}
    if hypnogram.probabilities is None and len(hypnogram.classes) != count_stages(hypnogram.stages):
        columns["scheme"] = [len(hypnogram.classes)] * size
    if (start := hypnogram.start_time) is not None:
        columns["clock"] = [(start + timedelta(seconds=x)).isoformat() for x in columns["onset"]]

    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return value
        return "n/a" * bids if math.isnan(value) else repr(value).removesuffix(".0")

    rows = zip(*(map(cell, column) for column in columns.values()), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if bids else ",", lineterminator="\n")
        writer.writerows([columns, *rows])


def _write_annotations(hypnogram: Hypnogram, path: Path) -> None:
    """Write one data record. edfio would round onsets when the start has a fraction of a second."""
    start = hypnogram.start_time or datetime.combine(UNKNOWN_DATE, time())
    zero = Decimal(start.microsecond) / 1_000_000
    lists = [f"{zero:+f}\x14\x14\0"] + [
        f"{zero + Decimal(repr(onset)):+f}\x15{EPOCH_S:g}\x14Sleep stage {stage}\x14\0"
        for onset, stage in zip(hypnogram.onsets.tolist(), hypnogram.stages.tolist(), strict=True)
    ]
    record = "".join(lists)
    record += "\0" * (len(record) % 2)
    day = start.date() if 1985 <= start.year <= 2084 else UNKNOWN_DATE  # the years of EDF
    dated = "X" if day == UNKNOWN_DATE else f"{day:%d}-{_MONTHS[day.month - 1]}-{day.year}"
    header = (
        f"{0:<8}{'X X X X':<80}{f'Startdate {dated} X X X':<80}{day:%d.%m.%y}{start:%H.%M.%S}"
        f"{512:<8}{'EDF+C':<44}{1:<8}{0:<8}{1:<4}{'EDF Annotations':<104}"
        f"{-1:<8}{1:<8}{-32768:<8}{32767:<88}{len(record) // 2:<40}"
    )
    path.write_bytes((header + record).encode("ascii"))
