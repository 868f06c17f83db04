"""Recordings in text or xlsx: intervals, beat times, heart rate, oximetry and raw signals."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from cardiosleep.core import Events, InputError, Recording, Signal
from cardiosleep.core._plausibility import MAX_RATE_HZ, MIN_RATE_HZ
from cardiosleep.core._types import FloatArray, IntArray

from ._channels import (
    KINDS,
    UNKNOWN_DATE,
    UNKNOWN_DATE_NOTE,
    Channel,
    Choice,
    choose_signals,
    refuse_choices,
)
from ._column_roles import (
    channel_label,
    find_series,
    guess_roles,
    is_heart_rate,
    is_known,
    keeps_pace,
    rises,
    signal_kinds,
)
from ._column_times import TIME_UNITS, Times, find_times, read_elapsed, row_order
from ._columns import Columns, read_columns, split_unit
from ._files import warn_of_loss
from ._rr import interval_unit, read_beat_times, read_intervals
from ._stamps import place_samples
from ._text import fold, parse_number

_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs|\bsfreq|abtastrate)"
    r"[ _]*(?:[(\[]?hz[)\]]?)?"
    r"[\s:=,;\"]*(\d+(?:[.,]\d+)?) ?(khz)?",
    re.IGNORECASE,
)
_NO_RATE = (
    "It has no times and states no sampling rate. Pass rate_hz=, or name a column with time=."
)


@dataclass(frozen=True)
class TableOptions:
    """The arguments of `read_recording` that only tables use, besides the names of columns."""

    rate_hz: float | None = None
    time_unit: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_recording_table(
    path: Path, choices: Mapping[str, Choice], options: TableOptions
) -> Recording:
    """Read what the columns hold, by the arguments, their names or else their content."""
    refuse_choices(choices, ("stages",), "a table")
    columns, delimiter = read_columns(path, is_known, options.encoding, options.sheet)
    named = [k for k, choice in choices.items() if isinstance(choice, str) and k != "time"]
    if not named and not any(
        [*find_series(columns, choices).values(), *map(signal_kinds, columns.names)]
    ):
        guessed = guess_roles(columns, delimiter)
        choices = {**choices, **{k: x for k, x in guessed.items() if choices[k] is None}}
    series = find_series(columns, choices)
    rate = options.rate_hz or _stated_rate(columns)
    times = _find_times(columns, choices, series, options.time_unit)
    notes: list[str] = []
    signals = _read_signals(columns, choices, series, times, rate, notes)
    if signals and times is None and (n_blank := (np.diff(columns.lines) - 1).clip(0).sum()):
        note = f"{n_blank} line(s) among the samples are skipped. Write NaN for a missing sample."
        notes.append(warn_of_loss(path, note))

    def column(role: str) -> int | None:
        """Return the role's column. Beside a better source, an unnamed one is passed over."""
        if isinstance(choices[role], str):
            return series[role][0]
        if "ecg" in signals or events or (role == "rr" and isinstance(choices["beats"], str)):
            return None
        found = series[role]
        if signals or (role != "heart_rate" and series["heart_rate"]):
            fits = {"rr": interval_unit, "beats": rises, "heart_rate": is_heart_rate}[role]
            found = [i for i in found if fits(columns.numbers(i))]
        if len(found) > 1:
            others = [columns.label(i) for i in found[1:]]
            notes.append(f"{role}: the first that fits. Name another with {role}=: {others}.")
        return found[0] if found else None

    events: dict[str, Events] = {}
    if (index := column("rr")) is not None:
        events["beats"] = read_intervals(columns, index, times, notes)
    elif (index := column("beats")) is not None:
        times = find_times(columns, f"#{index + 1}", options.time_unit)
        assert times is not None
        if options.rate_hz:
            times = Times(columns.numbers(index), times.label)
        elif "sample" in columns.names[index].lower():
            raise InputError(f"{times.label!r} counts samples. Give their rate as rate_hz=.")
        events["beats"] = read_beat_times(columns, times, options.rate_hz, notes)
    if (index := column("heart_rate")) is not None:
        events["heart_rate"] = _read_heart_rate(columns, index, times, rate, notes)
    if not signals and not events:
        raise InputError(" ".join(["There is no usable channel.", *notes]))

    start = None if times is None else times.start
    if start is not None and start.date() == UNKNOWN_DATE:
        notes.append(UNKNOWN_DATE_NOTE)
    earliest = min([0.0, *(float(x.times[0]) for x in events.values())])
    if start is not None and not signals:  # the first stamp may be the end of the first interval
        start += timedelta(seconds=earliest)
        events = {kind: x.replace(times=x.times - earliest) for kind, x in events.items()}
    events = {kind: _from_time_zero(x, notes) for kind, x in events.items()}
    return Recording(signals, events, start_time=start, notes=notes)


def _stated_rate(columns: Columns) -> float | None:
    found = filter(None, (_RATE.search(line[:500]) for line in columns.preamble))
    rates = {(parse_number(x[1]) or 0) * (1000 if x[2] else 1) for x in found} - {0}
    return rates.pop() if len(rates) == 1 else None


