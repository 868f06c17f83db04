"""Time each beat on the same wave of its QRS complex, to a fraction of a sample."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ._qrs_filter import gaussian, smooth
from ._qrs_select import around, correlation

_SEARCH_S = 0.085
_UPSAMPLING = 3
_SWITCH_COST = 3.0
# Weights of four samples that interpolate a cubic at each step between the middle two.
_CUBIC = np.vander(np.arange(_UPSAMPLING) / _UPSAMPLING, 4) @ np.linalg.inv(
    np.vander([-1, 0, 1, 2])
)


def time_beats(
    ecg: NDArray, rate_hz: float, beats: NDArray, work: NDArray
) -> tuple[NDArray, NDArray]:
    """Return the centre of each beat's main wave, in samples, and whether that wave points up.

    The centre is the centroid of the wave's top. Unlike its maximum, that moves smoothly when
    the wave is notched or clipped. The direction is that of the surrounding beats, so that R and
    S waves of about the same size are not mixed. ``work``, an array like ``ecg``, is overwritten.
    """
    wave = smooth(ecg, gaussian(0.009, rate_hz, 0.12) - gaussian(0.03, rate_hz, 0.12), work)
    half = round(_SEARCH_S * rate_hz)
    up, down = _extremes(wave, beats, half)
    lead = (up - down) / (up + down + 1e-30)
    # A slight lead counts for almost nothing, or slow changes of posture would switch waves.
    upright = steady_sign(lead - 0.99 * np.clip(lead, -0.2, 0.2))
    # An ectopic beat may have no wave at all in the usual direction.
    own = np.where(np.where(upright, down > 2.5 * up, up > 2.5 * down), ~upright, upright)
    sign = np.where(own, 1.0, -1.0)
    return _centroids(wave, _main_waves(wave, beats, sign, half), sign, half), upright


@njit(cache=True, nogil=True, fastmath=True)
def _extremes(wave: NDArray, beats: NDArray, half: int) -> tuple[NDArray, NDArray]:
    up, down = np.zeros(len(beats)), np.zeros(len(beats))
    for b in range(len(beats)):
        high = low = np.float32(0)
        for value in wave[max(beats[b] - half, 0) : beats[b] + half + 1]:
            high, low = max(high, value), min(low, value)
        up[b], down[b] = high, -low
    return up, down


@njit(cache=True, nogil=True)
def steady_sign(votes: NDArray) -> NDArray[np.bool_]:
    """Return the signs that agree best with the votes when each change has a cost (Viterbi)."""
    margin = np.empty(len(votes))
    carried = 0.0
    for i in range(len(votes)):
        margin[i] = carried + votes[i]
        carried = min(max(margin[i], -_SWITCH_COST), _SWITCH_COST)
    positive = np.empty(len(votes), np.bool_)
    state = carried >= 0
    for i in range(len(votes) - 1, -1, -1):
        if abs(margin[i]) > _SWITCH_COST:
            state = margin[i] > 0
        positive[i] = state
    return positive


@njit(cache=True, nogil=True)
def _main_waves(wave: NDArray, beats: NDArray, sign: NDArray, half: int) -> NDArray[np.int64]:
    """Return the first and last sample of each beat's main wave.

    Of several large waves in one direction, as in a W-shaped complex, the main one is that on
    which the beat best lines up with the beats before it, and which has the same place in the
    complex as theirs.
    """
    bounds = np.empty((len(beats), 2), np.int64)
    recent = np.zeros(2 * half + 1, np.float32)
    place = 0.0  # Of the recent main waves, in samples after the middle of their complexes.
    for b in range(len(beats)):
        first, last = max(beats[b] - half, 2), min(beats[b] + half, len(wave) - 4)
        top = 0.0
        for i in range(first, last + 1):
            top = max(top, sign[b] * wave[i])
        bounds[b, 0], bounds[b, 1] = first, last
        best, best_score, i = -1, 0.0, first
        while i <= last:
            start = peak = i
            while i <= last and sign[b] * wave[i] > 0.35 * top:
                if sign[b] * wave[i] > sign[b] * wave[peak]:
                    peak = i
                i += 1
            if i > start:
                score = 0.0
                if best >= 0:
                    best_score = _fit(wave, best, recent, beats[b] + place, sign[b] * top)
                    score = _fit(wave, peak, recent, beats[b] + place, sign[b] * top)
                if score >= best_score:
                    best, best_score = peak, score
                    bounds[b, 0], bounds[b, 1] = start - 1, i
            i += 1
        if top > 0:
            place += max(0.05, 1 / (b + 1)) * (best - beats[b] - place)
            shape = around(wave, best, half)
            for k in range(len(shape)):
                recent[k] += 0.1 * (shape[k] / top - recent[k])
    return bounds


@njit(cache=True, nogil=True)
def _fit(wave: NDArray, peak: int, recent: NDArray, expected: float, top: float) -> float:
    """Score a wave as the main one, by the shape around it, its size and its place."""
    # Place only settles between waves near the usual one. An ectopic beat has its own.
    distance = min(abs(peak - expected) / len(recent), 0.15)
    return correlation(wave, peak, recent) + 0.25 * wave[peak] / top - 6 * distance


@njit(cache=True, nogil=True, fastmath=True)
def _centroids(wave: NDArray, bounds: NDArray, sign: NDArray, half: int) -> NDArray[np.float64]:
    out = np.empty(len(bounds))
    fine = np.empty((_UPSAMPLING, 2 * half + 2), np.float32)
    for b in range(len(bounds)):
        start, stop = bounds[b, 0], bounds[b, 1]
        near, top = wave[start - 1 : stop + 2], np.float32(0)
        for k in range(_UPSAMPLING):
            w0, w1 = np.float32(sign[b] * _CUBIC[k, 0]), np.float32(sign[b] * _CUBIC[k, 1])
            w2, w3 = np.float32(sign[b] * _CUBIC[k, 2]), np.float32(sign[b] * _CUBIC[k, 3])
            for i in range(stop - start):
                fine[k, i] = w0 * near[i] + w1 * near[i + 1] + w2 * near[i + 2] + w3 * near[i + 3]
                top = max(top, fine[k, i])
        mass = moment = 0.0
        for k in range(_UPSAMPLING):
            for i in range(stop - start):
                weight = max(fine[k, i] - 0.6 * top, 0.0) ** 2
                mass += weight
                moment += weight * (i + k / _UPSAMPLING)
        out[b] = start + moment / mass if mass > 0 else (start + stop) / 2
    return out
