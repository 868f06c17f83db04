"""The parts of a recording that are staged as nights."""

from functools import partial
from types import MappingProxyType

import numpy as np

from cardiosleep.core import EPOCH_S, Epochs, Events, InputError, Signal
from cardiosleep.core._clock import Moment, clock_at, to_span
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._series import running_median
from cardiosleep.features._heart_rate import usable_readings

from ._sources import Reading

Lights = tuple[Moment | None, Moment | None]
NO_LIGHTS: Lights = None, None

_HOUR = round(3600 / EPOCH_S)
_LONGEST_NIGHT = 12 * _HOUR
# A rest must be worth this long at the day's lowest rate, and starts and ends with some wake.
_SHORTEST_REST, _MARGIN = 3 * _HOUR // 2, _HOUR // 3


def find_nights(reading: Reading, lights: Lights = NO_LIGHTS) -> list[slice]:
    """Return the rows of each night: those between the lights, or else the rests of a long series.

    An epoch is between the lights if its middle is.
    """
    recording, onsets = reading.night.recordings[0], reading.night.onsets
    first, stop = 0, len(onsets)
    if lights != NO_LIGHTS:
        span = to_span(*lights, recording.start_time, (0.0, onsets[-1] + EPOCH_S))
        first, stop = np.searchsorted(onsets + EPOCH_S / 2, span).tolist()
    if stop - first <= _LONGEST_NIGHT or None not in lights:
        return [slice(first, stop)] if stop > first else []
    edges = first + _rests(_level(reading)[first:stop])
    if lights[0] is not None:
        edges[0, 0] = first
    if lights[1] is not None:
        edges[-1, 1] = stop
    return [slice(*pair) for pair in edges.tolist()]


def rows_in_bed(epochs: Epochs, readings: list[Reading], series: str) -> tuple[Epochs, IntArray]:
    """Return the training rows that a model of `series` can learn from, and their places in X.

    They are rows of nights as `cut` gives them, so training sees what staging will.
    """
    parts, places, total = [], [], 0
    for reading in readings:
        places.append(np.full(len(reading.night), -1))
        if reading.usable.any() and series in (reading.series, "heart_rate"):
            for rows in find_nights(reading):
                parts.append(cut(reading.as_series(series), rows))
                places[-1][rows] = total + np.arange(len(parts[-1]))
                total += len(parts[-1])
    place = epochs.take_rows(places)
    kept = np.flatnonzero(place >= 0)
    if not len(kept):
        raise InputError(
            "No scored epoch lies in a night that has usable signal. In a recording of over 12 h, "
            "score the time of rest."
        )
    nights, grids = [part.recordings[0] for part in parts], [part.grids[0] for part in parts]
    whole = Epochs(nights, grids, window=parts[0].window, align=parts[0].align)
    return whole[place[kept]], kept


def cut(night: Epochs, rows: slice) -> Epochs:
    """Return consecutive rows of a night as a recording of their own, which starts with them."""
    onsets = night.onsets[rows]
    if len(onsets) == len(night):
        return night
    whole, start, stop = night.recordings[0], float(onsets[0]), float(onsets[-1]) + EPOCH_S
    shift = max(start, 0.0)
    part = whole._copy(
        signals=MappingProxyType(
            {k: _cut_signal(s, shift, stop) for k, s in whole.signals.items()}
        ),
        events=MappingProxyType({k: _cut_events(e, shift, stop) for k, e in whole.events.items()}),
        start_time=whole.start_time and clock_at(whole.start_time, shift),
        duration=stop - shift,
    )
    return Epochs(part, [onsets - shift], window=night.window, align=night.align)


def _cut_signal(signal: Signal, start: float, stop: float) -> Signal:
    rows = range(len(signal))[round(start * signal.rate) : round(stop * signal.rate)]
    load, key = partial(_samples, signal, rows), f"{signal.fingerprint} {rows}"
    return Signal.lazy(load, len(rows), signal.rate, key=key, label=signal.label, unit=signal.unit)


def _samples(signal: Signal, rows: range) -> FloatArray:
    return signal.samples[rows.start : rows.stop].copy()


def _cut_events(events: Events, start: float, stop: float) -> Events:
    rows = slice(*np.searchsorted(events.times, [start, stop]))
    values = {name: column[rows] for name, column in events.values.items()}
    return Events(events.times[rows] - start, events.intervals[rows], values, label=events.label)


def _level(reading: Reading) -> FloatArray:
    """Return the logarithm of the heart rate in each epoch, as a median over half an hour."""
    times, log_bpm = usable_readings(reading.as_series("heart_rate").recordings[0])
    if not len(times):
        return np.full(len(reading.night), np.nan)
    level = np.interp(reading.night.onsets + EPOCH_S / 2, times, log_bpm)
    smooth = running_median(np.where(reading.usable, level, np.nan), _HOUR // 2 + 1)
    return np.where(reading.usable, smooth, np.nan)


def _rests(level: FloatArray) -> np.ndarray:
    """Return the first row and the end of each long stretch of low heart rate, in order.

    An epoch scores from 1 at the low end of the surrounding two days to -1 at their high end. The
    stretch of up to 12 h with the largest sum is taken, then the next, while they are worth it.
    """
    low, high = (running_median(level, 48 * _HOUR + 1, quantile) for quantile in (0.05, 0.8))
    score = (1 - 2 * (level - low) / np.maximum(high - low, 0.01)).clip(-1, 1)
    # Missing time costs a little, so that a rest bridges a gap and does not end with one.
    score = np.nan_to_num(score, nan=-0.1)
    longest = _LONGEST_NIGHT - 2 * _MARGIN
    rests: list[tuple[int, int]] = []
    while True:
        total = np.append(0, np.cumsum(score))
        lowest = running_median(np.pad(total, (longest // 2, 0), mode="edge"), longest + 1, 0.0)
        stop = int(np.argmax(total - lowest[: len(total)]))
        first = max(stop - longest, 0)
        first += int(np.argmin(total[first : stop + 1]))
        if rests and total[stop] - total[first] < _SHORTEST_REST:
            break
        rests.append((max(first - _MARGIN, 0), min(stop + _MARGIN, len(level))))
        score[max(first - 2 * _MARGIN, 0) : stop + 2 * _MARGIN] = -len(level)
    return np.array(sorted(rests))
