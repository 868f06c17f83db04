"""The amplitude of the EEG."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._series import window_sums

from ._eeg_windows import EEGWindows, check_coverage


class EEGAmplitudeFeatures(FeatureStep):
    """The mean absolute value of the EEG, as in Ebrahimi and others (2017).

    It includes any offset, so put `EEGConditioner` before this step.

    Parameters
    ----------
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(eeg=(([3] * 5 + [-1] * 5) * 375, 125))
    >>> EEGAmplitudeFeatures().fit_transform(night).tolist()
    [[2.0]]
    """

    def __init__(self, *, min_coverage: float = 0.5, n_jobs: int | None = None) -> None:
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        return ["eeg_mean_amplitude"]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        eeg = EEGWindows.of(recording, night, self.min_coverage)
        counts = window_sums(np.isfinite(eeg.samples).astype(np.float64), eeg.bounds)
        totals = window_sums(np.abs(eeg.samples), eeg.bounds)
        return (totals / np.where(counts > 0, counts, np.nan))[:, None]
