"""The step that finds heartbeats in the ECG."""

from collections.abc import Mapping

from cardiosleep.core import Events, InputError, Recording, SignalStep
from cardiosleep.core._checks import check_choice
from cardiosleep.dsp._confirm import confirmed
from cardiosleep.dsp._qrs import detect_qrs
from cardiosleep.dsp._qrs_neurokit import NEUROKIT_METHODS, detect_qrs_neurokit
from cardiosleep.dsp._qrs_papers import detect_qrs_hilbert, detect_qrs_wavelet

_DETECTORS = {"default": detect_qrs, "hilbert": detect_qrs_hilbert, "wavelet": detect_qrs_wavelet}


class QRSDetector(SignalStep):
    """Find the heartbeats in a recording's ECG.

    The beats replace any that the recording had. A recording with beats and no ECG passes
    through unchanged. With every method, flat and missing spans have no beats and the interval
    that spans one is NaN. Only the default tells noise from beats, so the others report nothing
    where it finds nothing for 3 s to either side.

    Parameters
    ----------
    method : str, default="default"
        - ``"default"``: `cardiosleep.dsp.detect_qrs`, the most accurate and the fastest.
        - ``"hilbert"``: `cardiosleep.dsp.detect_qrs_hilbert`, from ebrahimi2015.
        - ``"wavelet"``: `cardiosleep.dsp.detect_qrs_wavelet`, from werteni2014.
        - The name of a NeuroKit2 detector, such as ``"neurokit"`` or ``"pantompkins1985"``:
          `cardiosleep.dsp.detect_qrs_neurokit`.
    n_jobs : int, optional
        How many recordings to process at once.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> t = np.arange(0, 5, 1 / 128)
    >>> ecg = np.exp(-(((t % 1 - 0.4) / 0.02) ** 2)) + 0.1 * np.sin(t)
    >>> night = Recording.from_arrays(ecg=(ecg, 128))
    >>> QRSDetector().fit_transform(night).beats.round(3).tolist()
    [0.4, 1.4, 2.4, 3.4, 4.4]
    """

    def __init__(self, method: str = "default", n_jobs: int | None = None) -> None:
        self.method = method
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("method", self.method, [*_DETECTORS, *NEUROKIT_METHODS])

    def _process(self, recording: Recording) -> Mapping[str, Events]:
        if not recording.has("ecg"):
            if recording.has("beats"):
                return {}
            raise InputError(
                f"{recording.title} has neither an ECG nor beats, only "
                f"{', '.join([*recording.signals, *recording.events])}. Name the ECG channel "
                "with ecg=..., or supply beat times with beats=..."
            )
        ecg = recording.get_signal("ecg")
        samples = ecg.samples
        try:
            if self.method in _DETECTORS:
                beats = _DETECTORS[self.method](samples, ecg.rate)
            else:
                beats = detect_qrs_neurokit(samples, ecg.rate, self.method)
        except InputError as error:
            raise InputError(f"{recording.title}: {error}") from error
        if self.method != "default":
            beats = confirmed(beats, detect_qrs(samples, ecg.rate))
        return {"beats": beats}