def _find_times(
    columns: Columns, choices: Mapping[str, Choice], series: dict[str, list[int]], unit: str | None
) -> Times | None:
    """Return the rows' times, which may also be a column that is not named as such."""
    times = find_times(columns, choices["time"], unit)
    if times is not None or choices["time"] is False or len(columns.names) < 2:
        return times
    if series["rr"]:
        intervals = columns.numbers(series["rr"][0])
        for i in range(len(columns.names)):
            if i not in series["rr"] and all(
                parse_number(x.cell(i)) is not None for x in columns.head
            ):
                for each in dict.fromkeys((unit, unit or "ms")):
                    if keeps_pace(columns.numbers(i) * TIME_UNITS[each or "s"], intervals):
                        return read_elapsed(columns, i, each)
        return None
    if parse_number(columns.first(0)) is None or not rises(columns.numbers(0)):
        return None
    taken = {columns.find(k, x) for k, x in choices.items() if isinstance(x, str)}
    if any(columns.names) or 0 in taken:
        return None
    return read_elapsed(columns, 0, unit)


def _read_signals(
    columns: Columns,
    choices: Mapping[str, Choice],
    series: dict[str, list[int]],
    times: Times | None,
    rate: float | None,
    notes: list[str],
) -> dict[str, Signal]:
    named = {k: columns.find(k, x) for k in KINDS if isinstance(x := choices[k], str)}
    taken = {i for found in series.values() for i in found}
    wanted = {
        i: [kind for kind in signal_kinds(name) if choices[kind] is None and i not in taken]
        for i, name in enumerate(columns.names)
    }
    wanted |= {i: [kind] for kind, i in named.items()}
    if not any(wanted.values()):
        return {}
    if times is None and rate is None:
        raise InputError(_NO_RATE)
    order = slice(None) if times is None else row_order(times, columns)
    shared: tuple[float, IntArray] | None = None
    channels = {}
    for i, kinds in wanted.items():
        if not kinds:
            continue
        if i not in named.values() and not columns.has_numbers(i):
            notes.append(f"{columns.label(i)!r} has no numbers, and is left out.")
            continue
        values = columns.numbers(i)[order]
        known = np.isfinite(values)
        if times is None:
            own, places = float(rate or 0), np.arange(len(values))
        elif known.sum() > 2 and np.median(np.diff(np.flatnonzero(known))) > 1:
            # A slow channel among fast ones has a value in every so many rows.
            values, (own, places) = values[known], place_samples(times.seconds[order][known], None)
        else:
            own, places = shared = shared or place_samples(times.seconds[order], rate)
        name = columns.names[i]
        # In a monitor's table of readings, "Resp" is breaths per minute.
        if series["heart_rate"] and own <= 2 and fold(name) == "resp" and i not in named.values():
            continue
        if "spo2" in kinds and np.mean(values > 100) < 0.9:
            values[(values <= 0) | (values > 100)] = np.nan
        if times is not None and times.unit_is_assumed:
            _check_seconds(times, own, kinds[0])
        size = max(int(places[-1]) + 1, 0)
        label = channel_label(name) if columns.label(i) == name else columns.label(i)
        load = partial(_spread, values, places, size)
        channels[i] = Channel(label, split_unit(name)[1], own, size, load, "", size - len(values))
    listed = [replace(channel, in_memory=True) for channel in channels.values()]
    labels = {kind: channels[i].label for kind, i in named.items()}
    signals, chosen = choose_signals(listed, {**choices, **labels})
    notes += chosen
    return signals


def _check_seconds(times: Times, rate: float, kind: str) -> None:
    if rate < MIN_RATE_HZ[kind] and rate * 1000 <= MAX_RATE_HZ:
        raise InputError(
            f"As seconds, the times in {times.label!r} give {rate:g} Hz, too slow for {kind}. Give "
            "their unit, as in time_unit='ms', or pass time=False with rate_hz=."
        )


def _spread(values: FloatArray, places: IntArray, size: int) -> FloatArray:
    samples = np.full(size, np.nan)
    samples[places[places >= 0]] = values[places >= 0]
    return samples


def _read_heart_rate(
    columns: Columns, index: int, times: Times | None, rate: float | None, notes: list[str]
) -> Events:
    bpm, label = columns.numbers(index), columns.label(index)
    if times is not None:
        row_order(times, columns)
        order = np.argsort(times.seconds, kind="stable")
        seconds, bpm = times.seconds[order], bpm[order]
        if times.unit_is_assumed and len(bpm) > 2 and not 0.1 < np.median(np.diff(seconds)) < 200:
            raise InputError(
                f"The times in {times.label!r} advance by {np.median(np.diff(seconds)):g}, so they "
                "may not be seconds. Give their unit, as in time_unit='ms'."
            )
    elif rate is not None:
        seconds = np.arange(len(bpm)) / rate
    else:
        raise InputError(_NO_RATE)
    bpm[(bpm <= 0) | (bpm >= 255)] = np.nan  # devices write 0, -1, 255 or 511 for no reading
    notes.append(f"heart_rate: {len(bpm)} readings in {label!r}, {np.isnan(bpm).sum()} missing.")
    return Events(seconds, values={"bpm": bpm}, label="heart_rate")


def _from_time_zero(events: Events, notes: list[str]) -> Events:
    keep = events.times > -0.01
    if not keep.any():
        raise InputError("All its times are negative. Give seconds from the recording's start.")
    if not keep.all():
        notes.append(f"{events.label}: {(~keep).sum()} before time 0 are left out.")
    intervals = np.append(np.nan, events.intervals[keep][1:])
    values = {name: x[keep] for name, x in events.values.items()}
    return Events(np.maximum(events.times[keep], 0), intervals, values, label=events.label)
