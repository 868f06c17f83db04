"""The heartbeat features that tell wake from disturbed sleep."""

import numpy as np

from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._series import running_median
from cardiosleep.dsp._tachogram import hann_smooth

from . import _wake_measures as measures
from ._sleep import _TachogramStep


class WakeFeatures(_TachogramStep):
    """Rises above the resting rate, repeating waves, and bursts of rejected beats.

    The spread of the intervals is high in wake and also in sleep with apnoeas. These columns
    complement `SleepFeatures` with what differs: in wake the rate stays up, waves and breaths do
    not repeat, and movement spoils beats. Each has its own window, centred on the epoch.
    docs/features/sleep.md defines them.

    Parameters
    ----------
    source : str, default="beats"
        An event series such as ``"pulses"``, or a signal of intervals whose unit is ``"s"``.
    min_coverage : float, default=0.25
        A row is NaN unless known intervals fill this share of its epoch.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=np.cumsum(np.repeat([1.0, 0.8, 1.0], [300, 75, 300])))
    >>> table = WakeFeatures().set_output(transform="pandas").fit_transform(night)
    >>> table["rr_time_above_12pct"][[5, 10]].round(1).tolist()
    [0.0, 0.9]
    """

    @staticmethod
    def _measure(
        times: FloatArray,
        log_rr: FloatArray,
        even: FloatArray,
        centres: FloatArray,
        coverage: FloatArray,
    ) -> dict[str, FloatArray]:
        slow = hann_smooth(even, 15)
        return {
            "lost_burst": np.arcsinh((running_median(coverage, 21) - coverage) / 0.05),
            **dict(measures.rises(even, slow, centres)),
            **dict(measures.slow_rhythm(even, slow, centres)),
            **dict(measures.breath_rhythm(even, centres)),
            **dict(measures.step_signs(times, log_rr, centres)),
        }
