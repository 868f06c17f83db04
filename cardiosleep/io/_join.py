"""Several files of one night as one recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from cardiosleep.core import Events, InputError, Recording, Signal
from cardiosleep.core._checks import check_duration, check_number
from cardiosleep.core._keys import digest
from cardiosleep.core._types import FloatArray

from ._channels import MAX_GAP_SAMPLES, UNKNOWN_DATE
from ._files import PathLike
from ._read import read_recording
from ._text import DAY_S

_SLACK_S = 2.0  # clocks in headers are whole seconds
_REMEDY = "Give each part's start in seconds with offsets_s="


def join_recordings(
    parts: Iterable[Recording | PathLike],
    *,
    offsets_s: Sequence[float] | None = None,
    name: str | None = None,
) -> Recording:
    """Join the files of one night, such as a CPAP machine's sessions and an oximeter's log.

    Time 0 is the start of the earliest part. A signal is NaN where no part has it, and stays on
    disk until it is used.

    Parameters
    ----------
    parts : iterable of Recording or path-like
        In any order. Read a file first if it needs arguments. Parts with the same kind of channel
        must follow one another, at one rate and in one unit. At most one may have a hypnogram.
    offsets_s : sequence of float, optional
        When each part starts, in seconds on any one clock. By default their start times decide,
        and a time of day without a date is put within 12 hours of the others.
    name : str, optional
        By default that of the earliest part.

    Returns
    -------
    Recording

    Examples
    --------
    >>> flow = Recording.from_arrays(airflow=([1.0, 2.0], 1))
    >>> join_recordings([flow, flow], offsets_s=[0, 3]).signals["airflow"].samples.tolist()
    [1.0, 2.0, nan, 1.0, 2.0]
    """
    if isinstance(parts, str) or not isinstance(parts, Iterable) or not (given := list(parts)):
        raise InputError("parts must be a list of recordings or paths, with at least one.")
    nights = [x if isinstance(x, Recording) else read_recording(x) for x in given]
    offsets = _by_clock(nights) if offsets_s is None else _as_given(offsets_s, len(nights))
    placed = [(x - min(offsets), night) for x, night in zip(offsets, nights, strict=True)]
    placed.sort(key=lambda pair: pair[0])
    duration = max(at + night.duration for at, night in placed)
    check_duration("From the first part to the last, the recording", duration)
    _check_company(placed)

    signals = {
        kind: _join_signals(
            kind, [(at, x, x.signals[kind]) for at, x in placed if x.has(kind)], duration
        )
        for kind in dict.fromkeys(kind for _, x in placed for kind in x.signals)
    }
    events = {
        kind: _join_events(kind, [(at, x, x.events[kind]) for at, x in placed if x.has(kind)])
        for kind in dict.fromkeys(kind for _, x in placed for kind in x.events)
    }
    clocks = [x.start_time - timedelta(seconds=at) for at, x in placed if x.start_time]
    start = min(clocks, key=lambda x: abs(x.year - UNKNOWN_DATE.year) <= 1, default=None)
    scored = [(at, x.hypnogram) for at, x in placed if x.hypnogram is not None]
    subjects = sorted({x.subject for x in nights if x.subject is not None})
    if len(scored) > 1:
        raise InputError("Several parts have a hypnogram. Read all but one with stages=False.")
    if len(subjects) > 1:
        raise InputError(f"The parts are of the subjects {subjects}. Join those of one person.")
    return Recording(
        signals,
        events,
        hypnogram=next((x.replace(onset=x.onset + at, start_time=start) for at, x in scored), None),
        subject=subjects[0] if subjects else None,
        name=name or placed[0][1].name,
        start_time=start,
        covariates={key: value for x in nights for key, value in x.covariates.items()},
        duration=duration,
        notes=[
            note
            for at, x in placed
            for note in (f"{x.title} is joined from {at:g} to {at + x.duration:g} s.", *x.notes)
        ],
    )


def _as_given(offsets_s: Sequence[float], n_parts: int) -> list[float]:
    if not isinstance(offsets_s, Sequence | np.ndarray) or len(offsets_s) != n_parts:
        raise InputError(f"offsets_s must be a list of {n_parts} numbers, one for each part.")
    for offset in offsets_s:
        check_number("Each of offsets_s", offset)
    return [float(offset) for offset in offsets_s]


def _by_clock(nights: Sequence[Recording]) -> list[float]:
    starts: list[datetime] = []
    for night in nights:
        if night.start_time is None:
            raise InputError(f"{night.title} has no start time. {_REMEDY}.")
        starts.append(night.start_time)
    if len({x.utcoffset() is None for x in starts}) > 1:
        raise InputError(f"Some clocks have a time zone and some have none. {_REMEDY}.")
    dated = [x for x in starts if x.date() != UNKNOWN_DATE]
    zero = min(dated, default=starts[0])
    offsets = [(x - zero).total_seconds() for x in starts]
    return [
        offset if start in dated else (offset + DAY_S / 2) % DAY_S - DAY_S / 2
        for start, offset in zip(starts, offsets, strict=True)
    ]


def _check_company(placed: Sequence[tuple[float, Recording]]) -> None:
    """Refuse devices that never ran together, as when one's clock was not set."""
    spans: dict[str, tuple[float, float]] = {}
    for at, night in placed:
        for kind in (*night.signals, *night.events):
            spans[kind] = spans.get(kind, (at,))[0], at + night.duration
    early, late = min(spans, key=lambda k: spans[k][1]), max(spans, key=lambda k: spans[k][0])
    if (apart := spans[late][0] - spans[early][1]) > 0:
        raise InputError(
            f"{late} starts {apart:g} s after {early} ends. Check that the parts belong together "
            f"and that the devices' clocks were set. {_REMEDY}."
        )


