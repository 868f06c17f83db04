"""The step that filters and normalises effort or airflow."""

import numpy as np

from cardiosleep.core import InputError, Recording, Signal, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.dsp._breaths import FLAT_S, RATE_HZ, median_swing
from cardiosleep.dsp._filters import design_sos, filter_spans, moving_mean, resample_spans


class RespirationFilter(SignalStep):
    """Replace a respiratory signal by a filtered and normalised one.

    The defaults are those of Ebrahimi and others (2015). With ``smooth_s=0`` it is the step of
    Redmond and Heneghan (2006). Missing and flat spans become NaN, and no filter reaches across
    them.

    Parameters
    ----------
    source : {"effort", "airflow"}, default="effort"
        The signal to replace.
    low_hz, high_hz : float or None, default=None and 0.8
        The edges of a Butterworth filter. None leaves a side open, as does a `high_hz` at or
        above half the rate.
    order : int, default=10
        The order of that filter.
    smooth_s : float, default=0.6
        The length of the moving mean that follows it. Zero for none.
    normalize : bool, default=True
        Divide by the night's median distance between successive peaks and troughs.
    rate_hz : float or None, default=10
        Resample to this rate first. None keeps the signal's own.
    n_jobs : int, optional
        How many recordings to process at once.

    Notes
    -----
    Unlike the papers' filters, ours add no delay: the Butterworth filter runs both ways, and the
    6-point mean at 10 Hz is centred by giving half weight to the ends of 7 points.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> chest = 300 * np.sin(2 * np.pi * np.arange(0, 60, 0.04) / 4)
    >>> night = RespirationFilter().fit_transform(Recording.from_arrays(effort=(chest, 25)))
    >>> round(float(np.ptp(night.signals["effort"].samples[100:500])), 2)
    1.0
    """

    def __init__(
        self,
        source: str = "effort",
        *,
        low_hz: float | None = None,
        high_hz: float | None = 0.8,
        order: int = 10,
        smooth_s: float = 0.6,
        normalize: bool = True,
        rate_hz: float | None = RATE_HZ,
        n_jobs: int | None = None,
    ) -> None:
        self.source = source
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.order = order
        self.smooth_s = smooth_s
        self.normalize = normalize
        self.rate_hz = rate_hz
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("source", self.source, ("effort", "airflow"))
        if self.low_hz is not None:
            check_number("low_hz", self.low_hz, at_least=0.001)
        if self.high_hz is not None:
            check_number("high_hz", self.high_hz, above=self.low_hz or 0.001)
        check_number("order", self.order, at_least=1, at_most=20, integer=True)
        check_number("smooth_s", self.smooth_s, at_least=0, at_most=60)
        check_choice("normalize", self.normalize, (True, False))
        if self.rate_hz is not None:
            check_number("rate_hz", self.rate_hz, at_least=0.5, at_most=1000)

    def _process(self, recording: Recording) -> dict[str, Signal]:
        signal = recording.get_signal(self.source)
        rate = self.rate_hz or signal.rate
        if self.low_hz and self.low_hz >= (slowest := min(rate, signal.rate)) / 2:
            raise InputError(
                f"{recording.title}: {self.source} at {slowest:g} Hz holds nothing above "
                f"low_hz={self.low_hz:g}. Use a lower cut-off or a faster signal."
            )
        x = resample_spans(signal.samples, signal.rate, rate, min_flat_s=FLAT_S)
        sos = design_sos(rate, self.low_hz, self.high_hz, order=self.order)
        x = moving_mean(filter_spans(x, rate, sos, min_flat_s=None), self.smooth_s * rate)
        if self.normalize:
            x = np.divide(x, median_swing(x))
        unit = "" if self.normalize else signal.unit
        return {self.source: Signal(x, rate, label=signal.label, unit=unit)}
