"""The spectrum of a respiratory signal, and how alike its breaths are."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording, Signal
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._breath_shape import breath_shape
from cardiosleep.dsp._breaths import RATE_HZ, SOURCES, at_breathing_rate, detect_breaths
from cardiosleep.dsp._periodogram import periodogram_bands

from ._bands import Edges
from ._even_windows import covered_bounds
from ._periodogram import _PeriodogramStep, frequency_name, less_median


class BreathSpectrumFeatures(_PeriodogramStep):
    """Five features of the periodogram of a respiratory signal in each window.

    The spectral ribcage features of Redmond and Heneghan (2006): the log power in VLF, LF and HF,
    and the frequency and log density of the peak over LF and HF. The signal is taken at 10 Hz.
    Put `RespirationFilter` before this step, so that powers compare between nights.

    Parameters
    ----------
    source : {"effort", "edr", "airflow"}, default="effort"
        The signal to describe, and the start of each column's name.
    bands : dict of str to (float, float), optional
        Other edges in Hz for any of ``vlf`` (0.01 to 0.05), ``lf`` (to 0.15) and ``hf`` (to 0.5).
    relative_hz : bool, default=True
        Subtract the night's median from the breathing frequency.
    min_coverage : float, default=0.5
        A row is NaN unless usable signal fills this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Unlike the paper, we remove each window's mean, which would leak into VLF, pad the transform
    with zeros, and integrate between the exact band edges.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(effort=(np.sin(2 * np.pi * np.arange(0, 60, 0.1) / 5), 10))
    >>> BreathSpectrumFeatures(relative_hz=False).fit_transform(night)[:, 3].round(2).tolist()
    [0.2, 0.2]
    """

    def __init__(
        self,
        source: str = "effort",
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
        check_choice("source", self.source, SOURCES)

    def _feature_names(self) -> list[str]:
        return self._power_names(self.source) + self._peak_names(self.source)

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        signal, edges = _even(recording.get_signal(self.source)), self._edges()
        bounds = covered_bounds(signal, night, self.min_coverage)
        peak_band = edges[1][0], edges[2][1]
        return self._logged(
            periodogram_bands(signal.samples, bounds, 1 / RATE_HZ, edges, peak_band)
        )


class BreathShapeFeatures(FeatureStep):
    """Four features of how alike the breaths in each window are, and how fast they come.

    The time-domain ribcage features of Redmond and Heneghan (2006): envelope power,
    breath-by-breath correlation, breath length variation and breathing frequency. The signal is
    taken at 10 Hz, and should have been through `RespirationFilter`.

    Breaths are those that a `BreathDetector` earlier in the pipeline found in this source.
    Without one, its default method finds them.

    Parameters
    ----------
    source : {"effort", "edr", "airflow"}, default="effort"
        The signal to describe, and the start of each column's name.
    relative_hz : bool, default=True
        Subtract the night's median from the breathing frequency.
    min_coverage : float, default=0.5
        A row is NaN unless usable signal fills this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper does not say which turning points count as breaths. Each breath loses its mean
    before it is correlated, or the sensor's offset would decide the result.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(effort=(np.sin(2 * np.pi * np.arange(0, 90, 0.1) / 4), 10))
    >>> BreathShapeFeatures(relative_hz=False).fit_transform(night)[1].round(2).tolist()
    [0.0, 1.0, 0.0, 0.25]
    """

    def __init__(
        self,
        source: str = "effort",
        *,
        relative_hz: bool = True,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.relative_hz = relative_hz
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("source", self.source, SOURCES)
        check_choice("relative_hz", self.relative_hz, (True, False))
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        names = ["envelope_power", "breath_correlation", "breath_length_sd_s"]
        names.append(frequency_name("breath_rate", self.relative_hz))
        return [f"{self.source}_{name}" for name in names]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        given = recording.get_signal(self.source)
        breaths = recording.events.get(f"{self.source}_breaths")
        if breaths is None:
            breaths = detect_breaths(given.samples, given.rate)
        signal = _even(given)
        bounds = covered_bounds(signal, night, self.min_coverage)
        table = breath_shape(signal.samples, RATE_HZ, breaths, bounds)
        if self.relative_hz:
            table = np.column_stack([table[:, :3], less_median(table[:, 3])])
        return table


def _even(signal: Signal) -> Signal:
    return Signal(at_breathing_rate(signal.samples, signal.rate), RATE_HZ, label=signal.label)
