"""Depth, rate, regularity and spectral peak of breathing."""

import math

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._breaths import BAND_HZ, RATE_HZ, SOURCES, at_breathing_rate, detect_breaths
from cardiosleep.dsp._entropy import (
    check_bins,
    check_templates,
    shannon_entropy,
    template_entropies,
)
from cardiosleep.dsp._series import window_bounds, window_sums
from cardiosleep.dsp._tachogram import window_spectra

_NAMES = (
    *("volume_mean", "volume_sd", "volume_cv", "rate_mean", "rate_sd", "rate_cv"),
    *("apen", "sampen", "shannon", "peak_hz", "peak_power"),
)
_N_FFT = 1024


class RespirationFeatures(FeatureStep):
    """The 11 respiration features of Ebrahimi and others (2015, 2017) in each window.

    They are the mean, standard deviation and coefficient of variation of tidal volume and of
    breathing rate; approximate, sample and Shannon entropy; and the frequency and height of the
    spectral peak. The signal is taken at 10 Hz whatever its own rate.

    Breaths are those that a `BreathDetector` earlier in the pipeline found in this source.
    Without one, its default method finds them.

    Parameters
    ----------
    source : {"effort", "edr", "airflow"}, default="effort"
        The signal to describe, and the start of each column's name.
    dimension : int, default=2
        The template length of approximate and sample entropy.
    delay_s : float, default=1.1
        The time between a template's values, rounded to 0.1 s.
    tolerance : float, default=0.2
        The distance within which templates match, in standard deviations of the window.
    n_bins : int, default=16
        The size of the histogram for Shannon entropy.
    min_coverage : float, default=0.5
        A row is NaN unless usable signal fills this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The papers do not define Shannon entropy for this signal, and say of the spectrum only that it
    is non-parametric with 1024 points. We take the entropy of the histogram, and Welch's method
    with the peak sought from 0.05 to 1 Hz, so that drift is not taken for breathing.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> chest = np.sin(2 * np.pi * np.arange(0, 90, 0.1) / 4)
    >>> table = RespirationFeatures().fit_transform(Recording.from_arrays(effort=(chest, 10)))
    >>> table[1, [0, 3, 9]].round(1).tolist()  # volume, breaths a minute, peak in Hz
    [2.0, 15.0, 0.3]
    """

    def __init__(
        self,
        source: str = "effort",
        *,
        dimension: int = 2,
        delay_s: float = 1.1,
        tolerance: float = 0.2,
        n_bins: int = 16,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.dimension = dimension
        self.delay_s = delay_s
        self.tolerance = tolerance
        self.n_bins = n_bins
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("source", self.source, SOURCES)
        check_templates(self.dimension, self.tolerance)
        check_number("delay_s", self.delay_s, at_least=1 / RATE_HZ, at_most=60)
        check_bins(self.n_bins)
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        return [f"{self.source}_{name}" for name in _NAMES]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        signal = recording.get_signal(self.source)
        breaths = recording.events.get(f"{self.source}_breaths")
        if breaths is None:
            breaths = detect_breaths(signal.samples, signal.rate)
        volumes = breaths.values.get("amplitude", np.full(len(breaths), np.nan))
        x = at_breathing_rate(signal.samples, signal.rate)

        bounds = window_bounds(np.arange(len(x)) / RATE_HZ, night.starts, night.stops)
        known_s = window_sums(np.isfinite(x) / RATE_HZ, bounds)
        inside_s = np.minimum(night.stops, recording.duration) - np.maximum(night.starts, 0.0)
        covered = (known_s > 0) & (known_s >= self.min_coverage * inside_s - 1 / RATE_HZ)
        starts, stops, bounds = night.starts[covered], night.stops[covered], bounds[covered]
        of_breaths = window_bounds(breaths.times, starts, stops)
        delay = round(self.delay_s * RATE_HZ)

        table = np.full((len(night), len(_NAMES)), np.nan)
        if covered.any():
            table[covered] = np.column_stack(
                [
                    _mean_sd_cv(volumes, of_breaths),
                    _mean_sd_cv(60 / breaths.intervals, of_breaths),
                    template_entropies(x, bounds, self.dimension, delay, self.tolerance),
                    shannon_entropy(x, bounds, self.n_bins),
                    _spectral_peak(x, starts, night.window),
                ]
            )
        return table


def _mean_sd_cv(values: FloatArray, bounds: IntArray) -> FloatArray:
    out = np.full((len(bounds), 3), np.nan)
    for row, (first, stop) in enumerate(bounds):
        known = values[first:stop][np.isfinite(values[first:stop])]
        if len(known):
            mean, sd = known.mean(), known.std(ddof=1) if len(known) > 1 else np.nan
            out[row] = mean, sd, 100 * sd / (mean or np.nan)
    return out


def _spectral_peak(x: FloatArray, starts: FloatArray, window_s: float) -> FloatArray:
    """Return the frequency and the density of the peak of each window's Welch spectrum."""
    segment_s = min(_N_FFT / RATE_HZ, max(window_s, 1 / RATE_HZ))
    # Segments overlap by at least half, and are spread so that they reach both ends.
    count = max(math.ceil(2 * window_s / segment_s - 1 - 1e-9), 1)
    # Unit size and no offset, as the spectra are worked out in single precision.
    scale = float(np.nanstd(x)) or np.nan
    x = (x - np.nanmean(x)) / scale
    total, used = np.zeros((len(starts), _N_FFT // 2 + 1)), np.zeros(len(starts))
    for centre in segment_s / 2 + np.linspace(0, window_s - segment_s, count):
        frequencies, power = window_spectra(x, RATE_HZ, starts + centre, segment_s, _N_FFT)
        total += np.nan_to_num(power)
        used += np.isfinite(power[:, 0])
    band = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    height = total[:, band].max(axis=1) * scale**2 / np.maximum(used, 1) / frequencies[1]
    peaks = np.column_stack([frequencies[band][total[:, band].argmax(axis=1)], height])
    return np.where(height[:, None] > 0, peaks, np.nan)
