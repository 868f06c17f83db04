"""Hjorth's parameters of the EEG."""

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._eeg_spectra import burg_hjorth
from cardiosleep.dsp._eeg_time import hjorth_parameters

from ._eeg_windows import EEGWindows, check_band, check_burg, check_coverage


class EEGHjorthFeatures(FeatureStep):
    """Activity, mobility and complexity of the EEG.

    Parameters
    ----------
    method : {"burg", "time"}, default="burg"
        ``"burg"`` is the form of Ebrahimi and others (2017): moments of the spectrum, averaged
        over the parts that have no gap, with complexity as a difference in rad/s. ``"time"`` is
        that of Redmond and Heneghan (2006): variances of the whole window and of its differences,
        with complexity as a ratio.
    band_hz : (low_hz, high_hz), default=(0.5, 40)
        The range of the moments. ``"burg"`` only.
    part_s : float, default=10
        The length of a part. ``"burg"`` only.
    order : int, default=10
        The order of the model. ``"burg"`` only.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Equation 12 of Ebrahimi and others has the exponent 2 for every moment; it is the moment's
    order here. Differences are per second, not per sample.

    Examples
    --------
    >>> EEGHjorthFeatures("time").get_feature_names_out().tolist()
    ['eeg_activity', 'eeg_mobility', 'eeg_complexity']
    """

    def __init__(
        self,
        method: str = "burg",
        *,
        band_hz: tuple[float, float] = (0.5, 40.0),
        part_s: float = 10.0,
        order: int = 10,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.band_hz = band_hz
        self.part_s = part_s
        self.order = order
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("method", self.method, ("burg", "time"))
        check_band(self.band_hz)
        check_burg(self.order, self.part_s)
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        prefix = "eeg_spectral" if self.method == "burg" else "eeg"
        return [f"{prefix}_{name}" for name in ("activity", "mobility", "complexity")]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        if self.method == "time":
            eeg = EEGWindows.of(recording, night, self.min_coverage)
            return hjorth_parameters(eeg.samples, eeg.bounds, eeg.rate)
        eeg = EEGWindows.of(recording, night, self.min_coverage, self.band_hz[1])
        return eeg.mean_over_parts(
            lambda parts: burg_hjorth(eeg.samples, parts, eeg.rate, self.band_hz, self.order),
            self.part_s,
        )
