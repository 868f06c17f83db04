"""The step that flags artefacts."""

from collections.abc import Iterator, Sequence

import numpy as np

from cardiosleep.core import Events, InputError, Recording, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp import _artefacts as rules
from cardiosleep.dsp._breaths import FLAT_S
from cardiosleep.dsp._overlap import join_spans

CAUSES = ("missing", "flat", "saturated", "burst", "bad_intervals", "bigeminy")
_BEATS = ("beats", "pulses")
# Seconds at a limit that count as saturation, and seconds in a block for bursts. A clipped R
# peak or pulse top is shorter, and still gives its beat.
_WAVES = {
    "ecg": (0.2, 2.0),
    "eeg": (0.05, 2.0),
    "ppg": (0.4, 2.0),
    "effort": (1.5, 10.0),
    "airflow": (1.5, 10.0),
}
_SOURCES = (*_WAVES, "spo2", *_BEATS)


class ArtefactFlagger(SignalStep):
    """Add the events ``"artefacts"``: the spans in which a channel or the rhythm is unusable.

    An event's time is the start of its span, and its value ``"duration"`` the length in seconds.
    It has one more value for each cause, which is 1 for its own and 0 for the rest. Spans of
    different causes may overlap. No signal is changed.

    Put this step after beat detection and before any filter, which would hide saturation.

    Parameters
    ----------
    sources : sequence of str, optional
        What to inspect, from ``"ecg"``, ``"eeg"``, ``"ppg"``, ``"effort"``, ``"airflow"``,
        ``"spo2"``, ``"beats"`` and ``"pulses"``. By default all of these that a recording has.
    causes : sequence of str, optional
        What to flag, from ``"missing"``, ``"flat"``, ``"saturated"``, ``"burst"``,
        ``"bad_intervals"`` and ``"bigeminy"``. By default all.
    burst_factor : float, default=5
        A burst has this many times the standard deviation that is the night's upper quartile.
    bigeminy_ratio : float, default=1.2
        The least ratio of the interval after an early beat to the one before it.
    bigeminy_cycles : int, default=3
        How many times in a row every second beat must be early.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Ebrahimi and others (2017) chose their clean epochs by hand and give no rule, so these rules
    are ours. Bigeminy is judged from timing alone, and is no diagnosis.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.r_[0:20, 30:60])
    >>> found = ArtefactFlagger().fit_transform(night).events["artefacts"]
    >>> found.times.tolist(), found.values["duration"].tolist(), found.values["missing"].tolist()
    ([19.0], [11.0], [1.0])
    """

    def __init__(
        self,
        sources: Sequence[str] | None = None,
        *,
        causes: Sequence[str] | None = None,
        burst_factor: float = 5.0,
        bigeminy_ratio: float = 1.2,
        bigeminy_cycles: int = 3,
        n_jobs: int | None = None,
    ) -> None:
        self.sources = sources
        self.causes = causes
        self.burst_factor = burst_factor
        self.bigeminy_ratio = bigeminy_ratio
        self.bigeminy_cycles = bigeminy_cycles
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        for name, choices in (("sources", _SOURCES), ("causes", CAUSES)):
            if (chosen := getattr(self, name)) is None:
                continue
            if not isinstance(chosen, list | tuple) or not chosen:
                raise InputError(f"{name} must be a list from {list(choices)}, not {chosen!r}.")
            for item in chosen:
                check_choice(name, item, choices)
        check_number("burst_factor", self.burst_factor, above=1)
        check_number("bigeminy_ratio", self.bigeminy_ratio, above=1)
        check_number("bigeminy_cycles", self.bigeminy_cycles, at_least=2, integer=True)

    def _process(self, recording: Recording) -> dict[str, Events]:
        sources = self.sources or [source for source in _SOURCES if recording.has(source)]
        if not sources:
            raise InputError(
                f"{recording.title} has nothing in which to find artefacts. "
                f"Supply one of {list(_SOURCES)}."
            )
        found = {cause: [np.empty((0, 2))] for cause in CAUSES}
        for source in sources:
            inspect = self._in_beats if source in _BEATS else self._in_signal
            for cause, spans in inspect(recording, source):
                if cause in (self.causes or CAUSES):
                    found[cause].append(spans)
        joined = [join_spans(np.vstack(spans)) for spans in found.values()]
        codes = np.repeat(np.arange(len(CAUSES)), [len(spans) for spans in joined])
        starts, stops = np.vstack(joined).T
        order = starts.argsort(kind="stable")
        values = {"duration": (stops - starts)[order]}
        values |= {cause: codes[order] == code for code, cause in enumerate(CAUSES)}
        no_intervals = np.full(len(order), np.nan)
        return {"artefacts": Events(starts[order], no_intervals, values, label="artefacts")}

    def _in_beats(self, recording: Recording, source: str) -> Iterator[tuple[str, FloatArray]]:
        beats = recording.get_events(source)
        times = beats.times
        yield "missing", rules.beatless_spans(times, recording.duration)
        yield "bad_intervals", rules.bad_interval_spans(times, beats.intervals)
        yield "bigeminy", rules.bigeminy_spans(times, self.bigeminy_ratio, self.bigeminy_cycles)

    def _in_signal(self, recording: Recording, source: str) -> Iterator[tuple[str, FloatArray]]:
        signal = recording.get_signal(source)
        x, rate = signal.samples, signal.rate
        if recording.duration - signal.duration > max(1.0, 1 / rate):
            yield "missing", np.array([[signal.duration, recording.duration]])
        if source == "spo2":  # A steady reading is normal, and oximeters write 0 or -1 for none.
            yield "missing", rules.missing_spans(np.where(x > 0, x, np.nan), rate)
            return
        saturated_s, block_s = _WAVES[source]
        flat_s = FLAT_S if source in ("effort", "airflow") else 1.0
        yield "missing", rules.missing_spans(x, rate)
        yield "flat", rules.flat_spans(x, rate, flat_s)
        yield "saturated", rules.saturated_spans(x, rate, saturated_s)
        yield "burst", rules.burst_spans(x, rate, block_s, self.burst_factor)
