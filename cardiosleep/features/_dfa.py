"""Scaling exponents of the interval series."""

from collections.abc import Sequence

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._checks import check_number, check_selection
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._dfa import MAX_ORDER, check_dfa, dfa_exponents

from ._intervals import MAX_RATE_HZ, IntervalSeries, check_series, prefix


class DFAFeatures(FeatureStep):
    """Exponents of detrended fluctuation analysis (DFA) of the beat intervals in each window.

    There is one column for each order and range of boxes. The defaults give the four exponents
    of Werteni and others (2014).

    Parameters
    ----------
    boxes : sequence of (smallest, largest), default=((6, 16), (6, None))
        Ranges of box sizes in beats, or in samples if the series has an even rate. A largest of
        None is the whole window. Sizes that a window cannot hold are left out; the exponent is
        NaN if it holds less than half the largest or twice the smallest.
    orders : sequence of int, default=(1, 2)
        Degrees of the polynomial that is removed from each box.
    rate_hz : float, optional
        Resample the intervals at this rate by Berger's method. By default they are taken as
        they come.
    sizes_per_octave : int, optional
        Space the box sizes evenly in logarithm, which is faster for long windows. By default
        every size is used.
    source : str, default="beats"
        An event series such as ``"pulses"``, or a signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.5
        A row is NaN unless known intervals fill this share of its window. Time outside the
        recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The papers do not say how they treat rejected intervals. Here those are cut out and the rest
    close up, so no value is made up. Boxes do not overlap, and start at the window's start.

    Examples
    --------
    >>> DFAFeatures().get_feature_names_out().tolist()
    ['rr_dfa1_6_16', 'rr_dfa1_6_n', 'rr_dfa2_6_16', 'rr_dfa2_6_n']
    >>> step = DFAFeatures([(10, 30), (60, 300)], orders=[1], rate_hz=1)
    >>> step.get_feature_names_out().tolist()
    ['rr_dfa1_10_30_at_1hz', 'rr_dfa1_60_300_at_1hz']
    """

    def __init__(
        self,
        boxes: Sequence[tuple[int, int | None]] = ((6, 16), (6, None)),
        *,
        orders: Sequence[int] = (1, 2),
        rate_hz: float | None = None,
        sizes_per_octave: int | None = None,
        source: str = "beats",
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.boxes = boxes
        self.orders = orders
        self.rate_hz = rate_hz
        self.sizes_per_octave = sizes_per_octave
        self.source = source
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_selection("orders", self.orders, range(1, MAX_ORDER + 1))
        for order in self.orders:
            check_dfa(self.boxes, order, self.sizes_per_octave)
        if len(set(map(tuple, self.boxes))) < len(self.boxes):
            raise InputError(f"boxes={self.boxes!r} names a range twice. Give each once.")
        if self.rate_hz is not None:
            check_number("rate_hz", self.rate_hz, above=0, at_most=MAX_RATE_HZ)
        check_series(self.source, self.min_coverage)

    def _feature_names(self) -> list[str]:
        rate = "" if self.rate_hz is None else f"_at_{self.rate_hz:g}hz"
        return [
            f"{prefix(self.source)}_dfa{order}_{low}_{high or 'n'}{rate}"
            for order in self.orders
            for low, high in self.boxes
        ]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        series = IntervalSeries.of(recording, self.source)
        covered = series.covers(night, self.min_coverage)
        if self.rate_hz is not None:
            series = series.resampled(self.rate_hz)
        bounds = series.bounds(night)
        table = np.hstack(
            [
                dfa_exponents(series.values, bounds, self.boxes, order, self.sizes_per_octave)
                for order in self.orders
            ]
        )
        table[~covered] = np.nan
        return table
