"""The parts of the page that are about the recording."""

from typing import TYPE_CHECKING

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, Recording
from cardiosleep.core._clock import format_time
from cardiosleep.preprocessing import BreathDetector, PulseDetector, QRSDetector

from ._html import cards, figure, table, tag
from ._signal_display import SignalDisplay, excerpt, usual_seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What to show a sample of, by preference: its name, its axis, its events and their detector.
_SOURCES = {
    "ecg": ("ECG", "ECG", "beats", QRSDetector()),
    "beats": ("Intervals between beats", "Interval (s)", None, None),
    "ppg": ("Pulse wave", "PPG", "pulses", PulseDetector()),
    "pulses": ("Intervals between pulses", "Interval (s)", None, None),
    "heart_rate": ("Heart rate", "Heart rate (bpm)", None, None),
    "effort": ("Breathing effort", "Effort", "effort_breaths", BreathDetector("effort")),
    "airflow": ("Airflow", "Airflow", "airflow_breaths", BreathDetector("airflow")),
}
_POOR = 0.5


def signal_section(recording: Recording, hypnogram: Hypnogram) -> list[str]:
    """Return the signal's quality, and samples of a typical and of a poor stretch."""
    values = {"Epochs": f"{len(hypnogram):,}"}
    values["Without a stage"] = f"{np.sum(hypnogram.stages == UNSCORED):,}"
    if hypnogram.quality is not None:
        quality = np.nan_to_num(hypnogram.quality)
        values["Less than half usable"] = f"{np.sum(quality < _POOR):,}"
        values["Usable signal"] = f"{quality.mean():.1%}"
    parts = [tag("h2", "Signal quality"), cards(values)]
    kind = next((kind for kind in _SOURCES if recording.has(kind)), None)
    if kind is None:
        return parts
    name, _, events, detector = _SOURCES[kind]
    marks = ""
    if events is not None and detector is not None:
        noun = events.rpartition("_")[2]
        marks = f", with the {noun} that came with the recording"
        if not recording.has(events):
            try:
                recording, marks = detector.transform(recording), f", with the {noun} detected"
            except InputError as error:
                marks = ""
                parts.append(tag("p", f"No {noun} are marked. {error}", "notice"))
    for which, start in _stretches(recording, hypnogram).items():
        when = format_time(hypnogram.start_time, start, precise=True)
        if _is_blank(recording, kind, start):
            parts.append(tag("p", f"{name} from {when}, {which}: no signal.", "quiet"))
        else:
            parts.append(_sample(recording, kind, start, f"{name} from {when}{marks}: {which}."))
    return parts


def _stretches(recording: Recording, hypnogram: Hypnogram) -> dict[str, float]:
    """Return where the samples start. The best stretch would give too good an impression."""
    inside = (hypnogram.onsets >= 0) & (hypnogram.onsets < recording.duration)
    onsets = hypnogram.onsets[inside]
    if hypnogram.quality is None or not len(onsets):
        return {"the middle of the recording": recording.duration / 2 // EPOCH_S * EPOCH_S}
    quality = np.nan_to_num(hypnogram.quality[inside])
    typical = np.quantile(quality, 0.5, method="higher")
    levels = {"a stretch of median quality": typical}
    if quality.min() < min(_POOR, typical):
        levels["the poorest stretch"] = quality.min()
    alike = {which: onsets[quality == level] for which, level in levels.items()}
    return {which: float(starts[len(starts) // 2]) for which, starts in alike.items()}


def _is_blank(recording: Recording, kind: str, start: float) -> bool:
    _, samples, _ = excerpt(recording, kind, start, start + usual_seconds(kind))
    return bool(np.isnan(samples).all())


def _sample(recording: Recording, kind: str, start: float, caption: str) -> str:
    name, axis, *_ = _SOURCES[kind]
    if kind in recording.signals:
        # The file's own label goes in the page's text: the plot's font lacks many alphabets.
        unit = recording.signals[kind].unit
        axis += f" ({unit})" if unit.isascii() and 0 < len(unit) < 12 else ""

    def draw(ax: "Axes") -> None:
        SignalDisplay.from_recording(recording, kind, start_s=start, ax=ax)
        ax.set_ylabel(axis, parse_math=False)
        ax.locator_params(axis="x", nbins=5)

    return figure(draw, (9, 2.1), name, caption)


def recording_section(recording: Recording) -> list[str]:
    """Return the channels, and the notes of the reader."""
    rows = [
        [kind, f"{x.label or kind}: {x.rate:g} Hz" + (f", in {x.unit}" if x.unit else "")]
        for kind, x in recording.signals.items()
    ]
    rows += [[kind, f"{len(series):,} events"] for kind, series in recording.events.items()]
    parts = [tag("h2", "Recording"), table(["Kind", "Content"], rows, text=True)]
    if recording.notes:
        parts.append(tag("h3", "Notes"))
        parts.append(f"<ul>{''.join(tag('li', note, 'quiet') for note in recording.notes)}</ul>")
    return parts
