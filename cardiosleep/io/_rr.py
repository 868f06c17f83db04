"""A plain list of RR intervals."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cardiosleep.core import Events, InputError, Recording
from cardiosleep.core._types import FloatArray

from ._channels import KINDS, Choice, refuse_choices
from ._files import decode

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_TITLE = re.compile(r"(?<![a-z])(r-?ri?s?|nni?|ibi|ppi?|intervals?)(?![a-z])", re.IGNORECASE)
_TYPICAL_S = 0.25, 2.5  # 240 to 24 beats per minute
_MAX_BYTES = 100_000_000
_FORM = "An RR list has one interval on each line, in ms or s."


def is_rr_list(start: bytes) -> bool:
    """Tell from a file's first bytes whether it may be a list of numbers."""
    return any(_NUMBER.fullmatch(text) for _, text in _lines(decode(start))[:2])


def read_rr_list(path: Path, choices: Mapping[str, Choice]) -> Recording:
    """Read intervals in ms or s. The first beat is at time 0."""
    refuse_choices(choices, (*KINDS, "beats", "stages"), "an RR list")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"It is over the limit of {_MAX_BYTES:,} bytes for an RR list. Split it.")
    lines = _lines(decode(path.read_bytes()))
    if _TITLE.search(lines[0][1]):
        del lines[0]
    for number, text in lines:
        if len(text) > 40 or not _NUMBER.fullmatch(text):
            raise InputError(f"Line {number}, {text[:40]!r}, is not one number. {_FORM}")
    values = np.array([float(text.replace(",", ".")) for _, text in lines])
    unit, per_second = _find_unit(values)
    if (values <= 0).any():
        number, text = lines[np.argmax(values <= 0)]
        raise InputError(
            f"Line {number} has an interval of {text}, so the times of later beats are unknown. "
            "Correct or remove the line."
        )
    times = np.append(0, np.cumsum(values)) / per_second
    beats = Events(times, np.append(np.nan, values / per_second), label="beats")
    notes = [f"beats: {len(values)} RR intervals in {unit}, with the first beat at time 0."]
    return Recording(events={"beats": beats}, notes=notes)


def _lines(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines that are neither blank nor comments."""
    bare = (line.split("#")[0].strip(' \t",;\x1a') for line in text.splitlines())
    return [(number, line) for number, line in enumerate(bare, start=1) if line]


def _find_unit(values: FloatArray) -> tuple[str, float]:
    """Tell ms from s, and refuse the other things that come as one column of numbers."""
    typical = np.median(values)
    low, high = _TYPICAL_S
    if len(values) >= 5 and (np.diff(values) > 0).all() and values[-1] > 2 * values[0]:
        cause = "The numbers only rise, like times. Pass them as Recording.from_arrays(beats=...)."
    elif low <= typical / 1000 <= high:
        return "ms", 1000.0
    elif not low <= typical <= high:
        cause = f"The median of the numbers is {typical:g}, which is no heartbeat's length."
    elif (values == values.round()).all():
        cause = "The numbers are small and whole, like stage codes."
    else:
        return "s", 1.0
    raise InputError(f"{cause} {_FORM}")
