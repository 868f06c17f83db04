"""Wavelet energies and entropies of the interval series."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._wavelet_bands import check_wavelet, wavelet_bands

from ._bands import Bands, Edges, Ratios
from ._even_windows import covered_bounds, interval_signal
from ._intervals import check_series

_BANDS = {"vlf": (0.0, 0.0375), "lf": (0.0375, 0.15), "hf": (0.15, 0.6)}


class WaveletFeatures(FeatureStep):
    """Energy and entropy of the intervals' bands, from a discrete wavelet transform of each window.

    The defaults give "Wave 1" to "Wave 8" of Ebrahimi and others (2015), in that order. Put
    `RRResampler` before this step.

    Parameters
    ----------
    bands : mapping of str to (low_hz, high_hz), optional
        A band takes the levels whose geometric centres it holds, and the last approximation if
        it starts at 0. By default ``vlf``, ``lf`` and ``hf`` meet at 0.0375 and 0.15 Hz and end at
        0.6 Hz. At 2.4 Hz they are A5, D5 with D4, and D3 with D2.
    ratios : sequence of (str, str), optional
        Pairs of bands to divide. By default ``lf`` over ``hf``, if both are there.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.
    source : str, default="rr"
        A signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is known. Time outside the recording does
        not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The papers do not name the wavelet for HRV. The transform is periodic, so that it adds no
    coefficients at the ends of a short window. Unknown samples are cut out and the rest close up.

    Examples
    --------
    >>> WaveletFeatures().get_feature_names_out()[2:5].tolist()
    ['rr_wavelet_hf_share', 'rr_wavelet_lf_hf_ratio', 'rr_wavelet_vlf_entropy']
    """

    def __init__(
        self,
        bands: Edges | None = None,
        *,
        ratios: Ratios | None = None,
        wavelet: str = "db4",
        source: str = "rr",
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.bands = bands
        self.ratios = ratios
        self.wavelet = wavelet
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _bands(self) -> Bands:
        return Bands.checked(self.bands, self.ratios, _BANDS)

    def _check_params(self) -> None:
        self._bands()
        check_wavelet(self.wavelet)
        check_series(self.source, self.min_coverage)

    def _feature_names(self) -> list[str]:
        bands = self._bands()
        names = bands.names("share", "ratio") + bands.names("entropy", "entropy_ratio")
        return [f"{self.source}_wavelet_{name}" for name in names]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        signal, bands = interval_signal(recording, self.source), self._bands()
        bounds = covered_bounds(signal, night, self.min_coverage)
        energies, entropies = wavelet_bands(
            signal.samples, bounds, signal.rate, list(bands.edges.values()), self.wavelet
        )
        return np.hstack([bands.shares(energies), bands.with_ratios(entropies)])
