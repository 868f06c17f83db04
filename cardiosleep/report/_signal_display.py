"""The picture of a stretch of signal and what was found in it."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import InputError, Recording
from cardiosleep.core._checks import check_number, frozen_vector
from cardiosleep.core._types import FloatArray

from ._axes import ACCENT, GREY, INK, get_axes, legend_above, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVENTS_OF = {"ecg": "beats", "ppg": "pulses"}
_SECONDS = {"ecg": 10.0, "ppg": 10.0, "eeg": 30.0}
_SLOW_SECONDS = 120.0
_GAP_S = 30.0  # between events of any kind, breaths included: the line breaks there


class SignalDisplay:
    """A stretch of signal with marks at its beats, pulses or breaths. Gaps stay empty.

    Parameters
    ----------
    times, samples : array-like, shape (n_samples,)
        The signal, against seconds.
    event_times : array-like, optional
        Where to put marks, in seconds.
    label : str, default=""
        The signal's name and unit.
    event_label : str, default="events"
        What the marks are.

    Attributes
    ----------
    figure_, ax_, line_, markers_
        What `plot` drew on, the signal's line, and the marks (None without `event_times`).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from cardiosleep.datasets import simulate_night
    >>> night = simulate_night(0.05, channels=["ecg", "beats"])
    >>> SignalDisplay.from_recording(night, start_s=60, ax=Figure().subplots()).event_label
    'beats'
    """

    def __init__(
        self,
        times: ArrayLike,
        samples: ArrayLike,
        *,
        event_times: ArrayLike | None = None,
        label: str = "",
        event_label: str = "events",
    ) -> None:
        self.times = times
        self.samples = samples
        self.event_times = event_times
        self.label = label
        self.event_label = event_label

    @classmethod
    def from_recording(
        cls,
        recording: Recording,
        signal: str = "ecg",
        *,
        events: str | None = None,
        start_s: float = 0.0,
        duration_s: float | None = None,
        ax: "Axes | None" = None,
        **line_kwargs: Any,
    ) -> Self:
        """Plot a part of a recording.

        Parameters
        ----------
        recording : Recording
            The night, after any detector whose events are to be shown.
        signal : str, default="ecg"
            A kind of signal. A kind of events, such as ``"beats"``, gives their intervals, and
            ``"heart_rate"`` its readings.
        events : str, optional
            The events to mark. By default the signal's own, if the recording has them: ``beats``
            for the ECG, ``pulses`` for the PPG, and otherwise ``<signal>_breaths``.
        start_s : float, default=0
            Where to begin.
        duration_s : float, optional
            How much to show. By default 10 s of ECG or PPG, 30 s of EEG and 2 min of the rest.
        ax : Axes, optional
            Where to draw. By default on a new figure.
        **line_kwargs
            For matplotlib's ``plot``.
        """
        if not isinstance(recording, Recording):
            raise InputError(f"Expected a Recording, not {type(recording).__name__}. Pass one.")
        check_number("start_s", start_s, at_least=0, at_most=recording.duration)
        if duration_s is None:
            duration_s = usual_seconds(signal)
        check_number("duration_s", duration_s, above=0)
        stop_s = min(start_s + duration_s, recording.duration)
        times, samples, label = excerpt(recording, signal, start_s, stop_s)
        if signal in recording.events:
            line_kwargs = {"marker": "."} | line_kwargs
        kind = events or _EVENTS_OF.get(signal, f"{signal}_breaths")
        marks = None
        if events or kind in recording.events:
            marks = recording.get_events(kind).times
            marks = marks[(marks >= start_s) & (marks < stop_s)]
        name = kind.replace("_", " ")
        display = cls(times, samples, event_times=marks, label=label, event_label=name)
        display.plot(ax, **line_kwargs)
        if stop_s > start_s:
            display.ax_.set_xlim(start_s, stop_s)
        return display

    @classmethod
    def from_estimator(
        cls, detector: Any, recording: Recording, signal: str = "ecg", **kwargs: Any
    ) -> Self:
        """Run a signal step or a pipeline of them, and plot as `from_recording` does."""
        from sklearn.base import clone

        return cls.from_recording(clone(detector).fit_transform(recording), signal, **kwargs)

    def plot(self, ax: "Axes | None" = None, **line_kwargs: Any) -> Self:
        """Draw on `ax`, or on a new figure. Other keywords go to matplotlib's ``plot``."""
        from matplotlib.cbook import normalize_kwargs
        from matplotlib.lines import Line2D

        times, samples = frozen_vector("times", self.times), frozen_vector("samples", self.samples)
        if len(times) != len(samples):
            raise InputError(f"{len(times)} times and {len(samples)} samples. Pass one for each.")
        ax = get_axes(ax, (10, 2.6))
        style: dict[str, Any] = {"color": INK, "linewidth": 0.9} | normalize_kwargs(
            line_kwargs, Line2D
        )
        (self.line_,) = ax.plot(times, samples, **style)
        self.markers_ = None
        if self.event_times is not None:
            at = frozen_vector("event_times", self.event_times)
            heights = np.interp(at, times, samples) if len(times) else np.full(len(at), np.nan)
            (self.markers_,) = ax.plot(at, heights, "o", color=ACCENT, markerfacecolor="none")
            legend_above(ax, handles=[self.markers_], labels=["events"])
            if (legend := ax.get_legend()) is not None:
                text, plain = literal(self.event_label)
                legend.get_texts()[0].set(text=text, **plain)
        if np.isnan(samples).all():
            ax.text(0.5, 0.5, "No signal here", ha="center", color=GREY, transform=ax.transAxes)
            ax.set_yticks([])
        text, plain = literal(self.label)
        ax.set_ylabel(text, **plain)
        ax.set_xlabel("Time from the start (s)")
        ax.ticklabel_format(axis="x", useOffset=False, style="plain")
        self.ax_, self.figure_ = ax, ax.figure
        return self


def usual_seconds(kind: str) -> float:
    """Return how much of a signal fits in one readable plot."""
    return _SECONDS.get(kind, _SLOW_SECONDS)


def excerpt(
    recording: Recording, kind: str, start_s: float, stop_s: float
) -> tuple[FloatArray, FloatArray, str]:
    """Return the times, values and label of a part of a signal or of an event series."""
    if kind in recording.events:
        series = recording.events[kind]
        inside = (series.times >= start_s) & (series.times < stop_s)
        times = series.times[inside]
        if "bpm" not in series.values:
            intervals = series.intervals[inside]
            return times, np.where(intervals > _GAP_S, np.nan, intervals), "Interval (s)"
        gaps = np.flatnonzero(np.diff(times) > _GAP_S) + 1
        rates = np.insert(series.values["bpm"][inside], gaps, np.nan)
        return np.insert(times, gaps, times[gaps]), rates, "Heart rate (bpm)"
    channel = recording.get_signal(kind)
    first, stop = (math.ceil(x * channel.rate) for x in (start_s, stop_s))
    samples = channel.samples[first:stop]
    label = (channel.label or kind) + (f" ({channel.unit})" if channel.unit else "")
    return (first + np.arange(len(samples), dtype=np.float64)) / channel.rate, samples, label
