"""A night as one HTML page."""

from collections.abc import Iterable
from pathlib import Path

from cardiosleep import __version__
from cardiosleep.core import Hypnogram, InputError, Recording
from cardiosleep.core._clock import Moment, clock_at, format_time, to_span
from cardiosleep.datasets._simulate import SIMULATED
from cardiosleep.io._align import align_hypnogram
from cardiosleep.io._atomic import atomic_write
from cardiosleep.io._channels import UNKNOWN_DATE
from cardiosleep.io._edf_header import has_signals
from cardiosleep.io._files import PathLike, as_path

from ._html import page, tag
from ._signal_sections import recording_section, signal_section
from ._sleep_sections import agreement_section, headline, length, stages_section, statistics_section
from ._statistics import check_hypnogram, span

_NOT_MEDICAL = (
    "For research. cardiosleep is not a medical device: its stages are estimates, which often "
    "differ from an expert's scoring of the EEG. Do not use them to diagnose or treat anyone."
)


def write_report(
    recording: Recording,
    hypnogram: Hypnogram,
    path: PathLike,
    *,
    reference: Hypnogram | None = None,
    lights_off: Moment | None = None,
    lights_on: Moment | None = None,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write a night's stages, statistics and signal quality as one self-contained HTML page.

    The page needs no network and no script. It shows the recording's name, subject and date.

    Parameters
    ----------
    recording : Recording
        The night. If its signal has no beats yet, the default detector finds those to show.
    hypnogram : Hypnogram
        Its stages, with times from the recording's time 0.
    path : path-like
        The file. It is replaced only once the new one is whole, and never if it is an EDF
        recording.
    reference : Hypnogram, optional
        A scorer's stages to compare with, such as ``recording.hypnogram``. If they have a start
        time of their own, `align_hypnogram` places them.
    lights_off, lights_on : float, datetime or time, optional
        The ends of the time in bed, as for `sleep_statistics`.
    inputs : iterable of path-like, default=()
        Further files that must not be replaced, under any name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> night = Recording.from_arrays(beats=range(90), name="nap")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "nap.html")
    ...     write_report(night, Hypnogram(["W", "N1", "N2"]), path)
    ...     "<h1>Sleep report: nap</h1>" in path.read_text(encoding="utf-8")
    True
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"recording must be a Recording, not {type(recording).__name__}. Pass the recording, "
            "the hypnogram and the path, in that order."
        )
    check_hypnogram("hypnogram", hypnogram)
    if not len(hypnogram):
        raise InputError(f"{recording.title}: The hypnogram has no epoch. A report needs one.")
    start = recording.start_time or hypnogram.start_time
    if hypnogram.start_time not in (None, start):
        raise InputError(
            f"{recording.title} starts at {start} and the hypnogram at {hypnogram.start_time}. "
            "Place it with cardiosleep.io.align_hypnogram."
        )
    hypnogram = hypnogram.replace(start_time=start)
    if reference is not None:
        check_hypnogram("reference", reference)
        if reference.start_time not in (None, start):
            recording = align_hypnogram(recording.replace(start_time=start), reference)
            reference = recording.hypnogram
    bed = to_span(lights_off, lights_on, start, span(hypnogram))
    path = as_path(path)
    if has_signals(path):
        raise InputError(f"{path}: The output would replace a recording. Choose another name.")
    protected = [inputs] if isinstance(inputs, str | Path) else inputs
    with atomic_write(path, inputs=protected) as target:
        target.write_bytes(_render(recording, hypnogram, reference, bed).encode())


def _render(
    recording: Recording,
    hypnogram: Hypnogram,
    reference: Hypnogram | None,
    bed: tuple[float, float],
) -> str:
    name = recording.name or recording.subject
    title = f"Sleep report: {name}" if name else "Sleep report"
    parts = [
        tag("h1", title),
        tag("p", " · ".join(_facts(recording, hypnogram, bed)), "quiet"),
        tag("p", _NOT_MEDICAL, "notice"),
        *([tag("p", SIMULATED, "notice")] if SIMULATED in recording.notes else []),
        *headline(hypnogram, bed),
        *stages_section(hypnogram, reference, bed),
        *statistics_section(hypnogram, reference, bed),
        *([] if reference is None else agreement_section(hypnogram, reference)),
        *signal_section(recording, hypnogram),
        *recording_section(recording),
        tag("p", f"Made by cardiosleep {__version__}, which is not a medical device.", "quiet"),
    ]
    return page(title, parts)


def _facts(recording: Recording, hypnogram: Hypnogram, bed: tuple[float, float]) -> list[str]:
    facts, start = [], hypnogram.start_time
    if recording.name and recording.subject not in (None, recording.name):
        facts.append(f"Subject {recording.subject}")
    if start is not None and start.date() != UNKNOWN_DATE:
        facts.append(clock_at(start, bed[0]).date().isoformat())
    off, on = (format_time(start, end) for end in bed)
    if bed != span(hypnogram):
        facts.append(f"In bed from {off} to {on}" + " after the start" * (start is None))
        return [*facts, f"{length(recording.duration / 60)} recorded"]
    if start is not None:
        facts.append(f"{off} to {on}")
    return [*facts, f"{length((bed[1] - bed[0]) / 60)}, all counted as time in bed"]
