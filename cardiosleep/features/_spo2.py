"""Oxygen saturation."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._series import window_bounds, window_sums
from cardiosleep.dsp._window_statistics import window_statistics

# A file's integer steps can put 100% a little above 100.
_MAX_PCT = 100.5


class SpO2Features(FeatureStep):
    """The median and interquartile range of oxygen saturation (Sady and others 2013).

    Oximeters write 0, -1, 127 and the like when they have no reading. Every value over 100% or
    under `min_pct` counts as missing. A steady reading is real, and has a range of zero.

    Parameters
    ----------
    min_pct : float, default=30
        The lowest saturation that is believed.
    min_coverage : float, default=0.5
        A row is NaN unless readings fill this share of its window. Time outside the recording
        does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(spo2=([94, 95, 0, 96, 97, 98] + [-1] * 6, 0.2))
    >>> SpO2Features().fit_transform(night).tolist()
    [[96.0, 2.0], [nan, nan]]
    """

    def __init__(
        self, *, min_pct: float = 30.0, min_coverage: float = 0.5, n_jobs: int | None = None
    ) -> None:
        self.min_pct = min_pct
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_number("min_pct", self.min_pct, above=0, at_most=100)
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        return ["spo2_median_pct", "spo2_iqr_pct"]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        signal = recording.get_signal("spo2")
        x = signal.samples
        known = (x >= self.min_pct) & (x <= _MAX_PCT)
        if not known.any() and np.mean((x > 0.5) & (x < 1)) > 0.5:
            raise InputError(
                f"{recording.title}: spo2 lies between 0 and 1, so it looks like a fraction. "
                "Multiply it by 100."
            )
        bounds = window_bounds(signal.times, night.starts, night.stops)
        values = np.where(known, np.minimum(x, 100.0), np.nan)
        table = window_statistics(values, bounds, ("median", "iqr"))
        # A slow oximeter may give one reading in a window: that is a level, but no spread.
        counts = window_sums(known.astype(np.float64), bounds)
        table[counts == 1, 0] = window_sums(values, bounds)[counts == 1]
        inside = np.minimum(night.stops, recording.duration) - np.maximum(night.starts, 0.0)
        table[counts / signal.rate < self.min_coverage * inside] = np.nan
        return table
