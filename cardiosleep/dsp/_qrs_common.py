"""What all QRS detectors share: their input checks, their result and their handling of gaps."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import Events
from cardiosleep.core._checks import check_number, frozen_vector
from cardiosleep.core._plausibility import MAX_RATE_HZ, MIN_RATE_HZ

from ._spans import span_of, usable_spans

EDGE_S = 0.05  # A complex this near to a gap is cut, so it cannot be timed.


def prepare_ecg(ecg: ArrayLike, rate_hz: float, min_span_s: float) -> tuple[NDArray, NDArray]:
    """Check the input. Return the samples and their usable spans of at least ``min_span_s``."""
    check_number("The ECG's rate_hz", rate_hz, at_least=MIN_RATE_HZ["ecg"], at_most=MAX_RATE_HZ)
    if type(ecg) is np.ndarray and ecg.dtype == np.float64 and ecg.ndim == 1:
        samples = np.ascontiguousarray(ecg).view()  # Spares a pass over the whole night.
        samples.flags.writeable = False
    else:
        samples = frozen_vector("ecg", ecg)
    spans = usable_spans(samples, rate_hz)
    return samples, spans[spans[:, 1] - spans[:, 0] >= min_span_s * rate_hz]


def as_beats(times: ArrayLike = (), run: ArrayLike = ()) -> Events:
    """Return beats whose interval is NaN wherever the number in ``run`` changes or is NaN."""
    times = np.asarray(times, dtype=np.float64)
    unbroken = np.diff(np.asarray(run, dtype=np.float64), prepend=np.nan) == 0
    return Events(times, np.where(unbroken, np.diff(times, prepend=np.nan), np.nan), label="beats")


def detect_in_spans(
    ecg: ArrayLike, rate_hz: float, find: Callable[[NDArray], NDArray], min_span_s: float
) -> Events:
    """Run ``find``, which maps unbroken ECG to beat positions in samples, on each usable span."""
    samples, spans = prepare_ecg(ecg, rate_hz, min_span_s)
    if not len(spans):
        return as_beats()
    positions = np.unique(
        np.concatenate([start + find(samples[start:end]) for start, end in spans])
    )
    span = span_of(positions, spans, EDGE_S * rate_hz)
    return as_beats(positions[span >= 0] / rate_hz, span[span >= 0])
