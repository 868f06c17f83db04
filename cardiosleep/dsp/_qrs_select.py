"""Choose the beats among the peaks of a QRS envelope, by size, shape and rhythm."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ._qrs_filter import running_quantile

REFRACTORY_S = 0.22
_T_WAVE_S = 0.45  # At 60 bpm, a much smaller peak this soon after a beat is its T wave,
_P_WAVE_S = 0.32  # and one this soon before a beat is its P wave.
_MUCH_SMALLER = 0.6
_SHAPE_S = 0.13  # Half the length of the waveforms that are compared.
_MAX_SHIFT = 2  # Samples that a waveform may move to fit another; `correlation` is written for 2.
_TEMPLATE_BLOCK_S, _TEMPLATE_REACH = 13.0, 7  # A template averages the beats of 15 blocks.


def local_levels(
    envelope: NDArray, at: NDArray, rate_hz: float, spans: NDArray
) -> tuple[NDArray, NDArray]:
    """Return the typical QRS height and the noise floor of the envelope at the indices ``at``.

    The height is the nearby maximum, held between the typical heights of the 14 s before and
    the 14 s after. So it ignores artefacts and pauses, yet follows a change of gain at once.
    What lies outside ``spans`` is set to zero in ``envelope`` and left out. The blocks keep
    their places in time, so that a gap changes nothing far from it.
    """
    for start, stop in np.concatenate([[0], spans.ravel(), [len(envelope)]]).reshape(-1, 2):
        envelope[start:stop] = 0
    step = round(rate_hz / 8)
    probes, tops = envelope[::step].astype(np.float64), _block_maxima(envelope, 2 * step)
    floor = _known_quantile(probes, at // step, 10, 0.35)
    wide, group = _wide_maxima(tops)
    before, after = running_quantile(wide, 6, 0, 0.5), running_quantile(wide, 0, 6, 0.5)
    block = at // (2 * step)
    low, high = np.minimum(before, after)[group[block]], np.maximum(before, after)[group[block]]
    return np.clip(_known_quantile(tops, block, 2, 1.0), low, high), floor


def _known_quantile(x: NDArray, at: NDArray, reach: int, q: float) -> NDArray[np.float64]:
    """Return a running quantile, at the indices ``at``, of the values that are not zero."""
    known = x > 0
    if known.all() or not known.any():
        return running_quantile(x, reach, reach, q)[at]
    return running_quantile(x[known], reach, reach, q)[np.maximum(np.cumsum(known)[at] - 1, 0)]


@njit(cache=True, nogil=True)
def _wide_maxima(tops: NDArray) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the maxima of groups of 8 blocks, and each block's group.

    A group that a gap leaves too short to be sure of a beat is joined to the next.
    """
    wide, group = np.zeros(len(tops) // 8 + 1), np.empty(len(tops), np.int64)
    n = filled = 0
    for i in range(len(tops)):
        if i % 8 == 0 and filled >= 6:
            n, filled = n + 1, 0
        wide[n], group[i] = max(wide[n], tops[i]), n
        filled += tops[i] > 0
    if filled < 6 and n > 0:
        wide[n] = max(wide[n], wide[n - 1])
    return wide[: n + 1], group


@njit(cache=True, nogil=True, fastmath=True)
def _block_maxima(x: NDArray, size: int) -> NDArray[np.float64]:
    out = np.empty(-(-len(x) // size))
    for b in range(len(out)):
        block = x[b * size : (b + 1) * size]
        top = block[0]
        for k in range(len(block)):
            top = max(top, block[k])
        out[b] = top
    return out


def select_by_height(
    times: NDArray, height: NDArray, level: NDArray, threshold: NDArray, size: NDArray
) -> NDArray[np.intp]:
    """Return the indices of the peaks that pass a threshold and by ``size`` are no P or T wave."""
    capped = np.minimum(height, level)
    tall = np.flatnonzero(capped > threshold)
    evidence, no_rhythm = np.log(capped[tall] / threshold[tall]), np.zeros(len(tall))
    return tall[_best_chain(times[tall], size[tall], evidence, np.full(len(tall), 0.8), no_rhythm)]


def select_beats(
    wave: NDArray,
    rate_hz: float,
    peaks: NDArray,
    spans: NDArray,
    span: NDArray,
    height: NDArray,
    level: NDArray,
    floor: NDArray,
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Tell which peaks are beats, and how like the local QRS template each peak is.

    A first pass goes by height, and yields the local QRS template and heart rate. The second
    also weighs likeness to that template and regularity, in proportion to the noise, so that
    ectopic beats and pauses in a clean signal are taken as they are.
    """
    times = peaks / rate_hz
    first = select_by_height(times, height, level, 0.3 * level + floor, height)
    if len(first) < 3:
        return np.isin(np.arange(len(peaks)), first), np.zeros(len(peaks))

    noise = floor / level
    clarity = (noise[first] + 0.03) ** -2
    half, block = round(_SHAPE_S * rate_hz), round(_TEMPLATE_BLOCK_S * rate_hz)
    likeness = _template_likeness(wave, peaks, peaks[first], clarity, half, block)
    # The heart rate comes from neighbours that both look like the template, if there are any.
    typical = likeness[first] > 0.92
    trusted = typical[1:] & typical[:-1] & (np.diff(span[first]) == 0)
    if trusted.sum() < 5:
        trusted[:] = True
    intervals = running_quantile(np.diff(times[first])[trusted], 20, 20, 0.55)
    expected = np.interp(times, times[first][1:][trusted], np.minimum(intervals, 3.0))

    doubt = np.clip((noise - 0.07) / 0.16, 0, 1)
    # A small peak counts if it is as sharp as the beats, which large ectopic ones may dwarf.
    # P and T waves are blunter and muscle noise is sharper.
    sharpness = relative_sharpness(wave, rate_hz, peaks, first)
    share = np.interp(sharpness, [0.6, 0.9, 1.3, 1.6], [0.18, 0.11, 0.11, 0.2])
    evidence = np.log(np.minimum(height, level) / (share * level + 0.8 * floor))
    evidence += 1.5 * doubt * (likeness - 0.8)
    evidence -= _edge_costs(times, span, spans / rate_hz, expected, height / level)
    size = sharp_size(height, sharpness)
    return _best_chain(times, size, evidence, expected, 0.08 + 1.6 * doubt), likeness


def relative_sharpness(wave: NDArray, rate_hz: float, peaks: NDArray, beats: NDArray) -> NDArray:
    """Return each peak's sharpness over that of the nearby ``beats``, which index the peaks."""
    sharpness = _sharpness(wave, peaks, round(0.06 * rate_hz))
    usual = running_quantile(sharpness[beats], 7, 7, 0.5)
    return sharpness / np.interp(peaks, peaks[beats], usual)


def sharp_size(height: NDArray, sharpness: NDArray) -> NDArray:
    """Return the heights with the blunt peaks shrunk, so that a tall T wave counts as small."""
    return height * np.minimum(sharpness / 0.7, 1) ** 2


@njit(cache=True, nogil=True)
def _best_chain(
    times: NDArray,
    height: NDArray,
    evidence: NDArray,
    expected: NDArray,
    rhythm_weight: NDArray,
) -> NDArray[np.bool_]:
    """Find the sequence of peaks with the most evidence, less the cost of its intervals.

    Every interval of twice the expected one or more costs the same, so the search looks back
    only that far and takes linear time.
    """
    n = len(times)
    total, previous = np.empty(n), np.empty(n, np.int64)
    recent, old_total, old_end = 0, 0.0, -1
    pause = 4.5 * np.log(2.0) ** 2
    for j in range(n):
        while times[j] - times[recent] > max(2 * expected[j], 0.5):
            if total[recent] > old_total:
                old_total, old_end = total[recent], recent
            recent += 1
        best, previous[j] = old_total - rhythm_weight[j] * pause, old_end
        t_wave_s = _t_wave_s(expected[j])
        for i in range(recent, j):
            interval = times[j] - times[i]
            if interval < REFRACTORY_S:
                break
            value = total[i]
            if value <= best:
                continue
            if rhythm_weight[j] > 0:
                off = np.log(interval / expected[j])
                cost = min(3 * off**2, 2.5) if off < 0 else min(4.5 * off**2, pause)
                value -= rhythm_weight[j] * cost
            value -= _wave_cost(t_wave_s - interval, height[j] / height[i])
            value -= _wave_cost(_P_WAVE_S - interval, height[i] / height[j])
            if value > best:
                best, previous[j] = value, i
        total[j] = best + evidence[j]
    if n:
        old_total -= rhythm_weight[n - 1] * pause
    for i in range(recent, n):
        if total[i] > old_total:
            old_total, old_end = total[i], i
    chosen = np.zeros(n, np.bool_)
    while old_end >= 0:
        chosen[old_end] = True
        old_end = previous[old_end]
    return chosen


@njit(cache=True, nogil=True)
def _edge_costs(
    times: NDArray, span: NDArray, spans_s: NDArray, expected: NDArray, share: NDArray
) -> NDArray[np.float64]:
    """Count against small peaks that may be the P or T wave of a beat that a gap hides.

    The hidden beat's size is unknown, so it is taken as half the usual one.
    """
    out = np.zeros(len(times))
    for j in range(len(times)):
        after, before = times[j] - spans_s[span[j], 0], spans_s[span[j], 1] - times[j]
        if min(after, before) < 1:
            too_close_s = max(_t_wave_s(expected[j]) - after, _P_WAVE_S - before)
            out[j] = _wave_cost(too_close_s, 2 * share[j])
    return out


@njit(cache=True, nogil=True)
def _t_wave_s(interval_s: float) -> float:
    return min(_T_WAVE_S * np.sqrt(interval_s), 0.5)  # Bazett's rule


@njit(cache=True, nogil=True)
def _wave_cost(too_close_s: float, ratio: float) -> float:
    if too_close_s <= 0 or ratio >= _MUCH_SMALLER:
        return 0.0
    return 2 * min(too_close_s / 0.05, 1.0) * min((_MUCH_SMALLER - ratio) / 0.2, 1.0)


@njit(cache=True, nogil=True)
def around(wave: NDArray, centre: int, half: int) -> NDArray:
    """Return the samples within ``half`` of ``centre``, moved inwards at the ends."""
    start = max(min(centre - half, len(wave) - 2 * half - 1), 0)
    return wave[start : start + 2 * half + 1]


@njit(cache=True, nogil=True, fastmath=True)
def correlation(wave: NDArray, centre: int, template: NDArray) -> float:
    """Return the best correlation of the template with the wave near ``centre``, at least 0."""
    size = len(template)
    near = around(wave, centre, size // 2 + _MAX_SHIFT)
    if len(near) < size + 2 * _MAX_SHIFT:
        return 0.0
    # All five shifts in one loop, since starting and ending a loop this short is most of its cost.
    p0 = p1 = p2 = p3 = p4 = own = other = np.float32(0)
    for k in range(size):
        value = template[k]
        p0 += value * near[k]
        p1 += value * near[k + 1]
        p2 += value * near[k + 2]
        p3 += value * near[k + 3]
        p4 += value * near[k + 4]
        own += value * value
        other += near[k + 2] * near[k + 2]
    best = max(np.float32(0), p0, p1, p2, p3, p4)
    return best / (np.sqrt(float(own) * float(other)) + 1e-30)


@njit(cache=True, nogil=True)
def _template_likeness(
    wave: NDArray, peaks: NDArray, beats: NDArray, weights: NDArray, half: int, size: int
) -> NDArray[np.float64]:
    """Correlate each peak with the weighted mean waveform of the beats around it."""
    n_blocks = -(-len(wave) // size)
    sums = np.zeros((n_blocks, 2 * half + 1))
    for b in range(len(beats)):
        shape = around(wave, beats[b], half)
        power = 1e-30
        for k in range(len(shape)):
            power += shape[k] ** 2
        scale, total = weights[b] / np.sqrt(power), sums[beats[b] // size]
        for k in range(len(shape)):
            total[k] += scale * shape[k]
    out = np.empty(len(peaks))
    template = np.empty(2 * half + 1, np.float32)
    j = 0
    for block in range(n_blocks):
        template[:] = 0
        for row in sums[max(block - _TEMPLATE_REACH, 0) : block + _TEMPLATE_REACH + 1]:
            for k in range(len(template)):
                template[k] += row[k]
        while j < len(peaks) and peaks[j] < (block + 1) * size:
            out[j] = correlation(wave, peaks[j], template)
            j += 1
    return out


@njit(cache=True, nogil=True, fastmath=True)
def _sharpness(wave: NDArray, peaks: NDArray, half: int) -> NDArray[np.float64]:
    """Return the ratio of slope to size around each peak, which grows with its frequency."""
    out = np.empty(len(peaks))
    for j in range(len(peaks)):
        near = around(wave, peaks[j], half)
        slope = power = np.float32(1e-30)
        for k in range(len(near) - 1):
            slope += (near[k + 1] - near[k]) ** 2
            power += near[k] ** 2
        out[j] = np.sqrt(slope / power)
    return out


def repeatability(wave: NDArray, rate_hz: float, beats: NDArray, wanted: NDArray) -> NDArray:
    """Return how well each wanted beat's waveform is repeated by one of its neighbours."""
    return _repeatability(wave, beats, wanted, round(_SHAPE_S * rate_hz))


@njit(cache=True, nogil=True)
def _repeatability(wave: NDArray, beats: NDArray, wanted: NDArray, half: int) -> NDArray:
    out = np.zeros(len(beats))
    for b in range(len(beats)):
        for other in range(max(b - 2, 0), b):
            if not (wanted[b] or wanted[other]):
                continue
            likeness = correlation(wave, beats[other], around(wave, beats[b], half))
            out[b], out[other] = max(out[b], likeness), max(out[other], likeness)
    return out
