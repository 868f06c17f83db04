"""Seconds from time 0 as clock times, and back."""

from datetime import UTC, datetime, time, timedelta
from typing import TypeAlias

from ._checks import check_duration, check_number
from ._errors import InputError

Moment: TypeAlias = float | datetime | time

_DAY_S = 86400.0


def clock_at(start: datetime, seconds: float) -> datetime:
    """Return what the clock shows after some seconds, allowing for a time zone's summer time."""
    elapsed = timedelta(seconds=seconds)
    if start.utcoffset() is None:
        return start + elapsed
    return (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo)


def format_time(start: datetime | None, seconds: float, *, precise: bool = False) -> str:
    """Return the clock time, or without a clock the time elapsed, with seconds if `precise`."""
    whole = round(seconds)
    if start is not None:
        return clock_at(start, seconds + 1e-3).strftime("%H:%M:%S" if precise else "%H:%M")
    minutes, rest = divmod(abs(whole), 60)
    return f"{'-' * (whole < 0)}{minutes // 60}:{minutes % 60:02}" + f":{rest:02}" * precise


def to_seconds(name: str, moment: Moment, start: datetime | None, *, near: float) -> float:
    """Return a moment in seconds from time 0. A time of day is taken on the day nearest `near`."""
    if not isinstance(moment, datetime | time):
        check_number(f"{name}, unless a datetime or a time,", moment)
        seconds = float(moment)
    elif start is None:
        raise InputError(f"{name} is a clock time, but the start time is unknown. Give seconds.")
    elif moment.tzinfo is not None and start.tzinfo is None:
        raise InputError(f"{name} has a time zone and the start time has none. Leave it out.")
    elif isinstance(moment, datetime):
        seconds = _elapsed(start, moment)
    else:
        day = clock_at(start, near).date()
        days = (datetime.combine(day + timedelta(days=n), moment) for n in (-1, 0, 1))
        seconds = min((_elapsed(start, each) for each in days), key=lambda x: abs(x - near))
    check_duration(f"The time from the start to {name}", abs(seconds))
    return seconds


def _elapsed(start: datetime, moment: datetime) -> float:
    if start.utcoffset() is None:
        return (moment - start).total_seconds()
    return moment.replace(tzinfo=moment.tzinfo or start.tzinfo).timestamp() - start.timestamp()


def to_span(
    lights_off: Moment | None,
    lights_on: Moment | None,
    start: datetime | None,
    whole: tuple[float, float],
) -> tuple[float, float]:
    """Return the time in bed in seconds. `whole` supplies an end that is not given."""
    off, on = whole
    if lights_off is not None:
        # The search begins before the start, since lights may go off before the recorder goes on.
        lead = min(_DAY_S / 2, max(3600.0, (_DAY_S - (on - off)) / 2))
        off = to_seconds("lights_off", lights_off, start, near=off - lead + _DAY_S / 2)
    if lights_on is not None:
        on = to_seconds("lights_on", lights_on, start, near=off + _DAY_S / 2)
    if (lights_off, lights_on) != (None, None) and min(on, whole[1]) <= max(off, whole[0]):
        raise InputError(
            f"From lights off at {off:g} s to lights on at {on:g} s there is no part of the "
            f"hypnogram, which runs from {whole[0]:g} to {whole[1]:g} s. Check both times."
        )
    return off, on
