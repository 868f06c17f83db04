"""The step that finds pulses in the photoplethysmogram."""

from collections.abc import Mapping

from cardiosleep.core import Events, Recording, SignalStep
from cardiosleep.core._checks import check_choice
from cardiosleep.dsp._confirm import confirmed
from cardiosleep.dsp._pulses import detect_pulses, detect_pulses_zero_crossing

_DETECTORS = {"default": detect_pulses, "zero_crossing": detect_pulses_zero_crossing}


class PulseDetector(SignalStep):
    """Find the pulses in a recording's photoplethysmogram, and add them as the events ``pulses``.

    Each has an interval and an ``amplitude``. Flat and missing spans have no pulses, and the
    interval that spans one is NaN. A recording with pulses and no PPG passes through unchanged.

    Parameters
    ----------
    method : {"default", "zero_crossing"}, default="default"
        - ``"default"``: `cardiosleep.dsp.detect_pulses`, which times the upstroke, ignores
          dicrotic waves and noise, and takes either polarity.
        - ``"zero_crossing"``: `cardiosleep.dsp.detect_pulses_zero_crossing`, from sady2013. It
          would count noise, so it reports nothing where the default finds nothing for 3 s to
          either side.
    n_jobs : int, optional
        How many recordings to process at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(ppg=(np.sin(2 * np.pi * 1.25 * np.arange(640) / 64), 64))
    >>> pulses = PulseDetector().fit_transform(night).get_events("pulses")
    >>> pulses.intervals[4:7].round(2).tolist()
    [0.8, 0.8, 0.8]
    """

    def __init__(self, method: str = "default", n_jobs: int | None = None) -> None:
        self.method = method
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("method", self.method, _DETECTORS)

    def _process(self, recording: Recording) -> Mapping[str, Events]:
        if recording.has("pulses") and not recording.has("ppg"):
            return {}
        ppg = recording.get_signal("ppg")
        pulses = _DETECTORS[self.method](ppg.samples, ppg.rate)
        if self.method != "default":
            pulses = confirmed(pulses, detect_pulses(ppg.samples, ppg.rate))
        return {"pulses": pulses}
