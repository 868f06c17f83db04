"""Remove mains hum from a signal that has it, and leave any other signal as it is."""

import numpy as np

from cardiosleep.core._types import FloatArray

from ._filters import design_sos, filter_spans

_MAINS_HZ = (50.0, 60.0)
_LOWEST_HZ = 19.0  # Hum that sampling folds to below this lies too deep in the signal to remove.
_HALF_WIDTH_HZ = 2.0
_PROBE_S, _MAX_PROBES = 2.0, 500  # One stretch in ten is probed, and at least 8.
# Hum is a line this many times above the spectrum beside it, with this share of the variance.
_PROMINENCE, _SHARE = 30.0, 0.02


def without_mains(samples: FloatArray, rate_hz: float) -> FloatArray:
    """Notch out 50 or 60 Hz, or its alias, if a spectral line stands there.

    Without such a line the same array is returned. With one, flat spans become NaN.
    """
    for mains_hz in _MAINS_HZ:
        line_hz = abs(mains_hz - round(mains_hz / rate_hz) * rate_hz)
        if line_hz >= _LOWEST_HZ and _has_line(samples, rate_hz, line_hz):
            samples = filter_spans(samples, rate_hz, _notch(rate_hz, line_hz))
    return samples


def _has_line(x: FloatArray, rate_hz: float, line_hz: float) -> bool:
    size = round(_PROBE_S * rate_hz)
    count = min(len(x) // size, max(len(x) // (10 * size), 8), _MAX_PROBES)
    probes = x[np.linspace(0, len(x) - size, count).astype(np.intp)[:, None] + np.arange(size)]
    probes = probes[np.isfinite(probes).all(axis=1)]
    probes = probes[np.ptp(probes, axis=1) > 0]
    probes = (probes - probes.mean(axis=1, keepdims=True)) / np.ptp(probes, axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(probes * np.hanning(size))) ** 2
    distance = np.abs(np.fft.rfftfreq(size, 1 / rate_hz) - line_hz)
    line = power[:, distance <= 0.6].max(axis=1)
    beside = power[:, (distance >= 2) & (distance <= 6)].mean(axis=1)
    humming = (line > _PROMINENCE * beside) & (line > _SHARE * power.sum(axis=1))
    return bool(humming.sum() > min(len(probes) // 2, 2))


def _notch(rate_hz: float, line_hz: float) -> FloatArray:
    from scipy.signal import butter

    band = line_hz - _HALF_WIDTH_HZ, line_hz + _HALF_WIDTH_HZ
    if band[1] >= rate_hz / 2:
        return design_sos(rate_hz, high_hz=band[0] - _HALF_WIDTH_HZ, order=2)
    return butter(2, band, "bandstop", output="sos", fs=rate_hz)
