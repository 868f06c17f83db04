"""Features of the intrinsic mode functions of the interval series."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import MAX_DURATION_S, check_choice, check_number
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._emd import check_emd, decompose_rows
from cardiosleep.dsp._entropy import check_templates, template_entropies
from cardiosleep.dsp._hilbert_spectrum import hilbert_measures
from cardiosleep.dsp._stacks import centred_stacks

from ._bands import Bands, Edges, Ratios
from ._even_windows import covered_bounds, interval_signal
from ._intervals import check_series

_BANDS = {"vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
_STEMS = {"frequency": "imf", "energy": "strongest"}
_HARMONIC = ("centre_hz", "spread_hz", "centre_amplitude_ms")


class EMDFeatures(FeatureStep):
    """Hilbert spectrum and entropies from an empirical mode decomposition (EMD) of each window.

    The defaults give "EMD 1" to "EMD 9" of Ebrahimi and others (2017), in that order, and
    ``n_imfs=4`` gives the 15 of their 2015 paper. Put `RRResampler` before this step.

    Parameters
    ----------
    n_imfs : int, default=1
        How many intrinsic mode functions (IMFs) get an approximate and a sample entropy. Those
        that a window lacks are NaN. A window of 30 s seldom has four.
    rank_by : {"frequency", "energy"}, default="frequency"
        Take the fastest modes, or the strongest.
    bands : mapping of str to (low_hz, high_hz), optional
        By default ``vlf``, ``lf`` and ``hf``, with edges at 0.003, 0.04, 0.15 and 0.4 Hz. The
        central frequency is taken from the lowest edge to the highest.
    ratios : sequence of (str, str), optional
        Pairs of bands to divide. By default ``lf`` over ``hf``, if both are there.
    resolution_hz : float, default=0.02
        The width of the spectrum's bin at the central frequency.
    dimension : int, default=2
        The number of values in the entropies' shorter template.
    delay_s : float, default=0.4
        The time from one value of a template to the next, rounded to at least one sample.
    tolerance : float, default=0.2
        How far matching values may differ, in standard deviations of the mode.
    max_imfs : int, default=10
        Stop decomposing after this many modes.
    backend : {"compiled", "emd-signal"}, default="compiled"
        The sifter. The EMD-signal package gives the same modes more slowly.
    source : str, default="rr"
        A signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is known. Time outside the recording does
        not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The papers take the "most significant" modes and do not define that. The fastest are the
    default, as a column then describes the same rhythm in every window. The residue is not part
    of the spectrum. Unknown samples are cut out and the rest close up.

    Examples
    --------
    >>> EMDFeatures().get_feature_names_out()[[0, 4, 8]].tolist()
    ['rr_emd_vlf_share', 'rr_emd_centre_hz', 'rr_emd_imf1_sample_entropy']
    """

    def __init__(
        self,
        n_imfs: int = 1,
        *,
        rank_by: str = "frequency",
        bands: Edges | None = None,
        ratios: Ratios | None = None,
        resolution_hz: float = 0.02,
        dimension: int = 2,
        delay_s: float = 0.4,
        tolerance: float = 0.2,
        max_imfs: int = 10,
        backend: str = "compiled",
        source: str = "rr",
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.n_imfs = n_imfs
        self.rank_by = rank_by
        self.bands = bands
        self.ratios = ratios
        self.resolution_hz = resolution_hz
        self.dimension = dimension
        self.delay_s = delay_s
        self.tolerance = tolerance
        self.max_imfs = max_imfs
        self.backend = backend
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _bands(self) -> Bands:
        return Bands.checked(self.bands, self.ratios, _BANDS)

    def _check_params(self) -> None:
        self._bands()
        check_emd(self.max_imfs, self.backend)
        check_number("n_imfs", self.n_imfs, at_least=0, at_most=self.max_imfs, integer=True)
        check_choice("rank_by", self.rank_by, _STEMS)
        check_number("resolution_hz", self.resolution_hz, above=0)
        check_templates(self.dimension, self.tolerance)
        check_number("delay_s", self.delay_s, above=0, at_most=MAX_DURATION_S)
        check_series(self.source, self.min_coverage)

    def _feature_names(self) -> list[str]:
        entropies = [
            f"{_STEMS[self.rank_by]}{k + 1}_{kind}_entropy"
            for kind in ("approximate", "sample")
            for k in range(self.n_imfs)
        ]
        names = [*self._bands().names("share", "ratio"), *_HARMONIC, *entropies]
        return [f"{self.source}_emd_{name}" for name in names]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        signal, bands = interval_signal(recording, self.source), self._bands()
        edges = np.array(list(bands.edges.values()), dtype=np.float64)
        if edges.max() > signal.rate / 2:
            raise InputError(
                f"{recording.title}: at {signal.rate:g} Hz the signal {self.source} cannot hold a "
                f"band up to {edges.max():g} Hz. Resample it faster, or lower the bands."
            )
        delay = max(round(self.delay_s * signal.rate), 1)
        spectra = np.full((len(night), len(edges) + len(_HARMONIC)), np.nan)
        entropies = np.full((len(night), 2 * self.n_imfs), np.nan)
        bounds = covered_bounds(signal, night, self.min_coverage)
        for rows, stack in centred_stacks(1000 * signal.samples, bounds, min_length=5):
            modes, counts = decompose_rows(stack, self.max_imfs, self.backend)
            spectra[rows] = hilbert_measures(modes, counts, signal.rate, edges, self.resolution_hz)
            entropies[rows] = self._entropies(modes, counts, delay)
        energies, harmonic = np.hsplit(spectra, [len(edges)])
        return np.hstack([bands.shares(energies), harmonic, entropies])

    def _entropies(self, modes: FloatArray, counts: IntArray, delay: int) -> FloatArray:
        windows = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(modes)) - (np.cumsum(counts) - counts)[windows]
        if self.rank_by == "energy":
            modes = modes[np.lexsort((-(modes**2).sum(axis=1), windows))]
        chosen = np.flatnonzero(ranks < self.n_imfs)
        bounds = (chosen[:, None] + [0, 1]) * modes.shape[1]
        table = np.full((len(counts), 2, self.n_imfs), np.nan)
        table[windows[chosen], :, ranks[chosen]] = template_entropies(
            modes.ravel(), bounds, self.dimension, delay, self.tolerance
        )
        return table.reshape(len(counts), -1)
