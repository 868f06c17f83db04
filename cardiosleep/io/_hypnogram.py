"""The one entry point for hypnograms, which picks a reader by the file's content."""

from datetime import datetime
from pathlib import Path

from cardiosleep.core import Hypnogram, InputError
from cardiosleep.core._checks import MAX_DURATION_S, check_number

from ._channels import UNKNOWN_DATE
from ._codings import Coding, check_coding
from ._edf import read_edf_scoring
from ._edf_header import is_edf
from ._files import PathLike, SourceFile, as_path, naming, warn_of_loss
from ._hypnogram_table import may_hold_stages, read_stage_table
from ._hypnogram_xml import read_xml_scoring
from ._scoring import Scoring, to_hypnogram
from ._text import decode_text, read_bytes, read_table
from ._wfdb import read_header
from ._wfdb_annotations import find_stages, read_annotations


def read_hypnogram(
    path: PathLike,
    coding: Coding = None,
    *,
    column: str | int | None = None,
    epoch_s: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Hypnogram:
    """Read sleep stages from EDF+, WFDB, XML, delimited text or xlsx.

    Other events in the file are passed over, gaps are ``?``, and labels of another length become
    30 s epochs. To put the stages on a recording's clock, use `align_hypnogram`.

    Parameters
    ----------
    path : path-like
        The file: EDF+ or WFDB annotations, NSRR or Profusion XML, BIDS events, an export of
        RemLogic, Noxturnal or DOMINO, or any table with one label a row or with times.
    coding : str or dict, optional
        What numbers mean, if neither the file nor its sidecar says: "yasa", "profusion", "nsrr",
        "rk", "ucddb", "dreams", "boas", "walch", "isruc" or "dynamo". A dict gives the stage of
        each number or unknown label, or None for one that is not a stage.
    column : str or int, optional
        The name of the column of stages, or its position from 0, if several could be meant.
    epoch_s : float, optional
        The length in seconds of a label that has no duration. By default what the file states or
        its times show, and otherwise 30 (5 for "dreams").
    sheet : str, optional
        The sheet of a workbook that has several.
    encoding : str, optional
        The code page of text that is neither Unicode nor Windows-1252.

    Returns
    -------
    Hypnogram
        Its `onset` is the time of the first epoch, and its `start_time` the clock at time 0 if
        the file has one. A time of day without a sure date is put on 1985-01-01.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the argument that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stages.csv")
    ...     _ = path.write_text("onset,duration,stage\\n0,60,0\\n90,30,4\\n")
    ...     read_hypnogram(path, coding="yasa").stages.tolist()
    ['W', 'W', '?', 'R']
    """
    path = as_path(path)
    losses: list[str] = []
    with naming(path):
        check_coding(coding)
        if epoch_s is not None:
            check_number("epoch_s", epoch_s, above=0, at_most=MAX_DURATION_S)
        if not path.exists():
            raise InputError("There is no such file. Check the path.")
        SourceFile.of(path)
        with path.open("rb") as file:
            start = file.read(4096)
        text = decode_text(start, encoding)
        if is_edf(start) and len(start) >= 256 and b"\r" not in start[:88]:
            hypnogram = to_hypnogram(read_edf_scoring(path), coding, epoch_s, losses)
        elif path.suffix in (".hea", ".st") or ("\0" in text and _has_header(path)):
            hypnogram = _read_wfdb(path, coding, epoch_s, losses)
        elif text.lstrip().startswith("<") and not text.lstrip().startswith("<NA>"):
            scoring = read_xml_scoring(decode_text(read_bytes(path), encoding))
            hypnogram = to_hypnogram(scoring, coding, epoch_s, losses)
        else:
            table = read_table(path, encoding, sheet, may_hold_stages)
            hypnogram = read_stage_table(table, path, coding, column, epoch_s, losses)
    if losses:
        warn_of_loss(path, " ".join(losses))
    return hypnogram


def _has_header(path: Path) -> bool:
    return path.suffix != ".xlsx" and path.with_suffix(".hea").is_file()


def _read_wfdb(path: Path, coding: Coding, epoch_s: float | None, losses: list[str]) -> Hypnogram:
    rate = start = None
    if _has_header(path):
        header = read_header(path.with_suffix(".hea"))
        check_number("The sampling rate", rate := header.fs, above=0)
        if header.base_time is not None:
            start = datetime.combine(header.base_date or UNKNOWN_DATE, header.base_time)
    annotations = read_annotations(path.with_suffix(".st") if path.suffix == ".hea" else path, rate)
    if coding is None and epoch_s is None:
        try:
            if (hypnogram := find_stages(annotations)) is not None:
                return hypnogram.replace(start_time=start)
        except InputError:
            pass  # the general reader below reads it, or names the argument that is needed
    notes = {i: note.split() for i, note in annotations.notes.items() if note[:2].strip("# ")}
    notes = {i: words for i, words in notes.items() if words}
    # The CAP Sleep Database follows the stage with its duration.
    durations = [float(w[1]) if w[1:] and w[1].isdecimal() else 0.0 for w in notes.values()]
    onsets = annotations.times[list(notes)].tolist()
    scoring = Scoring([words[0] for words in notes.values()], onsets, durations, start_time=start)
    return to_hypnogram(scoring, coding, epoch_s, losses)
