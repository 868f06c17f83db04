"""Band powers of the interval series from an autoregressive spectrum."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._autoregressive import ar_band_powers

from ._bands import Bands, Edges, Ratios
from ._intervals import MAX_RATE_HZ, IntervalSeries, check_series, prefix

_BANDS = {"total": (0.0, 0.4), "vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}


class ARSpectrumFeatures(FeatureStep):
    """Band powers of the beat intervals, from an autoregressive (AR) model of each window.

    The intervals are resampled by Berger's method and the model is fitted by the Levinson-Durbin
    recursion. The defaults give the five spectral features of Werteni and others (2014).

    Parameters
    ----------
    bands : mapping of str to (low_hz, high_hz), optional
        The bands by name, up to half of `rate_hz`. By default ``total`` 0 to 0.4, ``vlf`` 0.003
        to 0.04, ``lf`` 0.04 to 0.15 and ``hf`` 0.15 to 0.4.
    ratios : sequence of (str, str), optional
        Pairs of bands whose ratios follow the powers. By default LF/HF if both are there.
    order : int, default=13
        The order of the model. A window needs more valid samples than this.
    rate_hz : float, default=1
        The rate of the resampled series.
    source : str, default="beats"
        An event series such as ``"pulses"``, or a signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.5
        A row is NaN unless known intervals fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper's total power "up to 0.04 Hz" is read as 0.4 Hz. Samples that touch a rejected
    interval add nothing to the autocovariance and are not filled in. As in the paper, the
    smoothing of Berger's method is not undone: at 1 Hz it passes 41% of the power at 0.25 Hz,
    and at 4 Hz 95%.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> rr = 1 + 0.05 * np.sin(2 * np.pi * 0.1 * np.arange(60))
    >>> step = ARSpectrumFeatures().set_output(transform="pandas")
    >>> table = step.fit_transform(Recording.from_arrays(beats=np.cumsum(rr)))
    >>> (table["rr_ar_lf_hf_ratio"] > 10).tolist()
    [True, True]
    """

    def __init__(
        self,
        bands: Edges | None = None,
        *,
        ratios: Ratios | None = None,
        order: int = 13,
        rate_hz: float = 1.0,
        source: str = "beats",
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.bands = bands
        self.ratios = ratios
        self.order = order
        self.rate_hz = rate_hz
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _bands(self) -> Bands:
        return Bands.checked(self.bands, self.ratios, _BANDS)

    def _check_params(self) -> None:
        check_number("order", self.order, at_least=1, at_most=1000, integer=True)
        check_number("rate_hz", self.rate_hz, above=0, at_most=MAX_RATE_HZ)
        check_series(self.source, self.min_coverage)
        for name, (_, high) in self._bands().edges.items():
            title = f"At rate_hz={self.rate_hz:g}, the upper edge of band {name}"
            check_number(title, high, at_most=self.rate_hz / 2)

    def _feature_names(self) -> list[str]:
        return [f"{prefix(self.source)}_ar_{name}" for name in self._bands().names("ms2", "ratio")]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        even, bands = series.resampled(self.rate_hz), self._bands()
        table = ar_band_powers(
            1000 * even.values, even.bounds(night), self.rate_hz, bands.edges.values(), self.order
        )
        table[~series.covers(night, self.min_coverage)] = np.nan
        return bands.with_ratios(table)
