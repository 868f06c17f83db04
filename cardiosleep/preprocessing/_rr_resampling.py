"""The step that turns beats into an evenly sampled series of intervals."""

import numpy as np

from cardiosleep.core import Recording, Signal, SignalStep
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._rr_cleaning import check_source
from cardiosleep.dsp._rr_resampling import check_cutoff, smoothness_priors_trend, spline_resample
from cardiosleep.dsp._series import window_sums


class RRResampler(SignalStep):
    """Add the signal ``"rr"``: the beat intervals in seconds, evenly sampled and detrended.

    A cubic spline passes through each interval at the beat that ends it. The smoothness-priors
    trend of Tarvainen and others (2002) is then replaced by the level, so that the signal is
    still in the range of the intervals.

    Parameters
    ----------
    rate_hz : float, default=2.4
        The rate of the signal.
    cutoff_hz : float or None, default=0.01
        The frequency of which the trend holds half the amplitude. None removes no trend.
    level_s : float or None, default=300
        The level is the trend's mean over this time around each sample, so drift that is slower
        than this stays. With None it is the night's mean, and no drift stays.
    max_rejected : int, default=2
        The spline passes over this many rejected intervals in a row. Across more, and across a
        time of over 3 s without a beat, the signal is NaN.
    source : str, default="beats"
        The event series, such as ``"pulses"``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Ebrahimi and others (2015) detrend each 5 min segment and do not give the smoothing. Here the
    whole night is detrended once, so that one signal serves any window. The common smoothing of
    500 at 4 Hz is a cut-off of 0.028 Hz, which leaves little of the VLF band.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.arange(0, 60, 0.8))
    >>> rr = RRResampler().fit_transform(night).signals["rr"]
    >>> rr.rate, rr.unit, rr.samples[:4].round(3).tolist()
    (2.4, 's', [nan, nan, 0.8, 0.8])
    """

    def __init__(
        self,
        rate_hz: float = 2.4,
        *,
        cutoff_hz: float | None = 0.01,
        level_s: float | None = 300.0,
        max_rejected: int = 2,
        source: str = "beats",
        n_jobs: int | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.cutoff_hz = cutoff_hz
        self.level_s = level_s
        self.max_rejected = max_rejected
        self.source = source
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_number("rate_hz", self.rate_hz, at_least=0.1, at_most=50)
        if self.cutoff_hz is not None:
            check_cutoff(self.rate_hz, self.cutoff_hz)
        if self.level_s is not None:
            check_number("level_s", self.level_s, at_least=1)
        check_number("max_rejected", self.max_rejected, at_least=0, at_most=10, integer=True)
        check_source(self.source)

    def _process(self, recording: Recording) -> dict[str, Signal]:
        beats = recording.get_events(self.source)
        rr = spline_resample(
            beats.times, beats.intervals, self.rate_hz, recording.duration, self.max_rejected
        )
        if self.cutoff_hz is not None and np.isfinite(rr).any():
            trend = smoothness_priors_trend(rr, self.rate_hz, self.cutoff_hz)
            rr += self._level(trend) - trend
        return {"rr": Signal(rr, self.rate_hz, label="RR", unit="s")}

    def _level(self, trend: FloatArray) -> FloatArray:
        n = len(trend)
        reach = n if self.level_s is None else round(min(self.level_s * self.rate_hz / 2, n))
        around = (np.arange(n)[:, None] + [-reach, reach + 1]).clip(0, n)
        counts = window_sums(np.isfinite(trend).astype(np.float64), around)
        return window_sums(trend, around) / counts.clip(1)
