"""A hypnogram on the clock of a recording."""

import math
import warnings
from datetime import datetime, timedelta

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, InputWarning, Recording
from cardiosleep.core._checks import check_number

from ._channels import UNKNOWN_DATE
from ._text import DAY_S

_MIDNIGHT = datetime.combine(UNKNOWN_DATE, datetime.min.time())
_REMEDY = "Give the seconds from the recording's start to the hypnogram's with offset_s="


def align_hypnogram(
    recording: Recording, hypnogram: Hypnogram, *, offset_s: float | None = None
) -> Recording:
    """Return the recording with a hypnogram, placed by clock time if both have one.

    If either has only a time of day, the day on which they overlap is taken. Otherwise they
    start together, with an `InputWarning` if that leaves the hypnogram's clock unused.
    `Recording.notes` says what was done.

    Parameters
    ----------
    recording : Recording
        The night. Any hypnogram that it has is replaced.
    hypnogram : Hypnogram
        The stages. If placed by clock or `offset_s`, those beyond the end of the recording are
        left out with an `InputWarning`.
    offset_s : float, optional
        Seconds from the recording's time 0 to the hypnogram's, which overrule the clocks.

    Returns
    -------
    Recording

    Examples
    --------
    >>> night = Recording.from_arrays(beats=range(180), start_time=datetime(2024, 3, 1, 23, 59))
    >>> stages = Hypnogram(["W", "N1"], start_time=datetime(2024, 3, 2, 0, 0, 30))
    >>> align_hypnogram(night, stages).hypnogram.onset
    90.0
    """
    if not isinstance(recording, Recording) or not isinstance(hypnogram, Hypnogram):
        raise InputError("Expected a Recording and a Hypnogram. Read them first, in that order.")
    ours, theirs = recording.start_time, hypnogram.start_time
    losses = []
    if offset_s is not None:
        check_number("offset_s", offset_s)
        note = f"stages: they start {offset_s:g} s into the recording, as given."
    elif ours is not None and theirs is not None:
        offset_s = _clock_offset(recording, hypnogram, ours, theirs)
        note = f"stages: by the clocks, their time 0 is {offset_s:g} s into the recording."
    else:
        note = "stages: their time 0 is taken to be the recording's, for want of two clocks."
        if theirs not in (None, _MIDNIGHT):
            losses.append(
                f"The hypnogram starts at {theirs:%H:%M:%S} and the recording has no clock, so "
                f"they are taken to start together. {_REMEDY}."
            )
    placed = hypnogram.replace(onset=hypnogram.onset + (offset_s or 0), start_time=ours)
    if offset_s is not None:
        placed = _cut(placed, recording, losses)
    aligned = recording.replace(hypnogram=placed, notes=[*recording.notes, note, *losses])
    if losses:
        warnings.warn(f"{recording.title}: {' '.join(losses)}", InputWarning, stacklevel=2)
    return aligned


def _clock_offset(
    recording: Recording, hypnogram: Hypnogram, ours: datetime, theirs: datetime
) -> float:
    dated = UNKNOWN_DATE not in (ours.date(), theirs.date())
    zones = [moment.utcoffset() for moment in (ours, theirs)]
    if None in zones:
        ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
    offset = (theirs - ours).total_seconds()
    nearest = round((offset + DAY_S / 2) % DAY_S - DAY_S / 2, 6)
    first, length = hypnogram.onset, EPOCH_S * len(hypnogram)

    def overlap(shift: float) -> float:
        return min(recording.duration, shift + first + length) - max(0, shift + first)

    shifts = [offset]
    if not dated:
        days = range(-1, math.ceil(recording.duration / DAY_S) + 1)
        shifts = sorted(
            (nearest + DAY_S * day for day in days), key=lambda x: (-overlap(x), abs(x))
        )
    if None in zones and timedelta(0) in zones:
        cause = "One clock is in UTC and the other has no time zone."
    elif theirs == _MIDNIGHT and nearest:
        cause = "The hypnogram's times start at 00:00:00, as midnight or as time elapsed (0)."
    elif overlap(shifts[0]) <= 0:
        cause = (
            f"The recording starts at {_shown(ours)} and the hypnogram at {_shown(theirs)}, so "
            "they do not overlap. Check that they belong together."
        )
    elif len(shifts) > 1 and length <= DAY_S and overlap(shifts[1]) > overlap(shifts[0]) / 2:
        cause = "Only the time of day is known, and the hypnogram fits more than one day."
    else:
        return shifts[0]
    raise InputError(f"{recording.title}: {cause} {_REMEDY}; the times of day give {nearest:g}.")


def _shown(moment: datetime) -> str:
    return f"{moment:%H:%M:%S}" if moment.date() == UNKNOWN_DATE else f"{moment:%Y-%m-%d %H:%M:%S}"


def _cut(hypnogram: Hypnogram, recording: Recording, losses: list[str]) -> Hypnogram:
    """Leave out the scored epochs after the end, unless no others would remain."""
    scored = hypnogram.stages != UNSCORED
    beyond = scored & (hypnogram.onsets >= recording.duration)
    if beyond.sum() <= 1 or not (scored & ~beyond).any():
        return hypnogram
    losses.append(f"{beyond.sum()} scored epochs lie after its end, and are left out.")
    size = int(np.searchsorted(hypnogram.onsets, recording.duration))
    parts = {name: getattr(hypnogram, name) for name in ("stages", "probabilities", "quality")}
    return hypnogram.replace(**{name: x[:size] for name, x in parts.items() if x is not None})
