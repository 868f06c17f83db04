"""The inputs that a night can be staged from, and the choice between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from cardiosleep.core import Epochs, InputError, Recording
from cardiosleep.core._types import BoolArray, FloatArray
from cardiosleep.features._heart_rate import heart_rate_coverage
from cardiosleep.features._intervals import IntervalSeries
from cardiosleep.features._sleep import epoch_coverage
from cardiosleep.preprocessing._heart_rate import HeartRateDeriver
from cardiosleep.preprocessing._pulses import PulseDetector
from cardiosleep.preprocessing._rr import RRCleaner

BEAT_SOURCES = "ecg", "beats", "ppg"
SOURCES = *BEAT_SOURCES, "heart_rate"
# A source is passed over if it can stage less than this share of what a later one can.
_ENOUGH = 0.8


@dataclass(frozen=True)
class Reading:
    """One night's whole grid with clean ``beats``, or ``heart_rate``, from one of its sources."""

    source: str
    night: Epochs
    quality: FloatArray
    usable: BoolArray
    notes: tuple[str, ...] = ()

    @property
    def series(self) -> str:
        """The events that hold the result."""
        return "heart_rate" if self.source == "heart_rate" else "beats"

    def as_series(self, series: str) -> Epochs:
        """Return the night for a model of that series. Beats can stand in for heart rate."""
        return self.night if series == self.series else HeartRateDeriver().transform(self.night)


def present(recording: Recording, sources: Sequence[str]) -> list[str]:
    """Return those of `sources` that the recording has. Pulses count as a PPG."""
    return [s for s in sources if recording.has(s) or (s == "ppg" and recording.has("pulses"))]


def read_best(
    night: Epochs, sources: Sequence[str], preprocessing: Any, min_quality: float
) -> Reading:
    """Read the first of `sources` that is not much worse than a later one."""
    recording = night.recordings[0]
    readings, shares = [], []
    for source in present(recording, sources):
        clean = _clean(night, source, preprocessing)
        quality = _quality(clean, source)
        readings.append(Reading(source, clean, quality, (quality >= min_quality) & (quality > 0)))
        shares.append(readings[-1].usable.mean())
        if shares[0] >= _ENOUGH:
            break
    if not readings:
        names = " or ".join("ECG" if source == "ecg" else source for source in sources)
        raise InputError(
            f"{recording.title} has no {names} for this stager to read, only "
            f"{', '.join([*recording.signals, *recording.events])}. Supply one, as with "
            f"{sources[0]}=..., or use a stager for what it has."
        )
    place = int(np.argmax(np.array(shares) >= _ENOUGH * max(shares)))
    best, notes = readings[place], []
    if not max(shares):
        tried = " or ".join(reading.source for reading in readings)
        notes.append(f"no epoch has usable {tried}, so none can be staged. Check the sensor")
    elif place:
        notes.append(
            f"{readings[0].source} is usable in {shares[0]:.0%} of the epochs, so "
            f"{best.source} ({shares[place]:.0%}) was used"
        )
    return Reading(best.source, best.night, best.quality, best.usable, tuple(notes))


def with_recording(night: Epochs, recording: Recording) -> Epochs:
    """Return the same rows of another version of their one recording."""
    return night._copy(recordings=(recording,))


def _clean(night: Epochs, source: str, preprocessing: Any) -> Epochs:
    if source == "heart_rate":
        return night
    recording = night.recordings[0]
    if source != "ecg" and recording.has("ecg"):
        # Later steps would take beats or breathing from an ECG that was passed over.
        others = {kind: signal for kind, signal in recording.signals.items() if kind != "ecg"}
        recording = recording._copy(signals=MappingProxyType(others))
    if source != "ppg":
        return preprocessing.transform(with_recording(night, recording))
    recording = RRCleaner(source="pulses").transform(PulseDetector().transform(recording))
    return with_recording(night, recording.with_parts({"beats": recording.events["pulses"]}))


def _quality(clean: Epochs, source: str) -> FloatArray:
    if source == "heart_rate":
        return heart_rate_coverage(clean)
    return epoch_coverage(IntervalSeries.of(clean.recordings[0], "beats"), clean)
