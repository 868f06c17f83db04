"""The windows of an evenly sampled signal that hold enough samples to describe."""

import numpy as np

from cardiosleep.core import Epochs, InputError, Recording, Signal
from cardiosleep.core._types import IntArray


def interval_signal(recording: Recording, source: str) -> Signal:
    """Return an evenly sampled series of intervals in seconds, or say how to make one."""
    if source not in recording.signals or recording.signals[source].unit != "s":
        raise InputError(
            f"{recording.title} has no evenly sampled intervals named {source!r}. Put "
            "RRResampler() before this step, and use source='rr'."
        )
    return recording.signals[source]


def covered_bounds(signal: Signal, night: Epochs, min_coverage: float) -> IntArray:
    """Return each window's range of samples, which is empty if too few of them are known.

    Time outside the recording does not count.
    """
    edges = np.column_stack([night.starts, night.stops]).clip(0, night.recordings[0].duration)
    # Without the margin, rounding would give windows of one length different numbers of samples.
    wanted = np.ceil(edges * signal.rate - 1e-6).astype(np.intp)
    bounds = wanted.clip(0, len(signal))
    missing = np.flatnonzero(np.isnan(signal.samples)).searchsorted(bounds)
    known = np.diff(bounds) - np.diff(missing)
    return np.where(known >= min_coverage * np.diff(wanted), bounds, 0)
