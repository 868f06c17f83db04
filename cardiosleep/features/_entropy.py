"""Entropy of a signal or an interval series."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import MAX_DURATION_S, check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._entropy import (
    check_bins,
    check_templates,
    shannon_entropy,
    template_entropies,
)

from ._even_windows import covered_bounds
from ._intervals import IntervalSeries


class EntropyFeatures(FeatureStep):
    """Shannon, approximate and sample entropy of each window.

    The defaults give the three HRV entropies of Ebrahimi and others (2015), and need
    `RRResampler` before this step.

    Parameters
    ----------
    source : str, default="rr"
        Any signal, or ``"beats"`` or ``"pulses"`` for the intervals as they come.
    dimension : int, default=2
        The number of values in the shorter template.
    delay_s : float, default=0.4
        The time from one value of a template to the next, rounded to at least one sample. For
        beats and pulses it is always one interval.
    tolerance : float, default=0.2
        How far matching values may differ, in standard deviations of the window.
    n_bins : int, default=16
        The bins of the histogram for Shannon entropy, which span the window's range.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is known. Time outside the recording does
        not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The papers do not say what distribution their Shannon entropy is of. Templates that hold an
    unknown value are left out.

    Examples
    --------
    >>> EntropyFeatures().get_feature_names_out().tolist()
    ['rr_shannon_entropy', 'rr_approximate_entropy', 'rr_sample_entropy']
    """

    def __init__(
        self,
        source: str = "rr",
        *,
        dimension: int = 2,
        delay_s: float = 0.4,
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
        if not isinstance(self.source, str):
            raise InputError(f"source must be a name such as 'rr' or 'beats', not {self.source!r}.")
        check_templates(self.dimension, self.tolerance)
        check_number("delay_s", self.delay_s, above=0, at_most=MAX_DURATION_S)
        check_bins(self.n_bins)
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _feature_names(self) -> list[str]:
        return [f"{self.source}_{kind}_entropy" for kind in ("shannon", "approximate", "sample")]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        if self.source in ("beats", "pulses"):
            series = IntervalSeries.of(recording, self.source)
            values, delay = series.values, 1
            bounds = series.bounds(night) * series.covers(night, self.min_coverage)[:, None]
        else:
            signal = recording.get_signal(self.source)
            values, delay = signal.samples, max(round(self.delay_s * signal.rate), 1)
            bounds = covered_bounds(signal, night, self.min_coverage)
        return np.column_stack(
            [
                shannon_entropy(values, bounds, self.n_bins),
                template_entropies(values, bounds, self.dimension, delay, self.tolerance),
            ]
        )
