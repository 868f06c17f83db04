"""The step that finds breaths."""

from collections.abc import Sequence

from cardiosleep.core import Events, InputError, Recording, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.dsp._breaths import (
    FLAT_S,
    SOURCES,
    detect_breaths,
    detect_breaths_peak_valley,
)
from cardiosleep.dsp._crossings import zero_crossing_cycles

# At the breathing band's upper edge, this places a crossing to well under a millisecond.
_CROSSING_RATE_HZ = 32.0


class BreathDetector(SignalStep):
    """Find the breaths in effort, airflow or ECG-derived respiration.

    It adds the events ``<source>_breaths``, with the length of each breath as its interval and
    its depth as ``values["amplitude"]``. Missing and flat spans have no breaths, and the interval
    that spans one is NaN.

    Parameters
    ----------
    source : {"effort", "edr", "airflow"}, default="effort"
        The signal to read.
    method : {"default", "peak_valley", "zero_crossing"}, default="default"
        - ``"default"``: peaks that are large beside those of the minutes around them. It does its
          own filtering, and is the most accurate.
        - ``"peak_valley"``: the duration and amplitude rules of Ebrahimi and others (2015). Put
          `RespirationFilter` before it, as they do.
        - ``"zero_crossing"``: upward zero crossings of the band-passed signal, from Sady and
          others (2013).

        The first two mark a breath at its peak and measure the rise from the valley before. The
        third marks its end and measures the range of the unfiltered signal.
    min_cycle_s : float, optional
        The shortest breath: 1 s for ``"default"`` and 1.5 s for ``"peak_valley"``.
    min_share : float, optional
        The smallest swing: 0.3 of the local upper quartile for ``"default"``, and 0.15 of each
        neighbouring swing for ``"peak_valley"``.
    band_hz : (float, float), default=(0.0833, 0.667)
        The third-order Butterworth band-pass of ``"zero_crossing"``. An upper edge at or above
        half the signal's rate is left open.
    n_jobs : int, optional
        How many recordings to process at once.

    Notes
    -----
    Ebrahimi and others do not say in which order their rules remove extremes. Here the smallest
    swing goes first. A swing of over 6 s is no measure for its neighbours, or one large movement
    would remove every later breath. Crossings are placed between samples, not on a 256 Hz grid.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> chest = np.sin(2 * np.pi * np.arange(0, 30, 0.04) / 4)
    >>> night = BreathDetector().fit_transform(Recording.from_arrays(effort=(chest, 25)))
    >>> night.events["effort_breaths"].times.round().tolist()
    [5.0, 9.0, 13.0, 17.0, 21.0, 25.0, 29.0]
    """

    def __init__(
        self,
        source: str = "effort",
        method: str = "default",
        *,
        min_cycle_s: float | None = None,
        min_share: float | None = None,
        band_hz: tuple[float, float] = (0.0833, 0.667),
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.method = method
        self.min_cycle_s = min_cycle_s
        self.min_share = min_share
        self.band_hz = band_hz
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("source", self.source, SOURCES)
        check_choice("method", self.method, ("default", "peak_valley", "zero_crossing"))
        if self.min_cycle_s is not None:
            check_number("min_cycle_s", self.min_cycle_s, at_least=0)
        if self.min_share is not None:
            check_number("min_share", self.min_share, at_least=0, at_most=1)
        if not isinstance(self.band_hz, Sequence) or len(self.band_hz) != 2:
            raise InputError(f"band_hz must be a pair (low, high), not {self.band_hz!r}.")
        check_number("The low edge of band_hz", self.band_hz[0], at_least=0.001)
        check_number("The high edge of band_hz", self.band_hz[1], above=self.band_hz[0])

    def _process(self, recording: Recording) -> dict[str, Events]:
        signal, kind = recording.get_signal(self.source), f"{self.source}_breaths"
        samples = signal.samples
        if self.method == "zero_crossing":
            try:
                breaths = zero_crossing_cycles(
                    samples,
                    signal.rate,
                    self.band_hz,
                    fine_rate_hz=_CROSSING_RATE_HZ,
                    min_flat_s=FLAT_S,
                )
            except InputError as error:
                raise InputError(f"{recording.title}, {self.source}: {error}") from error
        else:
            detect = detect_breaths if self.method == "default" else detect_breaths_peak_valley
            limits = {"min_cycle_s": self.min_cycle_s, "min_share": self.min_share}
            given = {name: float(value) for name, value in limits.items() if value is not None}
            breaths = detect(samples, signal.rate, **given)
        return {kind: breaths.replace(label=kind)}
