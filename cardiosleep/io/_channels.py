"""From the channels of a file to the signals of a recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal, TypeAlias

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

_MAX_GAP_SAMPLES = 250_000_000
_STANDARD_UNIT = {"ecg": "mV", "eeg": "uV"}
_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "uv": 1.0, "\u03bcv": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Channel:
    """A channel that has not been read. `load` is picklable and its `repr` identifies the data."""

    label: str
    unit: str
    rate: float
    n_samples: int
    load: Callable[[], FloatArray]
    transducer: str = ""
    n_gap_samples: int = 0


def choose_signals(
    channels: Sequence[Channel], choices: Mapping[str, Choice]
) -> tuple[dict[str, Signal], list[str]]:
    """Return a lazy signal for each kind that was named or found, and notes on the choice."""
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
        taken.add(fitting[0])
        best, *others = (unique[i] for i in fitting)
        signals[kind] = _as_signal(kind, best)
        also = f" Name another with {kind}=: {_listed(others)}." if others else ""
        notes.append(f"{kind}: {best.label!r} at {best.rate:g} Hz.{also}")
    unused = [channel for i, channel in enumerate(unique) if i not in taken]
    if unused and "ecg" not in signals and choices["ecg"] is None:
        notes.append(f"No ecg was found. If there is one, name it with ecg=: {_listed(unused)}.")
    return signals, notes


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
    if channel.n_gap_samples > _MAX_GAP_SAMPLES:
        raise InputError(
            f"The gaps in {channel.label!r} come to {channel.n_gap_samples:,} samples, over the "
            f"limit of {_MAX_GAP_SAMPLES:,}. Export each part of the recording on its own."
        )
    unit, factor = channel.unit, 1.0
    if kind in _STANDARD_UNIT and unit.casefold() in _MICROVOLTS:
        unit = _STANDARD_UNIT[kind]
        factor = _MICROVOLTS[channel.unit.casefold()] / _MICROVOLTS[unit.casefold()]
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
