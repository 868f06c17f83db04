"""WFDB records: a header, with any signal files and annotation files beside it."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_duration, check_number
from cardiosleep.core._types import FloatArray

from ._channels import N_EXCERPTS, UNKNOWN_DATE, UNKNOWN_DATE_NOTE, Channel, Choice, choose_signals
from ._files import SourceFile
from ._wfdb_annotations import Annotations, find_beats, find_stages, read_annotations

T = TypeVar("T")

# The annotation files that are looked for, with reviewed ones before a detector's.
_ANNOTATORS = {"beats": ("atr", "ecg", "qrsc", "qrs", "gqrs", "wqrs", "sqrs"), "stages": ("st",)}
_SUFFIXES = {".hea", ".dat", ".mat", *(f".{x}" for names in _ANNOTATORS.values() for x in names)}
_SAMPLE_BYTES: dict[str, float] = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}
_SAMPLE_BYTES |= {"212": 3 / 2, "310": 4 / 3, "311": 4 / 3}
_COMPRESSED = ("508", "516", "524")
_CHUNK_SAMPLES = 1 << 20


def find_header(path: Path) -> Path | None:
    """Return the header of the record that `path` names or belongs to, if there is one."""
    if not path.is_file():
        header = Path(f"{path}.hea")
    elif path.suffix in _SUFFIXES:
        header = path.with_suffix(".hea")
    else:
        return None
    return header if header.is_file() else None


@cache
def _import_wfdb() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of its own calls to pandas
        import wfdb
    return wfdb


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    """Turn whatever wfdb raises on a damaged file, which may be any exception, into ours."""
    try:
        yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{what} is not valid WFDB ({cause}). Copy it again.") from error


def read_header(path: Path) -> Any:
    """Return wfdb's description of a header file."""
    wfdb = _import_wfdb()
    with _blaming(path.name):
        return wfdb.rdheader(str(path.absolute().with_suffix("")))


@dataclass(frozen=True)
class _Segment:
    """A channel's part in one single-segment record."""

    header: SourceFile
    data: SourceFile
    record: str
    index: int
    first_frame: int
    n_frames: int
    frames_per_read: int | None

    def read(self, start: int, stop: int | None) -> FloatArray:
        """Return the samples of these frames."""
        record = _import_wfdb().rdrecord(
            self.record, sampfrom=start, sampto=stop, channels=[self.index], smooth_frames=False
        )
        return np.asarray(record.e_p_signal[0], dtype=np.float64)


@dataclass(frozen=True)
class _Loader:
    """Reads one channel, with NaN where no segment has it."""

    segments: tuple[_Segment, ...]
    samples_per_frame: int
    n_frames: int

    def __call__(self) -> FloatArray:
        samples = np.full(self.n_frames * self.samples_per_frame, np.nan)
        for segment in self.segments:
            step = segment.frames_per_read
            segment.header.check()
            with segment.data.unchanged(), _blaming("The signal file"):
                for start in range(0, segment.n_frames, step or segment.n_frames):
                    part = segment.read(
                        start, min(start + step, segment.n_frames) if step else None
                    )
                    at = (segment.first_frame + start) * self.samples_per_frame
                    samples[at : at + len(part)] = part
        return samples

    def excerpts(self) -> list[FloatArray]:
        """Return a few short stretches, evenly spread over the segments that allow it."""
        segments = [segment for segment in self.segments if segment.frames_per_read]
        found = []
        for place in np.arange(N_EXCERPTS if segments else 0) * len(segments) / N_EXCERPTS:
            segment = segments[int(place)]
            start = int(place % 1 * segment.n_frames)
            with _blaming("The signal file"):
                found.append(segment.read(start, min(start + 500, segment.n_frames)))
        return found


def read_wfdb(path: Path, choices: Mapping[str, Choice]) -> Recording:
    """Read the record whose header is `path`, leaving the samples on disk."""
    header = read_header(path)
    check_number("The sampling rate", header.fs, above=0)
    stated_s = (header.sig_len or 0) / header.fs
    check_duration("By its header, the recording", stated_s)
    with _blaming(path.name):
        channels, missing = _list_channels(path, header)
    absent = [f"The signal file {name} is not beside the header." for name in missing]
    try:
        signals, notes = choose_signals(channels, choices)
    except InputError as error:
        raise InputError(" ".join([*absent, str(error)])) from None
    notes += absent
    beats = _annotated("beats", find_beats, path, header, choices["beats"], notes)
    hypnogram = _annotated("stages", find_stages, path, header, choices["stages"], notes)
    if not signals and beats is None:
        remedy = "Put the record's files in one folder, or name its beat annotations with beats=."
        raise InputError(" ".join(["There is no usable channel and no beat.", *notes, remedy]))

    start_time = None
    if header.base_time is not None:
        start_time = datetime.combine(header.base_date or UNKNOWN_DATE, header.base_time)
        if header.base_date is None:
            notes.append(UNKNOWN_DATE_NOTE)
    return Recording(
        signals,
        {} if beats is None else {"beats": beats},
        hypnogram=None if hypnogram is None else hypnogram.replace(start_time=start_time),
        start_time=start_time,
        duration=stated_s if stated_s and (beats is None or beats.times[-1] <= stated_s) else None,
        notes=notes,
    )


