"""Wavelet packet features of the EEG."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._wavelet_bands import check_wavelet
from cardiosleep.dsp._wavelet_packets import packet_bands

from ._bands import Bands, Edges
from ._eeg_windows import EEGWindows, check_coverage

_BANDS = {
    "delta": (0.45, 3.9),
    "theta": (3.9, 7.8),
    "alpha": (7.8, 11.7),
    "spindle": (11.7, 15.6),
    "beta1": (15.6, 23.4),
    "beta2": (23.4, 39.05),
}
_SLOW = ("alpha", "delta", "theta")  # Each is divided by the sum of the other two.


class EEGWaveletFeatures(FeatureStep):
    """Energies, their total and ratios, and entropies of wavelet packet bands of the EEG.

    After `EEGConditioner`, the defaults give the 16 features of Ebrahimi and others (2017).

    Parameters
    ----------
    bands : mapping of str to (low_hz, high_hz), optional
        By default the paper's six. A band takes the deepest nodes that are centred in it, merged
        into as few nodes as possible. The three ratios need bands named delta, theta and alpha.
    wavelet : str, default="db10"
        An orthogonal wavelet of PyWavelets.
    levels : int, default=7
        The depth of the tree.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper's energy is the mean square of the coefficients, and so is ours. Its entropy lacks
    the minus sign. Nodes are taken in order of frequency, and the transform is periodic. Missing
    samples are cut out, and the rest close up.

    Examples
    --------
    >>> EEGWaveletFeatures().get_feature_names_out()[5:8].tolist()
    ['eeg_beta2_packet_energy', 'eeg_total_packet_energy', 'eeg_alpha_packet_ratio']
    """

    def __init__(
        self,
        bands: Edges | None = None,
        *,
        wavelet: str = "db10",
        levels: int = 7,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.bands = bands
        self.wavelet = wavelet
        self.levels = levels
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _edges(self) -> Edges:
        return Bands.checked(self.bands, (), _BANDS).edges

    def _ratios(self) -> tuple[str, ...]:
        return _SLOW if set(_SLOW) <= set(self._edges()) else ()

    def _check_params(self) -> None:
        self._edges()
        check_wavelet(self.wavelet)
        check_number("levels", self.levels, at_least=1, at_most=14, integer=True)
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        return [
            *(f"eeg_{band}_packet_energy" for band in [*self._edges(), "total"]),
            *(f"eeg_{band}_packet_ratio" for band in self._ratios()),
            *(f"eeg_{band}_packet_entropy" for band in self._edges()),
        ]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        edges = self._edges()
        top_hz = max(high for _, high in edges.values())
        eeg = EEGWindows.of(recording, night, self.min_coverage, top_hz)
        energies, entropies = packet_bands(
            eeg.samples, eeg.bounds, eeg.rate, edges.values(), self.wavelet, int(self.levels)
        )
        slow = energies[:, [list(edges).index(band) for band in self._ratios()]]
        others = np.roll(slow, 1, axis=1) + np.roll(slow, 2, axis=1)
        ratios = slow / np.where(others > 0, others, np.nan)
        return np.column_stack([energies, energies.sum(axis=1), ratios, entropies])
