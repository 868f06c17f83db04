"""The default QRS detector."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import Events

from ._qrs_common import EDGE_S, as_beats, prepare_ecg
from ._qrs_filter import band_taps, decimate, gaussian, local_maxima, running_quantile, smooth
from ._qrs_select import local_levels, repeatability, select_beats
from ._qrs_timing import time_beats
from ._spans import span_of

# Noise floors, as shares of the QRS height: one that needs no check, and one that hides beats.
_QUIET, _DROWNED = 0.12, 0.38


def detect_qrs(ecg: ArrayLike, rate_hz: float) -> Events:
    """Find the heartbeats in an ECG of any polarity and unit.

    Peaks of the 9-35 Hz envelope are the candidates. Dynamic programming picks the sequence that
    best fits the local QRS height and, where there is noise, the local QRS shape and heart rate.
    Each beat is timed between samples, at the centre of the complex's main wave.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, with NaN for missing samples.
    rate_hz : float
        Its sampling rate.

    Returns
    -------
    Events
        The beats' ``times`` and ``intervals`` in seconds. Flat spans, missing spans and noise
        have no beats. An interval is NaN after any of them, in heavy noise, and where the main
        wave changes direction.

    Examples
    --------
    >>> t = np.arange(0, 5, 1 / 128)
    >>> ecg = np.exp(-(((t % 1 - 0.4) / 0.02) ** 2)) + 0.1 * np.sin(t)
    >>> detect_qrs(ecg, 128).times.round(3).tolist()
    [0.4, 1.4, 2.4, 3.4, 4.4]
    """
    samples, spans = prepare_ecg(ecg, rate_hz, min_span_s=0.3)
    if not len(spans):
        return as_beats()
    slow, factor = decimate(samples, rate_hz, spans)
    rate, spans = rate_hz / factor, -(-spans // factor)

    wave = np.empty_like(slow)  # Holds one filtered copy after another.
    peaks, span, height, level, floor = _candidates(slow, rate, spans, wave)
    smooth(slow, band_taps(5, min(35, 0.45 * rate), rate, 0.2), wave)
    chosen, likeness = select_beats(wave, rate, peaks, spans, span, height, level, floor)
    beats = np.flatnonzero(chosen)
    real, clear = _grade(wave, rate, peaks[beats], floor[beats] / height[beats], likeness[beats])

    positions, upright = time_beats(slow, rate, peaks[beats], wave)
    # Two peaks on either side of one complex are timed at the same wave, or nearly.
    twins = np.flatnonzero(np.diff(positions) < 0.18 * rate)
    real[twins + (likeness[beats[twins]] >= likeness[beats[twins + 1]])] = False
    # A complex that a gap cuts cannot be timed. It has served to rule out its P and T waves.
    real &= (span_of(peaks[beats], spans, EDGE_S * rate) >= 0) & (span_of(positions, spans) >= 0)
    # A long interval is a pause only if the signal in it is quiet enough to show a beat.
    drowned = np.diff(np.cumsum(floor > _DROWNED * level)[beats], prepend=0) > 0
    breaks = ~real | (drowned & (np.diff(positions, prepend=0) > 1.5 * rate))
    breaks |= np.diff(upright, prepend=upright[:1])
    run = np.where(clear, span[beats] + np.cumsum(breaks), np.nan)
    return as_beats(positions[real] / rate, run[real])


def _candidates(ecg: NDArray, rate_hz: float, spans: NDArray, work: NDArray) -> tuple[NDArray, ...]:
    """Return the envelope's peaks, and the span, height, QRS level and noise floor of each."""
    smooth(ecg, band_taps(9, min(35, 0.45 * rate_hz), rate_hz, 0.12), work)
    envelope = smooth(work, gaussian(0.028, rate_hz, 0.07), work, rms=True)
    peaks = local_maxima(envelope, round(0.08 * rate_hz))
    span = span_of(peaks, spans)
    peaks, span = peaks[span >= 0], span[span >= 0]
    height = envelope[peaks].astype(np.float64)
    level, floor = local_levels(envelope, peaks, rate_hz, spans)
    # Below a millionth of the signal's size lies rounding error.
    possible = np.flatnonzero((height > 0.08 * level) & (level > 1e-6 * (1 + np.abs(ecg[peaks]))))
    return tuple(column[possible] for column in (peaks, span, height, level, floor))


def _grade(
    wave: NDArray, rate_hz: float, beats: NDArray, noise: NDArray, likeness: NDArray
) -> tuple[NDArray, NDArray]:
    """Tell which detections are beats at all, and which are clear enough to give an interval.

    Beats stand out from the noise floor or keep their shape. The peaks of noise do neither.
    """

    def nearby(values: NDArray) -> NDArray:
        return running_quantile(values, 10, 10, 0.5)

    def share(flags: NDArray, reach: int) -> NDArray:
        size = min(2 * reach + 1, len(flags))
        first = (np.arange(len(flags)) - reach).clip(0, len(flags) - size)
        so_far = np.concatenate([[0], np.cumsum(flags)])
        return (so_far[first + size] - so_far[first]) / max(size, 1)

    usual_noise = nearby(noise)
    quiet = usual_noise < _QUIET
    repeated = repeatability(wave, rate_hz, beats, (share(~quiet, 10) > 0) | (noise > _DROWNED))
    steady = nearby(repeated)
    real = usual_noise < np.where(steady > 0.95, 0.48, _DROWNED)
    real &= (noise <= _DROWNED) | (np.maximum(likeness, repeated) > 0.7)
    clear = quiet | (nearby(likeness) > 0.88) | (steady > 0.97)
    # A few clear beats in the midst of noise are chance.
    return real, clear & (share(clear, 25) >= 0.5)