def _overlap(kind: str, first: Recording, second: Recording, seconds: float) -> InputError:
    return InputError(
        f"{first.title} and {second.title} both have {kind} for {seconds:g} s. Read one with "
        f"{kind}=False, or leave it out. If the clocks are wrong, pass offsets_s=."
    )


@dataclass(frozen=True)
class _Loader:
    """Lays signals out by their first sample."""

    pieces: tuple[tuple[int, Signal], ...]
    n_samples: int

    def __call__(self) -> FloatArray:
        samples = np.full(self.n_samples, np.nan)
        for at, signal in self.pieces:
            samples[at : at + len(signal)] = signal.samples
        return samples


def _join_signals(
    kind: str, parts: Sequence[tuple[float, Recording, Signal]], duration: float
) -> Signal:
    first = parts[0][2]
    for (at, night, signal), (later, other, following) in pairwise(parts):
        units = {signal.unit.casefold(), following.unit.casefold()} - {""}
        if (shared := min(at + signal.duration - later, following.duration)) > _SLACK_S:
            raise _overlap(kind, night, other, shared)
        if abs(following.rate - first.rate) * following.duration > 1 or len(units) > 1:
            raise InputError(
                f"{kind} is in {signal.unit!r} at {signal.rate:g} Hz in {night.title}, and in "
                f"{following.unit!r} at {following.rate:g} Hz in {other.title}. Convert one, or "
                f"read it with {kind}=False."
            )
    pieces = tuple((round(at * first.rate), signal._as_reference()) for at, _, signal in parts)
    size = max(round(duration * first.rate), *(at + len(signal) for at, signal in pieces))
    if size - sum(len(signal) for _, signal in pieces) > MAX_GAP_SAMPLES:
        raise InputError(
            f"The gaps in {kind} exceed {MAX_GAP_SAMPLES:,} samples. Join one night at a time."
        )
    key = digest([(at, signal.fingerprint) for at, signal in pieces], size)
    load = _Loader(pieces, size)
    return Signal.lazy(load, size, first.rate, key=key, label=first.label, unit=first.unit)


def _join_events(kind: str, parts: Sequence[tuple[float, Recording, Events]]) -> Events:
    parts = [part for part in parts if len(part[2])] or parts[:1]
    for (at, night, events), (later, other, following) in pairwise(parts):
        if (shared := at + events.times[-1] - later - following.times[0]) > _SLACK_S:
            raise _overlap(kind, night, other, shared)
    times = np.concatenate([at + x.times for at, _, x in parts])
    intervals = np.concatenate([np.append(np.nan, x.intervals[1:])[: len(x)] for *_, x in parts])
    keep = times >= np.maximum.accumulate(times)
    intervals[1:][~keep[:-1]] = np.nan
    names = [name for name in parts[0][2].values if all(name in x.values for *_, x in parts)]
    values = {name: np.concatenate([x.values[name] for *_, x in parts])[keep] for name in names}
    return Events(times[keep], intervals[keep], values, label=kind)
