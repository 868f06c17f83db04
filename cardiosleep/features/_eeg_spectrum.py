"""Band powers, peak and harmonic parameters of the EEG's spectrum."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._eeg_spectra import burg_band_powers, burg_shape, hann_band_powers

from ._bands import Bands, Edges
from ._eeg_windows import EEGWindows, check_band, check_burg, check_coverage

_BANDS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "spindle": (12.0, 16.0),
    "beta1": (16.0, 24.0),
    "beta2": (24.0, 40.0),
}


class EEGBandFeatures(FeatureStep):
    """Relative or absolute power of the EEG in frequency bands.

    Each value is a mean over the parts of the window that have no gap. After `EEGConditioner`,
    the defaults give the six relative powers of Ebrahimi and others (2017). Redmond and Heneghan
    (2006) use ``method="welch", part_s=2, relative=False`` and bands of their own.

    Parameters
    ----------
    bands : mapping of str to (low_hz, high_hz), optional
        By default delta, theta, alpha, spindle, beta1 and beta2, with edges at 0.5, 4, 8, 12, 16,
        24 and 40 Hz.
    relative : bool, default=True
        Divide by the sum over the bands, within each part.
    method : {"burg", "welch"}, default="burg"
        An autoregressive spectrum of parts laid end to end, or a Hann periodogram of parts that
        overlap by half.
    part_s : float, default=10
        The length of a part.
    order : int, default=10
        The order of the model. ``"burg"`` only.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Each part's mean is removed. Periodograms are padded to twice their length, which gives the
    0.25 Hz steps of Redmond and Heneghan's band edges.

    Examples
    --------
    >>> EEGBandFeatures({"sigma": (11, 16)}, relative=False).get_feature_names_out().tolist()
    ['eeg_sigma_power']
    """

    def __init__(
        self,
        bands: Edges | None = None,
        *,
        relative: bool = True,
        method: str = "burg",
        part_s: float = 10.0,
        order: int = 10,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.bands = bands
        self.relative = relative
        self.method = method
        self.part_s = part_s
        self.order = order
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _bands(self) -> Bands:
        return Bands.checked(self.bands, (), _BANDS)

    def _check_params(self) -> None:
        self._bands()
        check_choice("relative", self.relative, (True, False))
        check_choice("method", self.method, ("burg", "welch"))
        check_burg(self.order, self.part_s)
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        kind = "relative_power" if self.relative else "power"
        return [f"eeg_{band}_{kind}" for band in self._bands().edges]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        bands, welch = self._bands(), self.method == "welch"
        edges = list(bands.edges.values())
        eeg = EEGWindows.of(recording, night, self.min_coverage, np.max(edges))

        def describe(parts: IntArray) -> FloatArray:
            if welch:
                size = eeg.count(self.part_s)
                powers = hann_band_powers(eeg.samples, parts, eeg.rate, edges, size)
            else:
                powers = burg_band_powers(eeg.samples, parts, eeg.rate, edges, self.order)
            return bands.shares(powers) if self.relative else powers

        return eeg.mean_over_parts(describe, self.part_s, overlap=welch)


class EEGHarmonicFeatures(FeatureStep):
    """The peak and the harmonic parameters of the EEG's Burg spectrum.

    Each value is a mean over the parts of the window that have no gap. After `EEGConditioner`,
    the defaults give five features of Ebrahimi and others (2017).

    Parameters
    ----------
    band_hz : (low_hz, high_hz), default=(0.5, 40)
        The range of the spectrum to describe.
    part_s : float, default=10
        The length of a part.
    order : int, default=10
        The order of the model.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The peak is the highest point of the range, also if that is its edge.

    Examples
    --------
    >>> EEGHarmonicFeatures().get_feature_names_out()[:3].tolist()
    ['eeg_peak_density', 'eeg_peak_hz', 'eeg_centre_hz']
    """

    def __init__(
        self,
        band_hz: tuple[float, float] = (0.5, 40.0),
        *,
        part_s: float = 10.0,
        order: int = 10,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.band_hz = band_hz
        self.part_s = part_s
        self.order = order
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_band(self.band_hz)
        check_burg(self.order, self.part_s)
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        peak = ["eeg_peak_density", "eeg_peak_hz"]
        return [*peak, "eeg_centre_hz", "eeg_bandwidth_hz", "eeg_centre_density"]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        eeg = EEGWindows.of(recording, night, self.min_coverage, self.band_hz[1])
        return eeg.mean_over_parts(
            lambda parts: burg_shape(eeg.samples, parts, eeg.rate, self.band_hz, self.order),
            self.part_s,
        )
