"""Features of an epoch's surroundings."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._tachogram import hann_smooth

from ._compact import _CompactStep
from ._night_scaler import check_feature_step


class ContextFeatures(_CompactStep):
    """Average another step's columns over the neighbouring epochs, with Hann weights.

    This gives context to a classifier that sees one row at a time. Neighbours are the adjacent
    rows of the night's grid. Missing values are left out of the averages, and stay missing.
    The results have seven significant digits.

    Parameters
    ----------
    features : FeatureStep
        The step whose columns are averaged.
    reach : int, default=5
        How many epochs on either side count. With 5 the names end in ``_around5``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> from cardiosleep.features import HRVFeatures
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([0.75, 1.0], [80, 60])))
    >>> ContextFeatures(HRVFeatures(["median"]), reach=1).fit_transform(night).round(1).tolist()
    [[750.0], [812.5], [937.5], [1000.0]]
    """

    def __init__(self, features: FeatureStep, *, reach: int = 5, n_jobs: int | None = None) -> None:
        self.features = features
        self.reach = reach
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_feature_step(self.features)
        check_number("reach", self.reach, at_least=1, at_most=1000, integer=True)

    def _feature_names(self) -> list[str]:
        return [f"{name}_around{self.reach}" for name in self.features.get_feature_names_out()]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        return hann_smooth(np.asarray(self.features.transform(night)), 2 * self.reach + 1)
