"""Spectra of series with one value a beat: intervals, ECG-derived respiration, and both."""

from dataclasses import replace

import numpy as np

from cardiosleep.core import Epochs, InputError, Recording
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._periodogram import Band, periodogram_bands
from cardiosleep.dsp._rr_cleaning import check_source
from cardiosleep.dsp._window_statistics import window_statistics

from ._bands import Edges
from ._intervals import IntervalSeries, prefix
from ._periodogram import _PeriodogramStep


class IntervalSpectrumFeatures(_PeriodogramStep):
    """Five features of the periodogram of each window's intervals, which are not resampled.

    From Redmond and Heneghan (2006): the log shares of LF and HF in the power of all three
    bands, LF over HF, and the frequency and log density of the peak in HF. The intervals are
    divided by the night's mean. The window's mean interval turns cycles per beat into Hz.

    Parameters
    ----------
    source : str, default="beats"
        The event series, such as ``"pulses"``.
    bands : dict of str to (float, float), optional
        Other edges in Hz for any of ``vlf`` (0.01 to 0.05), ``lf`` (to 0.15) and ``hf`` (to 0.5).
    relative_hz : bool, default=True
        Subtract the night's median from the breathing frequency.
    min_coverage : float, default=0.5
        A row is NaN unless known intervals fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Unlike the paper, we pad the transform with zeros and integrate between the exact band edges,
    as 30 s resolve only 0.033 Hz. A rejected interval keeps its place and gets no weight.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.cumsum([1, 1.05, 1, 0.95] * 15))
    >>> IntervalSpectrumFeatures(relative_hz=False).fit_transform(night)[:, 3].round(2).tolist()
    [0.25, 0.25]
    """

    def __init__(
        self,
        source: str = "beats",
        *,
        bands: Edges | None = None,
        relative_hz: bool = True,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.bands = bands
        self.relative_hz = relative_hz
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        check_source(self.source)

    def _feature_names(self) -> list[str]:
        stem = prefix(self.source)
        shares = [f"{stem}_lf_log_share", f"{stem}_hf_log_share", f"{stem}_lf_over_hf"]
        return shares + self._peak_names(stem)

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        bounds = _covered(series, night, self.min_coverage)
        table = _spectra(series, bounds, self._edges(), _normalised(series))
        vlf, lf, hf = table[:, :3].T
        shares = np.log(table[:, 1:3] / (vlf + lf + hf)[:, None])
        return np.column_stack([shares, lf / hf, self._logged(table)[:, 3:]])


class EDRSpectrumFeatures(_PeriodogramStep):
    """Six features of the ECG-derived respiration at each window's beats.

    From Redmond and Heneghan (2006): the log power in VLF, LF and HF, the frequency and log
    density of the peak in HF, and the standard deviation. The spectrum is made as in
    `IntervalSpectrumFeatures`. Put `EDRDeriver` before this step.

    Parameters
    ----------
    bands : dict of str to (float, float), optional
        Other edges in Hz for any of ``vlf`` (0.01 to 0.05), ``lf`` (to 0.15) and ``hf`` (to 0.5).
    relative_hz : bool, default=True
        Subtract the night's median from the breathing frequency.
    min_coverage : float, default=0.5
        A row is NaN unless beats with a value fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper asks for logarithms of powers in general, without naming these.

    Examples
    --------
    >>> EDRSpectrumFeatures().get_feature_names_out()[2:].tolist()
    ['edr_hf_log_power', 'edr_resp_shift_hz', 'edr_resp_log_density', 'edr_sd']
    """

    def __init__(
        self,
        *,
        bands: Edges | None = None,
        relative_hz: bool = True,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.bands = bands
        self.relative_hz = relative_hz
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _feature_names(self) -> list[str]:
        return [*self._power_names("edr"), *self._peak_names("edr"), "edr_sd"]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series, edr = _with_edr(recording)
        bounds = _covered(series, night, self.min_coverage, edr)
        table = self._logged(_spectra(series, bounds, self._edges(), edr))
        return np.column_stack([table, window_statistics(edr, bounds, ["sd"])])


class CrossSpectrumFeatures(_PeriodogramStep):
    """The log power in VLF, LF and HF of the cross-spectrum of intervals and derived respiration.

    From Redmond and Heneghan (2006). Both series have one value a beat, and are treated as in
    `IntervalSpectrumFeatures`. Put `EDRDeriver` before this step.

    Parameters
    ----------
    bands : dict of str to (float, float), optional
        Other edges in Hz for any of ``vlf`` (0.01 to 0.05), ``lf`` (to 0.15) and ``hf`` (to 0.5).
    min_coverage : float, default=0.5
        A row is NaN unless beats with both values fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper does not say how the complex spectrum becomes a power. We integrate its magnitude,
    so the polarity of the lead does not matter.

    Examples
    --------
    >>> CrossSpectrumFeatures().get_feature_names_out().tolist()
    ['rr_edr_vlf_log_power', 'rr_edr_lf_log_power', 'rr_edr_hf_log_power']
    """

    def __init__(
        self, *, bands: Edges | None = None, min_coverage: float = 0.5, n_jobs: int | None = None
    ) -> None:
        self.bands = bands
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _feature_names(self) -> list[str]:
        return self._power_names("rr_edr")

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series, edr = _with_edr(recording)
        bounds = _covered(series, night, self.min_coverage, edr)
        return np.log(_spectra(series, bounds, self._edges(), _normalised(series), edr)[:, :3])


def _with_edr(recording: Recording) -> tuple[IntervalSeries, FloatArray]:
    """Return the intervals, and the derived respiration at the same beats."""
    derived, series = recording.get_events("edr_beats"), IntervalSeries.of(recording, "beats")
    if "edr" not in derived.values or not np.array_equal(derived.times, series.times):
        raise InputError(
            f"{recording.title}: edr_beats does not have one value of edr for each beat. Put "
            "EDRDeriver after the last step that finds beats."
        )
    return series, derived.values["edr"]


def _normalised(series: IntervalSeries) -> FloatArray:
    values = series.values
    return values / np.nanmean(values) if np.isfinite(values).any() else values


def _covered(
    series: IntervalSeries, night: Epochs, min_coverage: float, also: FloatArray | None = None
) -> IntArray:
    """Return each window's range of beats, which is empty if too few of them have values."""
    if also is not None:
        series = replace(series, values=np.where(np.isnan(also), np.nan, series.values))
    return np.where(series.covers(night, min_coverage)[:, None], series.bounds(night), 0)


def _spectra(
    series: IntervalSeries,
    bounds: IntArray,
    edges: list[Band],
    values: FloatArray,
    other: FloatArray | None = None,
) -> FloatArray:
    spacing_s = window_statistics(series.values, bounds, ["mean"])[:, 0]
    return periodogram_bands(values, bounds, spacing_s, edges, edges[2], other)