def _annotated(
    kind: str,
    find: Callable[[Annotations], T | None],
    path: Path,
    header: Any,
    choice: Choice,
    notes: list[str],
) -> T | None:
    """Return what `find` gets from the named annotation file, or from the first usual one."""
    if choice is False:
        return None
    signal_files = getattr(header, "file_name", None) or ()
    for name in _ANNOTATORS[kind] if choice is None else [choice.lstrip(".")]:
        file = path.parent / f"{path.stem}.{name}"
        usable = file.is_file() and file.name not in signal_files
        if usable and (found := find(read_annotations(file, header.fs))) is not None:
            notes.append(f"{kind}: the annotations in {file.name}.")
            return found
    if choice is not None:
        beside = sorted(p.suffix[1:] for p in path.parent.iterdir() if p.stem == path.stem)
        raise InputError(
            f"{kind}={choice!r} is not an annotation file with {kind}. The record's files end "
            f"in {beside}."
        )
    return None


def _segments(path: Path, header: Any) -> Iterator[tuple[Path, Any, int]]:
    """Yield each single-segment record that has samples, with its header and first frame."""
    if not hasattr(header, "seg_name"):
        yield path, header, 0
        return
    first_frame = 0
    for name, n_frames in zip(header.seg_name, header.seg_len, strict=True):
        if n_frames and name != "~":
            part = path.parent / f"{name}.hea"
            if not part.is_file():
                raise InputError(f"The segment {part.name} is missing. Put it beside the header.")
            yield part, read_header(part), first_frame
        first_frame += n_frames


def _list_channels(path: Path, header: Any) -> tuple[list[Channel], list[str]]:
    """Return the channels whose files are there, and the names of the files that are not."""
    parts: dict[tuple[str, str, int, int], list[_Segment]] = defaultdict(list)
    missing: dict[str, None] = {}
    for segment_path, segment, first_frame in _segments(path, header):
        seen = Counter[str]()
        record = str(segment_path.parent.resolve() / segment_path.stem)
        for i, name in enumerate(segment.file_name or ()):
            label = (segment.sig_name[i] or "").strip()
            seen[label] += 1
            if not (path.parent / name).is_file():
                missing[name] = None
                continue
            data = SourceFile.of(path.parent / name)
            identity = label, segment.units[i] or "", segment.samps_per_frame[i] or 1, seen[label]
            size = _measure(segment, i, data)
            source = SourceFile.of(segment_path)
            parts[identity].append(_Segment(source, data, record, i, first_frame, *size))
    ends = [part.first_frame + part.n_frames for found in parts.values() for part in found]
    n_frames = max([header.sig_len or 0, *ends])
    return [
        Channel(
            label,
            unit,
            rate=header.fs * per_frame,
            n_samples=n_frames * per_frame,
            load=(load := _Loader(tuple(found), per_frame, n_frames)),
            excerpts=load.excerpts,
            n_gap_samples=(n_frames - sum(part.n_frames for part in found)) * per_frame,
        )
        for (label, unit, per_frame, _), found in parts.items()
    ], list(missing)


def _measure(header: Any, index: int, data: SourceFile) -> tuple[int, int | None]:
    """Return a signal file's number of frames, and how many to read at once (None for all)."""
    name, form = header.file_name[index], header.fmt[index]
    if form not in (*_SAMPLE_BYTES, *_COMPRESSED):
        raise InputError(f"{name} is in format {form}, which WFDB lacks. Copy the header again.")
    sharing = zip(header.file_name, header.samps_per_frame, strict=True)
    frame_samples = sum(count or 1 for file, count in sharing if file == name)
    n_frames = header.sig_len or 0
    present = n_frames if data.size else 0  # the size of a compressed file says no more
    if sample_bytes := _SAMPLE_BYTES.get(form):
        n_bytes = data.size - (header.byte_offset[index] or 0)
        present = int(n_bytes / sample_bytes + 1e-6) // frame_samples
    if present < max(n_frames, 1):
        raise InputError(
            f"{name} holds {max(present, 0):,} frames of the {n_frames:,} that the header "
            "announces. Copy it again."
        )
    # wfdb cannot start part-way in stored differences, nor in a record of unstated length.
    in_parts = n_frames and form != "8"
    return n_frames or present, max(1, _CHUNK_SAMPLES // frame_samples) if in_parts else None
