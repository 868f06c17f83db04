"""The length and size of pulses and breaths, after Sady and others (2013)."""

from collections.abc import Callable

import numpy as np

from cardiosleep.core import Epochs, Events, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._breaths import SOURCES, detect_breaths
from cardiosleep.dsp._pulses import detect_pulses
from cardiosleep.dsp._series import window_bounds, window_sums
from cardiosleep.dsp._window_statistics import window_statistics

_STATISTICS = ("median", "iqr")


class PulseFeatures(FeatureStep):
    """The median and interquartile range of pulse interval and pulse amplitude.

    Pulses are those of a `PulseDetector` earlier in the pipeline. Without one, its default method
    finds them. Amplitudes are in the unit of the PPG, so they compare within a night but seldom
    between sensors. For more measures of the intervals, use ``HRVFeatures(source="pulses")``.

    Parameters
    ----------
    min_coverage : float, default=0.5
        A row is NaN unless known intervals fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(ppg=(np.sin(2 * np.pi * np.arange(1920) / 64), 64))
    >>> PulseFeatures().fit_transform(night).round().tolist()
    [[1000.0, 0.0, 2.0, 0.0]]
    """

    def __init__(self, *, min_coverage: float = 0.5, n_jobs: int | None = None) -> None:
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        return _names("pulse_interval_{}_ms", "pulse_amplitude_{}")

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        pulses = _cycles(recording, "pulses", "ppg", detect_pulses)
        return _describe(pulses, night, self.min_coverage) * [1000, 1000, 1, 1]


class FlowFeatures(FeatureStep):
    """The median and interquartile range of breath length and breath amplitude.

    Breaths are those of a `BreathDetector` earlier in the pipeline. Without one, its default
    method finds them. Amplitudes are in the unit of the signal.

    Parameters
    ----------
    source : {"airflow", "effort", "edr"}, default="airflow"
        The signal whose breaths to describe.
    min_coverage : float, default=0.5
        A row is NaN unless the known breaths that end in its window add up to this share of it.
        Time outside the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(airflow=(np.cos(2 * np.pi * np.arange(2250) / 100), 25))
    >>> FlowFeatures().fit_transform(night)[1].round(1).tolist()
    [4.0, 0.0, 2.0, 0.0]
    """

    def __init__(
        self, source: str = "airflow", *, min_coverage: float = 0.5, n_jobs: int | None = None
    ) -> None:
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("source", self.source, SOURCES)
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        return _names(self.source + "_cycle_{}_s", self.source + "_amplitude_{}")

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        breaths = _cycles(recording, f"{self.source}_breaths", self.source, detect_breaths)
        return _describe(breaths, night, self.min_coverage)


def _names(*patterns: str) -> list[str]:
    return [pattern.format(statistic) for pattern in patterns for statistic in _STATISTICS]


def _cycles(
    recording: Recording, kind: str, source: str, detect: Callable[[FloatArray, float], Events]
) -> Events:
    if kind not in recording.events:
        signal = recording.get_signal(source)
        return detect(signal.samples, signal.rate)
    events = recording.events[kind]
    if "amplitude" not in events.values:
        raise InputError(
            f"{recording.title}: the events {kind} have no amplitudes. Detect them from the "
            "signal, or pass values={'amplitude': ...}."
        )
    return events


def _describe(events: Events, night: Epochs, min_coverage: float) -> FloatArray:
    """Return the statistics of the intervals, then of the amplitudes, of each window's events."""
    bounds = window_bounds(events.times, night.starts, night.stops)
    series = events.intervals, events.values["amplitude"]
    table = np.hstack([window_statistics(values, bounds, _STATISTICS) for values in series])
    inside = np.minimum(night.stops, night.recordings[0].duration) - np.maximum(night.starts, 0.0)
    table[window_sums(events.intervals, bounds) < min_coverage * inside] = np.nan
    return table
