"""Everything measured in one night."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_duration, check_number, frozen_vector
from ._errors import InputError
from ._events import Events
from ._hypnogram import Hypnogram
from ._keys import digest
from ._plausibility import check_beats, check_heart_rate, check_hypnogram, check_signal
from ._signal import Signal
from ._stages import EPOCH_S
from ._storage import Immutable, unstamp
from ._types import FloatArray

Sampled = tuple[ArrayLike, float]

# A search makes the same recordings anew for each fit.
_digest = lru_cache(maxsize=4096)(digest)
_NO_BEATS = Events([], label="beats")
# The step that makes each derived part, to name as the remedy when the part is missing.
_MADE_BY = {
    "beats": "QRSDetector",
    "rr": "RRResampler",
    "edr": "EDRDeriver",
    "edr_beats": "EDRDeriver",
    "pulses": "PulseDetector",
    "artefacts": "ArtefactFlagger",
}


class Recording(Immutable):
    """An immutable night: signals, event series, and what is known of the subject.

    Most recordings come from `from_arrays` or `cardiosleep.read_recording`.

    Parameters
    ----------
    signals : mapping of str to Signal, optional
        By kind: ``ecg``, ``effort``, ``airflow``, ``ppg``, ``spo2``, ``eeg``, or a derived one.
    events : mapping of str to Events, optional
        By kind: ``beats``, ``heart_rate`` (with values ``bpm``), or a derived one.
    hypnogram : Hypnogram or array-like of str, optional
        Reference stages. Plain labels are 30 s each from time 0. No step can read them.
    subject : str, optional
        Who was recorded. Nights with the same subject fall in the same group.
    name : str, optional
        What to call this night in messages and tables.
    start_time : datetime, optional
        The clock at time 0.
    covariates : mapping of str to float, optional
        Numbers that describe the subject or the night, such as ``age`` or ``ahi``.
    duration : float, optional
        Length in seconds. By default that of the longest signal; with events alone, the time of
        the last one, extended to the end of its epoch if it lies in the second half.
    notes : sequence of str, default=()
        What a reader chose or left out, for the user to see.
    """

    signals: Mapping[str, Signal]
    events: Mapping[str, Events]
    hypnogram: Hypnogram | None
    subject: str | None
    name: str | None
    start_time: datetime | None
    covariates: Mapping[str, float]
    duration: float
    notes: tuple[str, ...]

    def __init__(
        self,
        signals: Mapping[str, Signal] | None = None,
        events: Mapping[str, Events] | None = None,
        *,
        hypnogram: Hypnogram | ArrayLike | None = None,
        subject: str | None = None,
        name: str | None = None,
        start_time: datetime | None = None,
        covariates: Mapping[str, float] | None = None,
        duration: float | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        signals, events = dict(signals or {}), dict(events or {})
        try:
            _check_parts(signals, events)
            if duration is None:
                duration = _measure_duration(signals, events)
            check_number("duration", duration, at_least=0)
            check_duration("The recording", duration)
            if hypnogram is not None:
                if not isinstance(hypnogram, Hypnogram):
                    hypnogram = Hypnogram(hypnogram)
                check_hypnogram(hypnogram, duration, exact=bool(signals))
            numbers = {k: _covariate(k, v) for k, v in (covariates or {}).items()}
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None
        self._set(
            signals=MappingProxyType(signals),
            events=MappingProxyType(events),
            hypnogram=hypnogram,
            subject=None if subject is None else str(subject),
            name=name,
            start_time=start_time,
            covariates=MappingProxyType(numbers),
            duration=float(duration),
            notes=tuple(notes),
        )

    @classmethod
    def from_arrays(
        cls,
        *,
        ecg: Sampled | None = None,
        effort: Sampled | None = None,
        airflow: Sampled | None = None,
        ppg: Sampled | None = None,
        spo2: Sampled | None = None,
        eeg: Sampled | None = None,
        beats: ArrayLike | None = None,
        heart_rate: tuple[ArrayLike, ArrayLike] | None = None,
        hypnogram: Hypnogram | ArrayLike | None = None,
        subject: str | None = None,
        name: str | None = None,
        start_time: datetime | None = None,
        covariates: Mapping[str, float] | None = None,
        duration: float | None = None,
    ) -> "Recording":
        """Build a recording from arrays, which are copied.

        Parameters
        ----------
        ecg, effort, airflow, ppg, spo2, eeg : (samples, rate_hz), optional
            Channels that start at time 0, with NaN for missing samples.
        beats : array-like, optional
            Beat times in seconds.
        heart_rate : (times, bpm), optional
            Heart-rate readings. A reading of zero or less is missing.
        hypnogram, subject, name, start_time, covariates, duration : optional
            As for `Recording`.

        Examples
        --------
        >>> import numpy as np
        >>> Recording.from_arrays(beats=np.arange(0.5, 60), hypnogram=["W", "N1"], subject="s1")
        <Recording s1: 60 s of beats, scored>
        """
        sampled = {"ecg": ecg, "effort": effort, "airflow": airflow}
        sampled |= {"ppg": ppg, "spo2": spo2, "eeg": eeg}
        signals = {
            kind: Signal(*_pair(kind, given, "(samples, rate_hz)"), label=kind)
            for kind, given in sampled.items()
            if given is not None
        }
        events = {}
        if beats is not None:
            events["beats"] = Events(beats, label="beats")
        if heart_rate is not None:
            times, bpm = _pair("heart_rate", heart_rate, "(times, bpm)")
            bpm = frozen_vector("heart_rate", bpm)
            values = {"bpm": np.where(bpm > 0, bpm, np.nan)}
            events["heart_rate"] = Events(times, values=values, label="heart_rate")
        return cls(
            signals,
            events,
            hypnogram=hypnogram,
            subject=subject,
            name=name,
            start_time=start_time,
            covariates=covariates,
            duration=duration,
        )

    @property
    def beats(self) -> FloatArray:
        """Beat times in seconds; empty until there are any."""
        return self.events.get("beats", _NO_BEATS).times

    @property
    def rr(self) -> FloatArray:
        """The interval that ends at each beat in seconds, NaN where unknown or rejected."""
        return self.events.get("beats", _NO_BEATS).intervals

    @property
    def title(self) -> str:
        """How messages refer to the recording."""
        return self.name or self.subject or "The recording"

    def has(self, kind: str) -> bool:
        """Tell whether there is a signal or an event series of this kind."""
        return kind in self.signals or kind in self.events

    def get_signal(self, kind: str) -> Signal:
        """Return a signal, or raise an `InputError` that says how to get it."""
        if kind not in self.signals:
            raise self._missing(kind)
        return self.signals[kind]

    def get_events(self, kind: str) -> Events:
        """Return an event series, or raise an `InputError` that says how to get it."""
        if kind not in self.events:
            raise self._missing(kind)
        return self.events[kind]

    def _missing(self, kind: str) -> InputError:
        step = _MADE_BY.get(kind) or ("BreathDetector" if kind.endswith("breaths") else None)
        remedy = f"Put {step} earlier in the pipeline" if step else f"Supply it with {kind}=..."
        return InputError(f"{self.title} has no {kind}, only {self._kinds()}. {remedy}.")

    def _kinds(self) -> str:
        return ", ".join([*self.signals, *self.events])

    def replace(self, **changes: Any) -> "Recording":
        """Return a copy with other values for some of the constructor's arguments."""
        return Recording(**{**self._arguments(), **changes})

    def with_parts(self, parts: Mapping[str, Signal | Events]) -> "Recording":
        """Return a copy in which these signals and event series are added or replaced.

        This is how steps add what they derive: the duration stays, and nothing is checked again.
        """
        if not parts:
            return self
        signals = {k: part for k, part in parts.items() if isinstance(part, Signal)}
        events = {k: part for k, part in parts.items() if k not in signals}
        return self._copy(
            signals=MappingProxyType({**self.signals, **signals}),
            events=MappingProxyType({**self.events, **events}),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a step can read, which leaves out the hypnogram."""
        parts = [(kind, signal.fingerprint) for kind, signal in self.signals.items()]
        parts += [(kind, series.fingerprint) for kind, series in self.events.items()]
        facts = self.subject, self.name, self.start_time, self.duration
        return _digest(tuple(sorted(parts)), tuple(sorted(self.covariates.items())), facts)

    def _copy(self, **attributes: Any) -> "Recording":
        copy = Recording.__new__(Recording)
        copy.__dict__.update(self.__dict__, **attributes)
        copy.__dict__.pop("fingerprint", None)
        return copy

    def _as_reference(self) -> "Recording":
        """Return an equal recording whose pickle names its files instead of holding them."""
        signals = {kind: signal._as_reference() for kind, signal in self.signals.items()}
        return self._copy(signals=MappingProxyType(signals))

    def _arguments(self) -> dict[str, Any]:
        return {
            name: dict(value) if isinstance(value, MappingProxyType) else value
            for name, value in self.__dict__.items()
            if name != "fingerprint"
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Not through the constructor: what a step derived, such as a few beats found in noise,
        # need not pass the checks on input.
        state = unstamp(state)
        self._set(**{k: MappingProxyType(v) if type(v) is dict else v for k, v in state.items()})

    def __repr__(self) -> str:
        title = f" {self.title}" if self.name or self.subject else ""
        scored = "" if self.hypnogram is None else ", scored"
        return f"<Recording{title}: {self.duration:g} s of {self._kinds()}{scored}>"


def _pair(name: str, given: Any, form: str) -> tuple[Any, Any]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{name} must be a pair. Pass {name}={form}.")
    return given[0], given[1]


def _covariate(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"The covariate {name} is {value!r}. Give a number, or NaN.") from None


def _check_parts(signals: dict[str, Signal], events: dict[str, Events]) -> None:
    if not signals and not events:
        raise InputError(
            "There is no usable channel. Give at least one of ecg, beats, heart_rate, ppg, "
            "effort, airflow, spo2 or eeg."
        )
    for parts, wanted in ((signals, Signal), (events, Events)):
        for kind, part in parts.items():
            if not isinstance(part, wanted):
                raise InputError(
                    f"{kind} is a {type(part).__name__}, not {wanted.__name__}. "
                    "Use Recording.from_arrays for plain arrays."
                )
    for kind, signal in signals.items():
        check_signal(kind, signal)
    if "beats" in events:
        check_beats(events["beats"])
    if "heart_rate" in events:
        check_heart_rate(events["heart_rate"])


def _measure_duration(signals: dict[str, Signal], events: dict[str, Events]) -> float:
    last = max([0.0, *(float(series.times[-1]) for series in events.values() if len(series))])
    longest = max([0.0, *(signal.duration for signal in signals.values())])
    return longest if longest >= last else max(last, round(last / EPOCH_S) * EPOCH_S)
