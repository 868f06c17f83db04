"""The one entry point for recordings, which picks a reader by the file's content."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

from cardiosleep.core import Hypnogram, InputError, Recording

from ._align import align_hypnogram
from ._channels import Choice
from ._codings import Coding, check_coding
from ._edf import read_edf, with_own_stages
from ._edf_header import is_edf
from ._files import PathLike, SourceFile, as_path, naming
from ._hypnogram import read_hypnogram
from ._rr import is_rr_list, read_rr_list
from ._wfdb import find_header, read_wfdb

_Reader: TypeAlias = Callable[[Path, Mapping[str, Choice]], Recording]

_SNIFF_BYTES = 1 << 16
# Each single-file format: its name, a test of the first bytes, its reader. The first to fit wins.
_FORMATS: tuple[tuple[str, Callable[[bytes], bool], _Reader], ...] = (
    ("EDF, EDF+, BDF", is_edf, read_edf),
    ("a list of RR intervals", is_rr_list, read_rr_list),
)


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
    hypnogram: PathLike | Hypnogram | None = None,
    coding: Coding = None,
    offset_s: float | None = None,
    subject: str | None = None,
) -> Recording:
    """Read an EDF, EDF+ or BDF file, a WFDB record or a list of RR intervals.

    Signals keep their native rates and load on first use, so the file must stay in place. ECG
    is converted to mV and EEG to µV. `Recording.notes` says which channels were chosen.

    Parameters
    ----------
    path : path-like
        The file. A WFDB record is named by its header, with or without ``.hea``.
    ecg, effort, airflow, ppg, spo2, eeg : str or False, optional
        The label of the channel, or False to leave this kind out. By default the label that fits
        best is taken. Channels that share a label are ``"ECG#1"``, ``"ECG#2"`` and so on.
    beats, stages : str or False, optional
        For WFDB, the extension of the annotation file, such as ``"atr"``, or False to read none.
        By default the usual extensions are tried. ``stages=False`` also skips those of EDF+.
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
    path = as_path(path)
    with naming(path):
        for kind, choice in choices.items():
            if not (choice is None or choice is False or isinstance(choice, str)):
                raise InputError(f"{kind} must be a name, None or False, not {choice!r:.60}.")
        check_coding(coding)
        if hypnogram is not None:
            choices["stages"] = False
        elif offset_s is not None:
            raise InputError("offset_s places the stages of hypnogram=. Give both or neither.")
        header = find_header(path)
        reader = read_wfdb if header else _find_reader(path)
        recording = reader(header or path, choices)
        if reader is read_edf and choices["stages"] is None:
            recording = with_own_stages(recording, path, coding)
    recording = recording.replace(name=(header or path).stem, subject=subject)
    if hypnogram is None:
        return recording
    if not isinstance(hypnogram, Hypnogram):
        hypnogram = read_hypnogram(hypnogram, coding)
    return align_hypnogram(recording, hypnogram, offset_s=offset_s)


def _find_reader(path: Path) -> _Reader:
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    if not SourceFile.of(path).size:
        raise InputError("The file is empty. Copy or export it again.")
    with path.open("rb") as file:
        start = file.read(_SNIFF_BYTES)
    for _, fits, reader in _FORMATS:
        if fits(start):
            return reader
    raise InputError(
        f"Its content is not {', '.join(name for name, *_ in _FORMATS)} or part of a WFDB record "
        "with a .hea file. Export it as one of these, or use Recording.from_arrays."
    )
