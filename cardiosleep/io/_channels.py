"""From the channels of a file to the signals of a recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from cardiosleep.core import InputError, Signal
from cardiosleep.core._plausibility import MAX_RATE_HZ, MIN_RATE_HZ
from cardiosleep.core._types import FloatArray

from ._labels import rank

# A name, None to search, or False to leave out.
Choice: TypeAlias = str | Literal[False] | None

KINDS = tuple(MIN_RATE_HZ)
# The date that goes with a known time of day when a file has none, as in anonymous EDF+.
UNKNOWN_DATE = date(1985, 1, 1)
UNKNOWN_DATE_NOTE = f"The start date is missing or invalid, so {UNKNOWN_DATE} stands in for it."

N_EXCERPTS = 12
MAX_GAP_SAMPLES = 250_000_000
_STANDARD_UNIT = {"ecg": "mV", "eeg": "uV"}
_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "uv": 1.0, "\u03bcv": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Channel:
    """A channel that has not been read.

    Unless it is to be kept `in_memory`, `load` is picklable and its `repr` identifies the data,
    and `excerpts` returns a few short stretches from all over it.
    """

    label: str
    unit: str
    rate: float
    n_samples: int
    load: Callable[[], FloatArray]
    transducer: str = ""
    n_gap_samples: int = 0
    in_memory: bool = False
    excerpts: Callable[[], list[FloatArray]] | None = None


def choose_signals(
    channels: Sequence[Channel],
    choices: Mapping[str, Choice],
    units: Mapping[str, str] | None = None,
) -> tuple[dict[str, Signal], list[str]]:
    """Return a signal for each kind that was named or found, and notes on the choice.

    `units` are those of the kinds whose unit does not depend on the channel.
    """
    unique = _with_unique_labels(channels)
    named = {k: _named(k, name, unique) for k in KINDS if isinstance(name := choices[k], str)}
    taken = set(named.values())
    signals, notes = {}, []
    for kind in KINDS:
        if kind in named:
            fitting = [named[kind]]
        elif choices[kind] is False:
            continue
        else:
            found = [i for i in _candidates(kind, channels) if i not in taken]
            fitting = [i for i in found if MIN_RATE_HZ[kind] <= channels[i].rate <= MAX_RATE_HZ]
            if found and not fitting:
                notes.append(
                    f"{kind}: {unique[found[0]].label!r} is left out, as its rate of "
                    f"{channels[found[0]].rate:g} Hz is outside {MIN_RATE_HZ[kind]:g} to "
                    f"{MAX_RATE_HZ:g} Hz."
                )
        if not fitting:
            continue
        if kind == "ecg" and len(fitting) > 1:
            fitting = _live_first(fitting, unique, notes)
        taken.add(fitting[0])
        best, *others = (unique[i] for i in fitting)
        signals[kind] = _as_signal(kind, replace(best, unit=(units or {}).get(kind, best.unit)))
        also = f" Name another with {kind}=: {_listed(others)}." if others else ""
        notes.append(f"{kind}: {best.label!r} at {best.rate:g} Hz.{also}")
    unused = [channel for i, channel in enumerate(unique) if i not in taken]
    if unused and "ecg" not in signals and choices["ecg"] is None:
        notes.append(f"No ecg was found. If there is one, name it with ecg=: {_listed(unused)}.")
    return signals, notes


def _live_first(fitting: list[int], channels: Sequence[Channel], notes: list[str]) -> list[int]:
    """Put another lead first if the best by label is mostly flat and that one is not."""

    def is_flat(channel: Channel) -> bool:
        if channel.n_gap_samples > MAX_GAP_SAMPLES:
            return False  # refused if it is chosen
        parts = channel.excerpts() if channel.excerpts else np.array_split(channel.load(), 100)
        known = [part[np.isfinite(part)] for part in parts]
        live = sum(len(part) > 0 and np.ptp(part) > 0 for part in known)
        return bool(2 * live < sum(len(part) > 1 for part in parts))

    if is_flat(channels[fitting[0]]):
        for i in fitting[1:]:
            if not is_flat(channels[i]):
                notes.append(
                    f"ecg: {channels[fitting[0]].label!r} is mostly flat, and passed over."
                )
                return [i, *(other for other in fitting if other != i)]
    return fitting


def check_choices(choices: Mapping[str, object]) -> None:
    """Require that each choice is a name, None or False."""
    for kind, choice in choices.items():
        if not (choice is None or choice is False or isinstance(choice, str)):
            raise InputError(f"{kind} must be a name, None or False, not {choice!r:.60}.")


def refuse_choices(choices: Mapping[str, Choice], names: Iterable[str], what: str) -> None:
    """Refuse to ignore a name given for something that this format does not have."""
    for name in names:
        if isinstance(choices[name], str):
            raise InputError(f"{name}={choices[name]!r} does not apply to {what}. Leave it out.")


def _listed(channels: Iterable[Channel]) -> str:
    return ", ".join(repr(channel.label) for channel in channels)


def _with_unique_labels(channels: Sequence[Channel]) -> list[Channel]:
    """Number the channels that share a label, or have none: "ECG#1", "ECG#2"."""
    total, seen = Counter(channel.label for channel in channels), Counter[str]()
    unique = []
    for channel in channels:
        seen[channel.label] += 1
        if total[channel.label] > 1 or not channel.label:
            channel = replace(channel, label=f"{channel.label}#{seen[channel.label]}")
        unique.append(channel)
    return unique


def _named(kind: str, name: str, channels: Sequence[Channel]) -> int:
    def loose(label: str) -> str:
        return " ".join(label.casefold().split())

    labels = [channel.label for channel in channels]
    if name in labels:
        return labels.index(name)
    wanted = loose(name)
    found = [i for i, x in enumerate(labels) if wanted in (loose(x), loose(x.rsplit("#", 1)[0]))]
    if len(found) == 1:
        return found[0]
    if not channels:
        raise InputError(f"{kind}={name!r} cannot be read: there are no signals. Leave it out.")
    cause = "fits several channels" if found else "is not a channel"
    options = [channels[i] for i in found] or channels
    raise InputError(f"{kind}={name!r} {cause}. Choose from {_listed(options)}.")


def _candidates(kind: str, channels: Sequence[Channel]) -> list[int]:
    """Return the channels that fit, by their label, then the faster, then the earlier."""
    ranks = [rank(kind, c.label, c.unit, c.transducer) for c in channels]
    keys = [(r, -channels[i].rate, i) for i, r in enumerate(ranks) if r is not None]
    return [i for *_, i in sorted(keys)]


def _as_signal(kind: str, channel: Channel) -> Signal:
    if channel.n_gap_samples > MAX_GAP_SAMPLES:
        raise InputError(
            f"The gaps in {channel.label!r} come to {channel.n_gap_samples:,} samples, over the "
            f"limit of {MAX_GAP_SAMPLES:,}. Export each part of the recording on its own."
        )
    unit, factor = channel.unit, 1.0
    if kind in _STANDARD_UNIT and unit.casefold() in _MICROVOLTS:
        unit = _STANDARD_UNIT[kind]
        factor = _MICROVOLTS[channel.unit.casefold()] / _MICROVOLTS[unit.casefold()]
    if channel.in_memory:
        samples = _load_scaled(channel.load, factor)
        return Signal(samples, channel.rate, label=channel.label, unit=unit)
    return Signal.lazy(
        channel.load if factor == 1 else partial(_load_scaled, channel.load, factor),
        channel.n_samples,
        channel.rate,
        key=f"{channel.load!r} * {factor}",
        label=channel.label,
        unit=unit,
    )


def _load_scaled(load: Callable[[], FloatArray], factor: float) -> FloatArray:
    samples = load()
    samples *= factor
    return samples
