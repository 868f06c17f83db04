"""The step that derives respiration from the ECG."""

from cardiosleep.core import Events, InputError, Recording, Signal, SignalStep
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.dsp._breaths import RATE_HZ
from cardiosleep.dsp._edr import edr_fused, edr_sinus_arrhythmia
from cardiosleep.dsp._edr_papers import edr_rs, edr_t_wave


class EDRDeriver(SignalStep):
    """Add ECG-derived respiration (EDR) to recordings that have beats.

    It adds the signal ``edr`` at 10 Hz, and the events ``edr_beats``, whose ``values["edr"]`` has
    one value for each beat. Both are NaN where the ECG is missing or flat. The ECG may have
    either polarity and any rate.

    Parameters
    ----------
    method : {"default", "rs", "t_wave"}, default="default"
        - ``"default"``: the most periodic blend of QRS shape, baseline and sinus arrhythmia, and
          the most accurate. Without an ECG it uses sinus arrhythmia alone.
        - ``"rs"``: the RS amplitude of Ebrahimi and others (2015), in the unit of the ECG. The
          values at the beats are the amplitudes before smoothing and filtering.
        - ``"t_wave"``: the T-wave area of Redmond and Heneghan (2006), in standard deviations.
    outlier_sd : float or None, default=3
        A value this many standard deviations from its 5-point median is replaced by that median.
        None replaces nothing. ``"t_wave"`` only.
    n_jobs : int, optional
        How many recordings to process at once.

    Notes
    -----
    The papers leave these open. ``"rs"``: the filter has order 4 and 0.1 dB of ripple and runs
    both ways, and a lead that points down is turned over. ``"t_wave"``: the peak is sought from
    0.15 s after R to 0.5 s or 65% of the next interval, in the direction of the T waves nearby,
    and the outlier threshold is our choice.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> beats = np.cumsum(0.8 + 0.04 * np.sin(2 * np.pi * np.arange(150) / 5))
    >>> EDRDeriver().fit_transform(Recording.from_arrays(beats=beats)).signals["edr"]
    <Signal 'edr': 120 s at 10 Hz>
    """

    def __init__(
        self, method: str = "default", *, outlier_sd: float | None = 3.0, n_jobs: int | None = None
    ) -> None:
        self.method = method
        self.outlier_sd = outlier_sd
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_choice("method", self.method, ("default", "rs", "t_wave"))
        if self.outlier_sd is not None:
            check_number("outlier_sd", self.outlier_sd, above=0)

    def _process(self, recording: Recording) -> dict[str, Signal | Events]:
        beats, unit = recording.get_events("beats"), ""
        if recording.has("ecg"):
            ecg = recording.get_signal("ecg")
            given = ecg.samples, ecg.rate, beats.times
            if self.method == "rs":
                (samples, values), unit = edr_rs(*given), ecg.unit
            elif self.method == "t_wave":
                samples, values = edr_t_wave(*given, self.outlier_sd)
            else:
                samples, values = edr_fused(*given)
        elif self.method == "default":
            samples, values = edr_sinus_arrhythmia(beats.times, beats.intervals, recording.duration)
        else:
            raise InputError(
                f"{recording.title} has no ecg, which EDRDeriver(method={self.method!r}) needs. "
                "Supply it with ecg=..., or use method='default', which can work from beats alone."
            )
        return {
            "edr": Signal(samples, RATE_HZ, label="edr", unit=unit),
            "edr_beats": beats.replace(values={"edr": values}, label="edr_beats"),
        }
