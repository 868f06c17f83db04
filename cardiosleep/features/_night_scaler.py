"""Scaling of features by the night that they come from."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

from ._compact import _CompactStep

# The distance from the 10th to the 90th percentile of a normal distribution, in deviations.
_SPREAD = 2.563
_LIMIT = 4.0


class NightScaler(_CompactStep):
    """Express another step's columns as robust z-scores within each night.

    People differ more than stages do, and this removes much of that. The centre is the night's
    median and the scale comes from its 10th and 90th percentiles. Scores stop at -4 and 4, and a
    column that hardly varies in a night scores 0. The names end in ``_z``.

    Parameters
    ----------
    features : FeatureStep
        The step whose columns are scaled.
    full_s : float, default=7200
        A night with less measured time than this says little about what is usual for the person,
        so its scores shrink by the square root of its share of this time. 0 turns that off.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([0.6, 0.75, 1.0], [50, 40, 30])))
    >>> step = NightScaler(HRVFeatures(["median"]), full_s=0)
    >>> step.get_feature_names_out().tolist(), step.fit_transform(night).round(1).tolist()
    (['rr_median_ms_z'], [[-1.2], [0.0], [2.0]])
    """

    def __init__(
        self, features: FeatureStep, *, full_s: float = 7200.0, n_jobs: int | None = None
    ) -> None:
        self.features = features
        self.full_s = full_s
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_feature_step(self.features)
        check_number("full_s", self.full_s, at_least=0)

    def _feature_names(self) -> list[str]:
        return [f"{name}_z" for name in self.features.get_feature_names_out()]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        table = np.array(self.features.transform(night), dtype=np.float64)
        counts = np.isfinite(table).sum(axis=0)
        low, median, high = _percentiles(table, counts)
        varies = high - low > 1e-6 * np.maximum(np.abs(median), 1)
        scores = (table - median) / np.where(varies, (high - low) / _SPREAD, np.inf)
        trust = np.minimum(counts * night.length / self.full_s, 1) if self.full_s else 1
        return scores.clip(-_LIMIT, _LIMIT) * np.sqrt(trust)


def _percentiles(table: FloatArray, counts: np.ndarray) -> FloatArray:
    """Return each column's 10th, 50th and 90th. `np.nanpercentile` is several times slower."""
    ordered = np.sort(table, axis=0)
    places = np.array([[0.1], [0.5], [0.9]]) * np.maximum(counts - 1, 0)
    below, above = (
        np.take_along_axis(ordered, rounded(places).astype(np.intp), axis=0)
        for rounded in (np.floor, np.ceil)
    )
    return below + (above - below) * (places % 1)


def check_feature_step(features: object) -> None:
    """Require a step that learns nothing, as only its results can be cached by night."""
    if not isinstance(features, FeatureStep):
        raise InputError(
            f"features must be one feature step such as HRVFeatures(), not "
            f"{type(features).__name__}. Wrap each step, and join the results with make_union."
        )
    features._check_params()
