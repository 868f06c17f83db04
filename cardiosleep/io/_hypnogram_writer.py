"""Hypnograms as CSV, BIDS events and EDF+ annotations."""

import csv
import math
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from cardiosleep.core import EPOCH_S, Hypnogram, InputError
from cardiosleep.core._stages import count_stages

from ._atomic import atomic_write
from ._edf_header import has_signals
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
    import edfio

    if not len(hypnogram):
        raise InputError("The hypnogram has no epochs, which EDF+ cannot hold. Write it as CSV.")
    start = hypnogram.start_time
    dated = start is not None and 1985 <= start.year <= 2084  # the years that EDF can hold
    epochs = zip(hypnogram.onsets.tolist(), hypnogram.stages.tolist(), strict=True)
    edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date() if start and dated else None),
        starttime=start.time() if start else None,
        annotations=[edfio.EdfAnnotation(at, EPOCH_S, f"Sleep stage {x}") for at, x in epochs],
    ).write(path)
