"""EDF, EDF+ and BDF recordings.

The records are read here, a few megabytes at a time, because one channel must load without the
others and the gaps of EDF+D must stay gaps. The tests compare the samples with edfio's.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiosleep.core import UNSCORED, InputError, Recording
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray

from ._channels import (
    N_EXCERPTS,
    UNKNOWN_DATE,
    UNKNOWN_DATE_NOTE,
    Channel,
    Choice,
    choose_signals,
    refuse_choices,
)
from ._codings import Coding, interpret
from ._edf_header import MISSING_VALUE, Header, SignalHeader, read_header
from ._files import SourceFile, decode, warn_of_loss
from ._scoring import Scoring, to_hypnogram

_CHUNK_BYTES = 1 << 20
_SEEK_BYTES = 1 << 14  # skipping this much of each record is quicker than reading it
_JITTER_S = 1e-3  # exporters round the time stamps of records
_TIME_STAMP = re.compile(rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])")
_ANNOTATION_LIST = re.compile(
    rb"(?<![^\0])([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14+([^\0\x14][^\0]*)"
)


@dataclass(frozen=True)
class _Column:
    """Where one signal's bytes lie in each data record."""

    source: SourceFile
    start: int
    width: int
    stride: int

    @classmethod
    def of(cls, source: SourceFile, header: Header, signal: SignalHeader) -> "_Column":
        width = signal.samples_per_record * header.sample_bytes
        return cls(source, header.header_bytes + signal.first_byte, width, header.record_bytes)

    def chunks(self, records: range) -> Iterator[NDArray[np.uint8]]:
        """Yield consecutive records as arrays of shape (n_records, width)."""
        skip = self.stride - self.width >= _SEEK_BYTES
        step = self.width if skip else self.stride
        per_chunk = max(1, _CHUNK_BYTES // step)
        with self.source.path.open("rb", buffering=0) as file:
            for at in range(0, len(records), per_chunk):
                some = records[at : at + per_chunk]
                rows = np.empty((len(some), step), dtype=np.uint8)
                whole = rows.reshape(-1)[: rows.size - step + self.width]
                for record, buffer in zip(some, rows if skip else [whole], strict=False):
                    file.seek(self.start + record * self.stride)
                    if file.readinto(buffer.data) != len(buffer):
                        raise InputError("The file ends early. Check that it is whole.")
                yield rows[:, : self.width]


@dataclass(frozen=True)
class _Loader:
    """Reads one channel. Each run of records without a gap is (records, first sample)."""

    column: _Column
    sample_bytes: int
    calibration: tuple[float, float]
    marks_missing: bool
    runs: tuple[tuple[range, int], ...]
    n_samples: int

    def __call__(self) -> FloatArray:
        gain, offset = self.calibration
        with self.column.source.unchanged():
            samples = np.full(self.n_samples, np.nan)
            for records, at in self.runs:
                for rows in self.column.chunks(records):
                    digital = _integers(rows, self.sample_bytes)
                    part = samples[at : at + len(digital)]
                    np.multiply(digital, gain, out=part)
                    part += offset
                    if self.marks_missing:
                        part[digital == MISSING_VALUE] = np.nan
                    at += len(digital)
        return samples

    def excerpts(self) -> list[FloatArray]:
        """Return a few single records, evenly spread."""
        size = self.column.width // self.sample_bytes
        chosen = np.unique(np.linspace(0, self.runs[-1][0].stop - 1, N_EXCERPTS).astype(int))
        runs = tuple((range(x, x + 1), i * size) for i, x in enumerate(chosen.tolist()))
        return np.split(replace(self, runs=runs, n_samples=size * len(runs))(), len(runs))


def _integers(rows: NDArray[np.uint8], sample_bytes: int) -> NDArray[np.signedinteger]:
    raw = rows.ravel()
    if sample_bytes == 2:
        return raw.view("<i2")
    padded = np.zeros((len(raw) // 3, 4), dtype=np.uint8)
    padded[:, 1:] = raw.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def read_edf(path: Path, choices: Mapping[str, Choice]) -> Recording:
    """Read an EDF, EDF+ or BDF file, leaving the samples on disk."""
    refuse_choices(choices, ("beats", "stages"), "an EDF file")
    source = SourceFile.of(path)
    with path.open("rb") as file:
        header = read_header(file)
    notes: list[str] = []
    n_records = _count_records(source, header, notes)
    first_onset, runs = _find_runs(source, header, n_records)
    if len(runs) > 1:
        gaps_s = runs[-1][1] - runs[-1][0].start * float(header.record_s)
        notes.append(f"The recording pauses {len(runs) - 1} time(s), for {gaps_s:g} s of NaN.")

    described = [s for s in header.signals if s.samples_per_record and not s.is_annotations]
    channels = [_channel(source, header, signal, runs) for signal in described]
    signals, chosen = choose_signals(channels, choices)
    if not signals:
        raise InputError(" ".join(["There is no usable channel.", *chosen]))
    used = {signal.label.rsplit("#", 1)[0] for signal in signals.values()}
    notes += [
        f"{signal.label!r} has no valid calibration, so its samples are the stored integers."
        for signal in described
        if signal.calibration is None and signal.label in used
    ]
    start_time = _start_time(header, first_onset, notes)
    return Recording(signals, start_time=start_time, notes=chosen + notes)


def read_edf_scoring(path: Path, *, whole: bool = True) -> Scoring:
    """Return the annotations, timed from the first data record. `whole` refuses a cut-off file."""
    source = SourceFile.of(path)
    with path.open("rb") as file:
        header = read_header(file, need_signals=False)
    n_records = (source.size - header.header_bytes) // header.record_bytes
    if whole:
        check_duration("By its header, the file", float(header.n_records * header.record_s))
        if n_records < max(header.n_records, 1):
            raise InputError("The file is cut off, so stages may be missing. Copy it again.")
    records = range(min(n_records, header.n_records) if header.n_records > 0 else n_records)
    labels, onsets, durations, zero = [], [], [], None
    for signal in header.signals:
        if not (signal.is_annotations and signal.samples_per_record):
            continue
        for rows in _Column.of(source, header, signal).chunks(records):
            raw = re.sub(rb"\0\0+", b"\0", np.pad(rows, ((0, 0), (0, 1))).tobytes())
            if zero is None:
                stamp = _TIME_STAMP.match(raw)
                keeps_time = stamp and raw.startswith(b"\x14\x14", stamp.end())
                zero = Decimal(stamp[0].decode() if stamp and keeps_time else 0)
            for onset, duration, texts in _ANNOTATION_LIST.findall(raw):
                for text in filter(None, texts.split(b"\x14")):
                    labels.append(decode(text).split("@@")[0].strip())
                    onsets.append(float(Decimal(onset.decode()) - zero))
                    durations.append(float(duration or 0))
    return Scoring(labels, onsets, durations, start_time=_start_time(header, float(zero or 0), []))


def with_own_stages(recording: Recording, path: Path, coding: Coding) -> Recording:
    """Add the stages among a file's annotations. A fault in them costs only the stages."""
    recording, loss = with_stages_among(recording, read_edf_scoring(path, whole=False), coding)
    if loss:
        warn_of_loss(path, loss)
    return recording


def with_stages_among(
    recording: Recording, scoring: Scoring, coding: Coding
) -> tuple[Recording, str]:
    """Return the recording with any stages among annotations, and what to warn of."""
    notes: list[str] = []
    try:
        meanings = interpret(set(scoring.labels), coding, {})
        staged = [
            i for i, x in enumerate(scoring.labels) if meanings.get(x) not in (None, UNSCORED)
        ]
        timed = scoring.durations is not None and any(scoring.durations[i] for i in staged)
        # A technician's remarks, such as "awake", are no scoring.
        if not timed and len(staged) < 10 and not any("stage" in x.lower() for x in meanings):
            return recording, ""
        scoring.start_time = recording.start_time
        recording = recording.replace(hypnogram=to_hypnogram(scoring, coding, None, notes))
    except InputError as error:
        notes = [f"Its stages are left out, as stages=False does without a warning. {error}"]
    found = [] if recording.hypnogram is None else ["stages: the file's own annotations."]
    return recording.replace(notes=[*recording.notes, *found, *notes]), " ".join(notes)


def _count_records(source: SourceFile, header: Header, notes: list[str]) -> int:
    """Return the number of records to read, which the size of the file bounds."""
    present, rest = divmod(source.size - header.header_bytes, header.record_bytes)
    claimed = header.n_records if header.n_records > 0 else present + bool(rest)
    check_duration("By its header, the recording", float(claimed * header.record_s))
    if not present:
        raise InputError(
            f"It holds no whole data record of {header.record_bytes:,} bytes. Copy or export the "
            "file again."
        )
    if claimed == present + 1:
        notes.append("The last data record is cut off, and is left out.")
    elif claimed != present:
        note = (
            f"The header announces {claimed} data records and the file holds {present}. Only the "
            f"first {float(min(claimed, present) * header.record_s):g} s are read."
        )
        notes.append(warn_of_loss(source.path, note))
    return min(claimed, present)


def _find_runs(
    source: SourceFile, header: Header, n_records: int
) -> tuple[float, list[tuple[range, float]]]:
    """Return the first record's time stamp, and each unbroken run with its onset after that."""
    everything = range(n_records)
    record_s = float(header.record_s)
    clock = next((s for s in header.signals if s.is_annotations and s.samples_per_record), None)

    def stamps(records: range) -> FloatArray:
        if clock is None:
            return np.full(len(records), np.nan)
        chunks = _Column.of(source, header, clock).chunks(records)
        found = (_TIME_STAMP.match(row.tobytes()) for rows in chunks for row in rows)
        return np.array([float(match[0]) if match else np.nan for match in found])

    if not header.discontinuous:
        # Some exporters mark a paused recording as continuous. Its last stamp gives it away.
        first, last = stamps(everything[:1])[0], stamps(everything[-1:])[0]
        if not last - first > (n_records - 0.5) * record_s:
            return float(np.nan_to_num(first)), [(everything, 0.0)]
    onsets = stamps(everything)
    pauses = np.diff(onsets) - record_s
    if np.isnan(onsets).any() or (pauses < -_JITTER_S).any():
        raise InputError(
            "The recording is discontinuous, but the time stamps of its records are missing or "
            "overlap, so the gaps cannot be placed. Export the file again."
        )
    check_duration("With its gaps, the recording", onsets[-1] - onsets[0] + record_s)
    edges = [0, *(np.flatnonzero(pauses > _JITTER_S) + 1).tolist(), n_records]
    runs = [(range(a, b), float(onsets[a] - onsets[0])) for a, b in pairwise(edges)]
    return float(onsets[0]), runs


def _channel(
    source: SourceFile, header: Header, signal: SignalHeader, runs: list[tuple[range, float]]
) -> Channel:
    rate = float(signal.samples_per_record / header.record_s)
    placed, end = [], 0
    for records, onset in runs:
        start = max(end, round(onset * rate))
        placed.append((records, start))
        end = start + len(records) * signal.samples_per_record
    load = _Loader(
        _Column.of(source, header, signal),
        header.sample_bytes,
        signal.calibration or (1.0, 0.0),
        signal.marks_missing,
        tuple(placed),
        end,
    )
    unit = signal.unit if signal.calibration else ""
    n_gap_samples = end - runs[-1][0].stop * signal.samples_per_record
    return Channel(
        signal.label,
        unit,
        rate,
        end,
        load,
        signal.transducer,
        n_gap_samples,
        excerpts=load.excerpts,
    )


def _start_time(header: Header, first_onset: float, notes: list[str]) -> datetime | None:
    clock = header.start_clock
    # Midnight on no date is how a file says that it has no start time.
    if clock is not None and (header.start_date or clock != time()):
        with suppress(OverflowError):
            start = datetime.combine(header.start_date or UNKNOWN_DATE, clock)
            start += timedelta(seconds=first_onset)
            if header.start_date is None:
                notes.append(UNKNOWN_DATE_NOTE)
            return start
    notes.append("The file has no valid start time.")
    return None
