"""Beats and samples placed by time stamps that are coarse, jittery or have gaps.

Intervals and sampling rates are exact over seconds, and stamps over hours. So rows keep their own
spacing within an unbroken run, and the stamps place each run.
"""

import numpy as np

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray, IntArray

_SHORTEST_S = 0.2  # between two beats
_DRIFT = 300  # beats over which a drift of the clock is measured
_NEARBY = 100  # beats whose stamps are averaged on each side of a possible gap


def _jitter(lag: FloatArray, window: int) -> float:
    """Return how far stamps stray. Gaps only raise the lag, so its falls are the jitter alone."""
    from scipy.ndimage import maximum_filter1d

    highest = maximum_filter1d(lag, window, mode="nearest", origin=(window - 1) // 2)
    return float(np.quantile(highest - lag, 0.99))


def place_beats(stamps: FloatArray, intervals: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return beat times, and for each the row whose interval ends there, or -1 after a gap."""
    steps = np.diff(stamps)
    if len(steps) > 1:
        as_ends, as_starts = (np.median(np.abs(steps - x)) for x in (intervals[1:], intervals[:-1]))
        if as_starts < as_ends / 2 and as_ends > 1e-6:
            stamps = stamps + intervals
    summed = np.cumsum(intervals)
    lag = stamps - summed
    jitter = _jitter(lag, 31)
    whole = bool((np.abs(steps - steps.round()) < 1e-6).all())
    # A mean of stamps that are only rounded shows one lost beat. One of late arrivals does not.
    least_gap = max(0.6 * float(np.median(intervals)), 0.0 if whole and jitter <= 1 else jitter)
    edges = _steady_pieces(lag, 1.1 * max(jitter, whole) + 0.05)
    runs = [[0]]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        left, right = lag[max(before, at - _NEARBY) : at], lag[at : min(after, at + _NEARBY)]
        runs[-1].append(at)
        if right.mean() - left.mean() > least_gap:
            runs.append([at])
    runs[-1].append(len(lag))

    times, rows, last = [], [], -np.inf
    for run in runs:
        inside = np.arange(run[0], run[-1])
        # A run whose lag is not steady follows the clock slowly, as two clocks drift apart.
        blocks = np.array_split(inside, max(1, len(inside) // _DRIFT) if len(run) > 2 else 1)
        offset = np.interp(inside, [x.mean() for x in blocks], [lag[x].mean() for x in blocks])
        ends = summed[inside] + offset
        beats = np.maximum.accumulate(np.append(ends[0] - intervals[run[0]], ends))
        beats += max(0.0, last + _SHORTEST_S - beats[0])
        last = beats[-1]
        times.append(beats)
        rows.append(np.append(-1, inside))
    if intervals[1:].sum() > 1.1 * np.ptp(stamps) + 10:
        raise InputError(
            f"The intervals add up to {summed[-1]:g} s and their times span {np.ptp(stamps):g} s. "
            "Remove repeated rows, give time_unit=, or pass time=False to go by the intervals."
        )
    return np.concatenate(times).round(6), np.concatenate(rows)


def _steady_pieces(lag: FloatArray, tolerance: float) -> list[int]:
    """Return the edges of the stretches over which the lag stays within a tolerance."""
    edges, low, high = [0], lag[0], lag[0]
    for i, value in enumerate(lag.tolist()):
        low, high = min(low, value), max(high, value)
        if high - low > tolerance:
            edges.append(i)
            low = high = value
    return [*edges, len(lag)]


def place_samples(stamps: FloatArray, rate: float | None) -> tuple[float, IntArray]:
    """Return the sampling rate, unless it is given, and the position of each row from time 0."""
    steps, rows = np.diff(stamps), np.arange(len(stamps))
    if not (steps > 1e-7).any():
        raise InputError("Its times do not advance. Pass time=False and the rate as rate_hz=.")
    check_duration("By its times, the recording", stamps.max())
    usual = float(np.quantile(steps[steps > 1e-7], 0.5, method="lower"))
    unbroken = steps <= 1.5 * usual
    for _ in range(2):
        step = max(float(steps[unbroken].mean()), 1e-7)
        jitter = _jitter(stamps - rows * step, 255)
        unbroken = steps <= max(1.5 * step, step + 1.3 * jitter, usual)
    run = np.append(0, np.cumsum(~unbroken))
    sizes = np.bincount(run)

    def run_means(values: FloatArray | IntArray) -> FloatArray:
        return np.asarray(np.bincount(run, values) / sizes, dtype=np.float64)

    centred = rows - run_means(rows)[run]
    step = max(float(centred @ (stamps - run_means(stamps)[run]) / (centred @ centred)), 1e-7)
    doubt = min(0.02, max(jitter, 1e-6) / (step * sizes.max()))
    if rate is None:
        rate = _roundest(1 / step, doubt)
    elif abs(rate * step - 1) > 0.02:
        raise InputError(
            f"Its times give {1 / step:.6g} Hz, not {rate:g}. Leave rate_hz out, give time_unit=, "
            "or pass time=False to go by the rate alone."
        )
    lag = stamps * rate - rows
    shifts = run_means(lag)
    shifts += lag[0] - shifts[0]
    places = rows + np.maximum.accumulate(shifts.round()).astype(np.intp)[run]
    if (stray := np.abs(places / rate - stamps).max()) > max(2.0, 2 / rate):
        raise InputError(
            f"Its times stray by {stray:.3g} s from an even rate of {rate:.6g} Hz. Resample it, "
            "or pass time=False with rate_hz= if it is the times that are wrong."
        )
    return rate, places


def _roundest(rate: float, doubt: float) -> float:
    """Return the simplest rate, or rate of a simple period, within a relative doubt."""
    for digits in range(1, 10):
        for candidate in (float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits}g}")):
            if abs(candidate / rate - 1) <= doubt:
                return candidate
    return rate
