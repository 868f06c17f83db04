"""Band powers of the interval series from an autoregressive spectrum."""

from collections.abc import Mapping, Sequence

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._autoregressive import ar_band_powers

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
        bands: Mapping[str, tuple[float, float]] | None = None,
        *,
        ratios: Sequence[tuple[str, str]] | None = None,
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

    def _bands(self) -> Mapping[str, tuple[float, float]]:
        return _BANDS if self.bands is None else self.bands

    def _ratios(self) -> Sequence[tuple[str, str]]:
        if self.ratios is not None:
            return self.ratios
        return [("lf", "hf")] if {"lf", "hf"} <= set(self._bands()) else []

    def _check_params(self) -> None:
        check_number("order", self.order, at_least=1, at_most=1000, integer=True)
        check_number("rate_hz", self.rate_hz, above=0, at_most=MAX_RATE_HZ)
        check_series(self.source, self.min_coverage)
        bands = self._bands()
        if not (isinstance(bands, Mapping) and bands and all(map(_is_pair, bands.values()))):
            raise InputError(f"bands must be like {{'lf': (0.04, 0.15)}}, not {bands!r}.")
        for name, (low, high) in bands.items():
            check_number(f"The lower edge of band {name}", low, at_least=0)
            title = f"At rate_hz={self.rate_hz:g}, the upper edge of band {name}"
            check_number(title, high, above=low, at_most=self.rate_hz / 2)
        ratios = self._ratios()
        if not isinstance(ratios, Sequence) or not all(
            _is_pair(pair) and all(name in list(bands) for name in pair) for pair in ratios
        ):
            raise InputError(f"ratios must be a list of pairs from {list(bands)}, not {ratios!r}.")

    def _feature_names(self) -> list[str]:
        names = [f"{band}_ms2" for band in self._bands()]
        names += [f"{above}_{below}_ratio" for above, below in self._ratios()]
        return [f"{prefix(self.source)}_ar_{name}" for name in names]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        even, bands = series.resampled(self.rate_hz), self._bands()
        table = ar_band_powers(
            1000 * even.values, even.bounds(night), self.rate_hz, bands.values(), self.order
        )
        table[~series.covers(night, self.min_coverage)] = np.nan
        power = dict(zip(bands, table.T, strict=True))
        ratios = [power[a] / np.where(power[b] > 0, power[b], np.nan) for a, b in self._ratios()]
        return np.column_stack([table, *ratios])


def _is_pair(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2
