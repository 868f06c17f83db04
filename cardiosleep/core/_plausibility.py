"""Checks that the parts of a recording can be what they are said to be."""

import numpy as np

from ._errors import InputError
from ._events import Events
from ._hypnogram import Hypnogram
from ._signal import Signal
from ._stages import EPOCH_S, UNSCORED

# The kinds of channel that are recorded, and the lowest rate in Hz that can carry each.
MIN_RATE_HZ = {"ecg": 50.0, "effort": 0.5, "airflow": 0.5, "ppg": 10.0, "spo2": 0.01, "eeg": 50.0}
MAX_RATE_HZ = 50_000.0


def check_signal(kind: str, signal: Signal) -> None:
    """Refuse an empty signal, or a rate that cannot be right for its kind."""
    name = f"{kind} ({signal.label!r})" if signal.label not in ("", kind) else kind
    if kind not in MIN_RATE_HZ:
        return
    if not MIN_RATE_HZ[kind] <= signal.rate <= MAX_RATE_HZ:
        raise InputError(
            f"The rate of {name}, {signal.rate:g} Hz, is outside {MIN_RATE_HZ[kind]:g} to "
            f"{MAX_RATE_HZ:g} Hz. Give the rate in samples per second, or use another channel."
        )
    if not len(signal):
        raise InputError(f"{name} has no samples. Pass its samples, or leave the channel out.")


def check_beats(beats: Events) -> None:
    """Refuse beat times that are not seconds from the start."""
    if len(beats) and beats.times[0] < 0:
        raise InputError(
            f"beats starts at {beats.times[0]:g} s. Give seconds from the start of the recording."
        )
    if len(beats) >= 3 and not 0.1 <= (typical := np.median(np.diff(beats.times))) <= 10:
        raise InputError(
            f"beats has a median spacing of {typical:g} s, which no heart has. Give the times of "
            "the beats in seconds, not in milliseconds or samples."
        )


def check_heart_rate(heart_rate: Events) -> None:
    """Refuse heart rates that are not beats per minute."""
    if "bpm" not in heart_rate.values:
        raise InputError("heart_rate has no values named 'bpm'. Pass values={'bpm': ...}.")
    bpm = heart_rate.values["bpm"]
    bpm = bpm[bpm > 0]
    if len(bpm) and not 15 <= (typical := np.median(bpm)) <= 300:
        raise InputError(
            f"heart_rate has a median of {typical:g}. Give (times in seconds, beats per minute)."
        )


def check_hypnogram(hypnogram: Hypnogram, duration: float, *, exact: bool) -> None:
    """Refuse a hypnogram that scores time the recording does not have.

    Scoring software pads the last epoch, so one epoch too many passes. Where the end is only
    known from the last event (not `exact`), a sensor may have come off early, so a fifth passes.
    """
    scored = hypnogram.onsets[hypnogram.stages != UNSCORED]
    slack = EPOCH_S if exact else max(EPOCH_S, 0.2 * duration)
    if len(scored) and (scored[-1] >= duration + slack or scored[-1] + EPOCH_S <= 0):
        raise InputError(
            f"The hypnogram scores {scored[0]:g} to {scored[-1] + EPOCH_S:g} s, but the recording "
            f"runs from 0 to {duration:g} s. Check that they belong together, that labels are "
            "30 s long and that the rate is right, or cut the hypnogram."
        )
