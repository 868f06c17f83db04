"""The step that cleans beat intervals."""

import numpy as np

from cardiosleep.core import Events, Recording, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.dsp._rr_cleaning import GAP_S, check_source, find_bad_intervals, replace_outliers
from cardiosleep.dsp._series import check_odd


class RRCleaner(SignalStep):
    """Reject or correct the intervals around missed, extra and ectopic beats.

    Only the intervals change (`Recording.rr`). Beat times stay, and so does every NaN.

    Parameters
    ----------
    method : {"adaptive", "median"}, default="adaptive"
        ``"adaptive"`` sets bad intervals to NaN, with limits that follow the local variability.
        ``"median"`` is the rule of Redmond and Heneghan (2006): an interval far from its running
        median is replaced by that median.
    min_rr_s : float, default=0.3
        A shorter interval is an error. ``"adaptive"`` only.
    max_rr_s : float, default=3
        A longer interval is a gap, and is NaN with either method.
    tolerance : float, default=1
        Scales the step that counts as abrupt. Larger values keep more. ``"adaptive"`` only.
    threshold_s : float, default=0.2
        The largest distance from the median that is kept. ``"median"`` only.
    median_size : int, default=5
        The odd length of the median, in beats. ``"median"`` only.
    source : str, default="beats"
        The event series to clean, such as ``"pulses"``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper gives no threshold, so 0.2 s is our choice. It does not speak of gaps; they are
    not filled here.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.delete(np.arange(9.0), 4))
    >>> RRCleaner().fit_transform(night).rr.tolist()
    [nan, 1.0, 1.0, 1.0, nan, 1.0, 1.0, 1.0]
    >>> RRCleaner(method="median").fit_transform(night).rr.tolist()
    [nan, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        method: str = "adaptive",
        *,
        min_rr_s: float = 0.3,
        max_rr_s: float = GAP_S,
        tolerance: float = 1.0,
        threshold_s: float = 0.2,
        median_size: int = 5,
        source: str = "beats",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.min_rr_s = min_rr_s
        self.max_rr_s = max_rr_s
        self.tolerance = tolerance
        self.threshold_s = threshold_s
        self.median_size = median_size
        self.source = source
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("method", self.method, ("adaptive", "median"))
        check_number("min_rr_s", self.min_rr_s, above=0, at_most=GAP_S)
        check_number("max_rr_s", self.max_rr_s, above=self.min_rr_s, at_most=GAP_S)
        check_number("tolerance", self.tolerance, above=0)
        check_number("threshold_s", self.threshold_s, at_least=0, at_most=GAP_S)
        check_odd("median_size", self.median_size)
        check_source(self.source)

    def _process(self, recording: Recording) -> dict[str, Events]:
        beats = recording.get_events(self.source)
        rr = beats.intervals
        if self.method == "median":
            known = np.where(rr <= self.max_rr_s, rr, np.nan)
            clean = replace_outliers(known, self.threshold_s, self.median_size)
        else:
            bad = find_bad_intervals(rr, self.min_rr_s, self.max_rr_s, self.tolerance)
            clean = np.where(bad, np.nan, rr)
        return {self.source: beats.replace(intervals=clean)}
