"""The step that normalises, resamples and filters the EEG."""

import numpy as np

from cardiosleep.core import InputError, Recording, Signal, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._plausibility import MIN_RATE_HZ
from cardiosleep.dsp._eeg_time import blank_unusable
from cardiosleep.dsp._filters import design_sos, filter_spans, resample_spans
from cardiosleep.dsp._mains import without_mains


class EEGConditioner(SignalStep):
    """Replace the EEG by a normalised, resampled and band-passed one.

    The defaults are those of Ebrahimi and others (2017). Missing and flat spans become NaN, and
    no filter reaches across them.

    Parameters
    ----------
    low_hz, high_hz : float or None, default=0.5 and 40
        The edges of an elliptic filter. None leaves a side open, as does a `high_hz` at or above
        half the rate.
    order : int, default=4
        The order of each edge, so the default band-pass is of order 8.
    normalize : bool, default=True
        First subtract the mean and divide by the standard deviation of the usable samples.
    rate_hz : float or None, default=125
        Resample to this rate before filtering. None keeps the signal's own.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper normalises per subject and has one night of each; here it is per recording. It gives
    no ripple or attenuation: ours are 0.1 and 40 dB, and the filter runs both ways, which doubles
    them and adds no delay.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> alpha = 50 * np.sin(2 * np.pi * 10 * np.arange(0, 60, 1 / 256))
    >>> eeg = EEGConditioner().fit_transform(Recording.from_arrays(eeg=(alpha, 256))).signals["eeg"]
    >>> eeg.rate, round(float(eeg.samples.std()), 1)
    (125.0, 1.0)
    """

    def __init__(
        self,
        *,
        low_hz: float | None = 0.5,
        high_hz: float | None = 40.0,
        order: int = 4,
        normalize: bool = True,
        rate_hz: float | None = 125.0,
        n_jobs: int | None = None,
    ) -> None:
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.order = order
        self.normalize = normalize
        self.rate_hz = rate_hz
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        if self.low_hz is not None:
            check_number("low_hz", self.low_hz, at_least=0.01)
        if self.high_hz is not None:
            check_number("high_hz", self.high_hz, above=self.low_hz or 0.01)
        check_number("order", self.order, at_least=1, at_most=10, integer=True)
        check_choice("normalize", self.normalize, (True, False))
        if self.rate_hz is not None:
            check_number("rate_hz", self.rate_hz, at_least=MIN_RATE_HZ["eeg"], at_most=2048)

    def _process(self, recording: Recording) -> dict[str, Signal]:
        signal = recording.get_signal("eeg")
        rate = self.rate_hz or signal.rate
        if self.low_hz and self.low_hz >= (slowest := min(rate, signal.rate)) / 2:
            raise InputError(
                f"{recording.title}: eeg at {slowest:g} Hz holds nothing above "
                f"low_hz={self.low_hz:g}. Use a lower cut-off or a faster signal."
            )
        x = without_mains(blank_unusable(signal.samples, signal.rate), signal.rate)
        if self.normalize and len(known := x[np.isfinite(x)]):
            x = (x - known.mean()) / (known.std() or np.nan)
        x = resample_spans(x, signal.rate, rate, min_flat_s=None)
        sos = design_sos(
            rate, self.low_hz, self.high_hz, order=self.order, family="ellip", ripple_db=0.1
        )
        x = filter_spans(x, rate, sos, min_flat_s=None)
        unit = "" if self.normalize else signal.unit
        return {"eeg": Signal(x, rate, label=signal.label, unit=unit)}
