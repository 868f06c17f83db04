"""Time-domain heart-rate variability."""

from collections.abc import Sequence

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_choice, check_number, check_selection
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._series import trailing_mean
from cardiosleep.dsp._window_statistics import window_statistics

from ._intervals import IntervalSeries, check_series, prefix

_IN_MS = ("mean", "sdnn", "rmssd", "median", "iqr", "mad", "range", "min", "max", "sdsd", "masd")
_UNITS = dict.fromkeys(_IN_MS, "_ms") | {"cv": "", "pnn50": "_pct"}
_STATISTIC = {"sdnn": "sd", "pnn50": "pnn"}
_SERIES = {None: "", "night": "_norm", "trend": "_detrended"}


class HRVFeatures(FeatureStep):
    """Time-domain measures of the beat intervals in each window.

    Rejected intervals are left out, and no successive difference is taken across one.

    Parameters
    ----------
    features : sequence of str, optional
        The columns, in order. By default all that apply. Of the intervals: ``mean``, ``sdnn``,
        ``median``, ``iqr``, ``mad`` (mean absolute deviation from the mean), ``range``, ``min``,
        ``max``, ``cv``. Of their successive differences: ``rmssd``, ``sdsd``, ``masd`` (mean
        absolute) and ``pnn50``.
    normalize : {None, "night", "trend"}, default=None
        None describes the intervals in milliseconds. ``"night"`` divides them by the night's
        mean, and ``"trend"`` then subtracts their trailing mean: the two series of Redmond and
        Heneghan (2006). Neither has ``cv`` or ``pnn50``.
    trend_s : float, default=900
        The length of that trailing mean. It is shorter at the start of the night.
    source : str, default="beats"
        An event series such as ``"pulses"``, or a signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.5
        A row is NaN unless known intervals fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The "mean absolute difference" of Ebrahimi and others (2015) has no formula there. It can be
    read as ``mad`` or as ``masd``.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.cumsum([0.5] + [0.9, 1.1] * 14))
    >>> step = HRVFeatures(["mean", "rmssd"])
    >>> step.get_feature_names_out().tolist(), step.fit_transform(night).round().tolist()
    (['rr_mean_ms', 'rr_rmssd_ms'], [[1000.0, 200.0]])
    """

    def __init__(
        self,
        features: Sequence[str] | None = None,
        *,
        normalize: str | None = None,
        trend_s: float = 900.0,
        source: str = "beats",
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.normalize = normalize
        self.trend_s = trend_s
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("normalize", self.normalize, _SERIES)
        check_number("trend_s", self.trend_s, at_least=1)
        check_series(self.source, self.min_coverage)
        if self.features is not None:
            check_selection("features", self.features, _UNITS)
            if self.normalize and (unfit := sorted(set(self.features) - set(_IN_MS))):
                raise InputError(f"{unfit} need the plain intervals. Use normalize=None for them.")

    def _chosen(self) -> list[str]:
        if self.features is not None:
            return list(self.features)
        return list(_IN_MS if self.normalize else _UNITS)

    def _feature_names(self) -> list[str]:
        stem = prefix(self.source) + _SERIES[self.normalize]
        return [f"{stem}_{name}{'' if self.normalize else _UNITS[name]}" for name in self._chosen()]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        values = 1000 * series.values
        if self.normalize and np.isfinite(values).any():
            values /= np.nanmean(values)
        if self.normalize == "trend":
            values -= trailing_mean(series.times, values, self.trend_s)
        statistics = [_STATISTIC.get(name, name) for name in self._chosen()]
        table = window_statistics(values, series.bounds(night), statistics, step_limit=50)
        table[~series.covers(night, self.min_coverage)] = np.nan
        return table
