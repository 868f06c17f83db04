"""The default QRS detector's front end: decimation, zero-phase filters and candidate peaks."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_MIN_WORKING_RATE_HZ = 120.0
_CHUNK = 768  # Samples filtered at a time, few enough to stay in the processor's cache.


def decimate(
    ecg: NDArray[np.float64], rate_hz: float, spans: NDArray[np.int64]
) -> tuple[NDArray[np.float32], int]:
    """Return a unit-free copy of the ECG at the working rate, and the decimation factor.

    Sample ``i`` of the copy is centred on sample ``i * factor`` of the ECG. Straight lines join
    the spans, only so that the filters meet no step there.
    """
    factor = max(int(rate_hz / _MIN_WORKING_RATE_HZ), 1)
    probe = np.concatenate([ecg[a : b : len(ecg) // 1000 + 1] for a, b in spans])
    centre = float(np.median(probe))
    scale = float(np.abs(probe - centre).max()) or abs(centre) or 1.0
    out = np.empty(-(-len(ecg) // factor), np.float32)
    _decimate(ecg, spans, factor, centre, 1 / scale, out)
    return out, factor


@njit(cache=True, nogil=True, fastmath=True)
def _decimate(
    x: NDArray, spans: NDArray, factor: int, centre: float, gain: float, out: NDArray
) -> None:
    """Average each span under a triangle that is two steps wide."""
    gain /= factor**2
    done = 0
    for s in range(len(spans)):
        start, stop = spans[s, 0], spans[s, 1]
        first, last = -(-start // factor), -(-stop // factor)
        if first == last:
            continue
        for i in (first, last - 1):
            total = 0.0
            for k in range(1 - factor, factor):
                total += (factor - abs(k)) * (x[min(max(i * factor + k, start), stop - 1)] - centre)
            out[i] = gain * total
        inner, source = out[first + 1 : last - 1], x[first * factor + 1 :]
        # A constant factor lets the compiler vectorise the loop for the commonest rates.
        if factor == 1:
            _triangle(source, 1, centre, gain, inner)
        elif factor == 2:
            _triangle(source, 2, centre, gain, inner)
        elif factor == 4:
            _triangle(source, 4, centre, gain, inner)
        else:
            _triangle(source, factor, centre, gain, inner)
        before = out[done - 1] if done else out[first]
        for i in range(done, first):
            out[i] = before + (out[first] - before) * (i - done + 1) / (first - done + 1)
        done = last
    out[done:] = out[done - 1] if done else 0.0


@njit(inline="always")
def _triangle(x: NDArray, factor: int, centre: float, gain: float, out: NDArray) -> None:
    for i in range(len(out)):
        total = 0.0
        for k in range(2 * factor - 1):
            total += min(k + 1, 2 * factor - 1 - k) * (x[np.uint64(i * factor + k)] - centre)
        out[i] = gain * total


def gaussian(sigma_s: float, rate_hz: float, reach_s: float) -> NDArray[np.float64]:
    """Return Gaussian taps of unit sum that reach ``reach_s`` to either side."""
    half = int(np.ceil(reach_s * rate_hz))
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / (sigma_s * rate_hz)) ** 2)
    return taps / taps.sum()


def band_taps(low_hz: float, high_hz: float, rate_hz: float, reach_s: float) -> NDArray[np.float64]:
    """Return a Hann-windowed band-pass FIR filter that has no gain at 0 Hz."""
    half = round(reach_s * rate_hz)
    t = np.arange(-half, half + 1) / rate_hz
    window = np.cos(np.pi / 2 * t / (reach_s + 0.01)) ** 2
    high, low = (window * np.sinc(2 * edge * t) for edge in (high_hz, low_hz))
    return high / high.sum() - low / low.sum()


def smooth(x: NDArray, taps: NDArray, out: NDArray, rms: bool = False) -> NDArray[np.float32]:
    """Filter into ``out``, which may be ``x``, with symmetric taps. The end values are held.

    With ``rms``, the result is the running root mean square under the taps.
    """
    _smooth(x, np.pad(taps, -(len(taps) // 2) % 5).astype(np.float32), rms, out)
    return out


@njit(cache=True, nogil=True, fastmath=True)
def _smooth(x: NDArray, taps: NDArray, rms: bool, out: NDArray) -> None:
    half = len(taps) // 2
    size = max(_CHUNK, half)
    padded = np.empty(size + 2 * half, np.float32)
    history = np.full(half, x[0])
    for start in range(0, len(x), size):
        total = out[start : start + size]
        source, middle = x[start : start + size + half], padded[half:]
        for i in range(half):
            padded[i] = history[i]
        for i in range(len(source)):
            middle[i] = source[i]
        middle[len(source) :] = x[-1]
        for i in range(half):
            history[i] = padded[size + i]
        if rms:
            for i in range(len(padded)):
                padded[i] *= padded[i]
        centre = taps[half]
        for i in range(len(total)):
            total[i] = centre * middle[i]
        # Five pairs of taps at a time, which saves most of the loads and stores of the total.
        for k in range(0, half, 5):
            t0, t1, t2, t3, t4 = taps[k], taps[k + 1], taps[k + 2], taps[k + 3], taps[k + 4]
            left, right = padded[k:], padded[2 * half - k - 4 :]
            for i in range(len(total)):
                total[i] += (
                    t0 * (left[i] + right[i + 4])
                    + t1 * (left[i + 1] + right[i + 3])
                    + t2 * (left[i + 2] + right[i + 2])
                    + t3 * (left[i + 3] + right[i + 1])
                    + t4 * (left[i + 4] + right[i])
                )
        if rms:
            for i in range(len(total)):
                total[i] = np.sqrt(total[i])


@njit(cache=True, nogil=True)
def local_maxima(x: NDArray, reach: int) -> NDArray[np.int64]:
    """Return the indices of the peaks of ``x`` that no peak within ``reach`` samples exceeds."""
    found = np.empty(len(x) // (reach + 1) + 1, np.int64)
    tops, is_top = np.empty(_CHUNK, np.int64), np.empty(_CHUNK, np.uint8)
    n, previous = 0, -reach - 1
    for start in range(1, len(x) - 1, _CHUNK):
        part, n_tops = x[start - 1 : start + _CHUNK + 1], np.uint64(0)
        for k in range(len(part) - 2):
            is_top[k] = (part[k + 1] > part[k]) & (part[k + 1] >= part[k + 2])
        for k in range(len(part) - 2):
            tops[n_tops] = start + k
            n_tops += is_top[k]
        for i in tops[:n_tops]:
            if n == 0 or i - found[n - 1] > reach:
                if i - previous > reach or x[i] > x[previous]:
                    found[n] = i
                    n += 1
            elif x[i] > x[found[n - 1]]:
                found[n - 1] = i
            previous = i
    return found[:n]


@njit(cache=True, nogil=True)
def running_quantile(x: NDArray, before: int, after: int, q: float) -> NDArray[np.float64]:
    """Return a quantile of each ``x[i - before : i + after + 1]``.

    At the ends the window slides inwards and keeps its length. Unlike `running_median`, it takes
    the nearest rank and allows no NaN.
    """
    size = min(before + after + 1, len(x))
    out = np.empty(len(x))
    # Whole vector registers are quicker than the exact length. Infinity fills the spare places.
    room = (size + 7) // 8 * 8
    window, rest = np.full(room + 1, np.inf), np.full(room + 1, -np.inf)
    taken = 0
    for i in range(len(x)):
        while taken < min(max(i + after + 1, size), len(x)):
            # The sorted window loses one value and gains one, without a branch to mispredict.
            old, new = x[taken - size] if taken >= size else np.inf, x[taken]
            for k in range(room):
                here, above = window[k], window[k + 1]
                rest[k + 1] = here if here < old else above
            for k in range(room):
                below, here = rest[k], rest[k + 1]
                here = here if here < new else new
                window[k] = here if here > below else below
            taken += 1
        out[i] = window[int(q * (size - 1) + 0.5)]
    return out
