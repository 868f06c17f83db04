"""The step that turns beats into the readings that a watch would give."""

import numpy as np

from cardiosleep.core import Events, Recording, SignalStep
from cardiosleep.core._checks import check_number
from cardiosleep.dsp._rr_cleaning import GAP_S, check_source
from cardiosleep.dsp._series import window_bounds, window_sums

# A reading needs known intervals that add up to this share of its window.
_MIN_SHARE = 0.3


class HeartRateDeriver(SignalStep):
    """Add the events ``"heart_rate"``: a reading in whole beats per minute every few seconds.

    A reading is 60 over the mean of the known intervals that end in the window before it, so it
    lags as a watch does. There is no reading where those fill less than 30% of the window, or
    in a gap between beats. Put `RRCleaner` first. A recording that has readings and no beats passes
    through unchanged.

    Parameters
    ----------
    period_s : float, default=5
        The time between readings, at least 1.
    window_s : float, default=15
        The time that each reading averages, at least 3.
    source : str, default="beats"
        The event series to read, such as ``"pulses"``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([1.0, 0.5], [15, 40])))
    >>> HeartRateDeriver().fit_transform(night).events["heart_rate"].values["bpm"].tolist()
    [60.0, 60.0, 77.0, 97.0, 116.0, 120.0]
    """

    def __init__(
        self,
        *,
        period_s: float = 5.0,
        window_s: float = 15.0,
        source: str = "beats",
        n_jobs: int | None = None,
    ) -> None:
        self.period_s = period_s
        self.window_s = window_s
        self.source = source
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_number("period_s", self.period_s, at_least=1)
        check_number("window_s", self.window_s, at_least=GAP_S)
        check_source(self.source)

    def _process(self, recording: Recording) -> dict[str, Events]:
        if recording.has("heart_rate") and not recording.has(self.source):
            return {}
        beats = recording.get_events(self.source)
        times = self.period_s * np.arange(1.0, recording.duration // self.period_s + 1)
        bounds = window_bounds(beats.times, times - self.window_s, times)
        known = beats.intervals <= GAP_S
        total_s = window_sums(np.where(known, beats.intervals, 0.0), bounds)
        counts = window_sums(known.astype(np.float64), bounds)
        spacing_s = np.diff(beats.times, prepend=-np.inf, append=np.inf)
        beating = spacing_s[np.searchsorted(beats.times, times)] <= GAP_S
        enough = beating & (total_s >= _MIN_SHARE * self.window_s)
        bpm = np.round(60 * counts[enough] / total_s[enough])
        unbroken = np.append(False, enough[:-1])[: len(times)]
        intervals = np.where(unbroken, self.period_s, np.nan)[enough]
        return {"heart_rate": Events(times[enough], intervals, {"bpm": bpm}, label="heart_rate")}
