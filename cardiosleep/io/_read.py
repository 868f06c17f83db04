"""The one entry point for recordings, which picks a reader by the file's content."""

from collections.abc import Mapping
from pathlib import Path

from cardiosleep.core import Hypnogram, InputError, Recording
from cardiosleep.core._checks import check_choice, check_number

from ._align import align_hypnogram
from ._channels import Choice, check_choices, refuse_choices
from ._codings import Coding, check_coding
from ._column_times import TIME_UNITS
from ._edf import read_edf, with_own_stages
from ._edf_header import is_edf
from ._files import PathLike, SourceFile, as_path, naming
from ._hypnogram import read_hypnogram
from ._polar import is_hrm, read_hrm
from ._recording_table import TableOptions, read_recording_table
from ._text import decode_text
from ._wfdb import find_header, read_wfdb

_SNIFF_BYTES = 4096


def read_recording(
    path: PathLike,
    *,
    ecg: Choice = None,
    effort: Choice = None,
    airflow: Choice = None,
    ppg: Choice = None,
    spo2: Choice = None,
    eeg: Choice = None,
    beats: Choice = None,
    stages: Choice = None,
    rr: Choice = None,
    heart_rate: Choice = None,
    time: Choice = None,
    time_unit: str | None = None,
    rate_hz: float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    hypnogram: PathLike | Hypnogram | None = None,
    coding: Coding = None,
    offset_s: float | None = None,
    subject: str | None = None,
) -> Recording:
    """Read EDF, EDF+, BDF, WFDB, Polar's .hrm, or a table of beats, heart rate or signals.

    Signals keep their native rates. Those of EDF and WFDB load on first use, so the file must stay
    in place. ECG is converted to mV and EEG to µV. `Recording.notes` says what was chosen.

    Parameters
    ----------
    path : path-like
        The file. A WFDB record is named by its header, with or without ``.hea``.
    ecg, effort, airflow, ppg, spo2, eeg : str or False, optional
        The label of the channel, or False to leave this kind out. By default the label that fits
        best is taken. Channels that share a label are ``"ECG#1"``, ``"ECG#2"`` and so on. In a
        table, ``"#1"`` is the first column.
    beats, stages : str or False, optional
        For WFDB, the extension of the annotation file, such as ``"atr"``, or False to read none.
        By default the usual extensions are tried. ``stages=False`` also skips those of EDF+.
        For a table, `beats` is the column of beat times.
    rr, heart_rate, time : str or False, optional
        A table's column of beat intervals, of beats per minute and of the rows' times, or False
        to use none. By default they are found by their names, or without a header by content.
    time_unit : {"s", "ms", "us", "ns", "min", "h"}, optional
        The unit of a table's times. By default what the header says, or else seconds.
    rate_hz : float, optional
        Rows per second in a table without times, or the rate of beat times that count samples.
    encoding, sheet : str, optional
        A table's code page and sheet, as for `read_hypnogram`.
    hypnogram : path-like or Hypnogram, optional
        Stages to use in place of any in the file, placed as by `align_hypnogram`.
    coding : str or dict, optional
        What the stage codes mean, as for `read_hypnogram`.
    offset_s : float, optional
        Seconds from the start of the recording to that of `hypnogram`, in place of their clocks.
    subject : str, optional
        Who was recorded. It is never taken from the file.

    Returns
    -------
    Recording
        Named after the file.

    Raises
    ------
    InputError
        If the file is missing, empty, damaged or of another kind, or has no usable channel.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "night.txt")
    ...     _ = path.write_text("1000\\n750\\n1250\\n")
    ...     read_recording(path).beats.tolist()
    [0.0, 1.0, 1.75, 3.0]
    """
    choices = {"ecg": ecg, "effort": effort, "airflow": airflow, "ppg": ppg, "spo2": spo2}
    choices |= {"eeg": eeg, "beats": beats, "stages": stages}
    choices |= {"rr": rr, "heart_rate": heart_rate, "time": time}
    path = as_path(path)
    with naming(path):
        check_choices(choices)
        check_choice("time_unit", time_unit, (None, *TIME_UNITS))
        if rate_hz is not None:
            check_number("rate_hz", rate_hz, at_least=1e-6)
        check_coding(coding)
        if hypnogram is not None:
            choices["stages"] = False
        elif offset_s is not None:
            raise InputError("offset_s places the stages of hypnogram=. Give both or neither.")
        header = find_header(path)
        options = TableOptions(rate_hz, time_unit, encoding, sheet)
        recording = _read(header or path, header is not None, choices, options, coding)
    name = Path((header or path).name.removesuffix(".gz")).stem
    recording = recording.replace(name=name, subject=subject)
    if hypnogram is None:
        return recording
    if not isinstance(hypnogram, Hypnogram):
        hypnogram = read_hypnogram(hypnogram, coding, encoding=encoding)
    return align_hypnogram(recording, hypnogram, offset_s=offset_s)


def _read(
    path: Path, is_wfdb: bool, choices: Mapping[str, Choice], options: TableOptions, coding: Coding
) -> Recording:
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    if not (is_wfdb or SourceFile.of(path).size):
        raise InputError("The file is empty. Copy or export it again.")
    with path.open("rb") as file:
        start = file.read(_SNIFF_BYTES)
    edf = is_edf(start) and b"\r" not in start[:88]
    if not (is_wfdb or edf or is_hrm(start)):
        if "\0" in decode_text(start) and not start.startswith((b"PK", b"\x1f\x8b", b"\xd0\xcf")):
            raise InputError(
                "Its content is not EDF, EDF+, BDF, text, xlsx or part of a WFDB record with a "
                ".hea file. Export it as one of these, or use Recording.from_arrays."
            )
        return read_recording_table(path, choices, options)
    refuse_choices(choices, ("rr", "heart_rate", "time"), "a file that is not a table")
    if options.rate_hz or options.time_unit:
        raise InputError("The file states its own rates. Leave rate_hz and time_unit out.")
    if is_wfdb:
        return read_wfdb(path, choices)
    if not edf:
        return read_hrm(path, choices)
    recording = read_edf(path, choices)
    return with_own_stages(recording, path, coding) if choices["stages"] is None else recording
