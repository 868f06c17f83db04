"""Zero-phase filtering and resampling that never bridge a missing or flat span."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import InputError
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._spans import usable_spans


def design_sos(
    rate_hz: float,
    low_hz: float | None = None,
    high_hz: float | None = None,
    *,
    order: int = 4,
    family: Literal["butter", "cheby1", "ellip"] = "butter",
    ripple_db: float = 0.5,
    attenuation_db: float = 40.0,
) -> FloatArray:
    """Design a low-, high- or band-pass filter as second-order sections.

    Parameters
    ----------
    rate_hz : float
        The sampling rate.
    low_hz, high_hz : float, optional
        The edges of the pass band. None leaves that side open. So does a `high_hz` at or above
        half the rate, since the signal holds nothing there to remove.
    order : int, default=4
        The order of each edge.
    family : {"butter", "cheby1", "ellip"}, default="butter"
        Butterworth, Chebyshev type I or elliptic.
    ripple_db, attenuation_db : float, default=0.5, 40
        Pass-band ripple and stop-band attenuation, for the families that have them.

    Returns
    -------
    ndarray of shape (n_sections, 6)
        It has no sections if both sides are open.
    """
    from scipy.signal import iirfilter

    if low_hz and high_hz is not None and low_hz >= high_hz:
        raise InputError(f"The band from {low_hz:g} to {high_hz:g} Hz is empty. Swap its edges.")
    if low_hz and low_hz >= rate_hz / 2:
        raise InputError(
            f"A signal at {rate_hz:g} Hz holds nothing above {low_hz:g} Hz. "
            "Use a faster signal or a lower cut-off."
        )
    edges: float | list[float]
    if high_hz is not None and high_hz < rate_hz / 2:
        edges, kind = ([low_hz, high_hz], "bandpass") if low_hz else (high_hz, "lowpass")
    elif low_hz:
        edges, kind = low_hz, "highpass"
    else:
        return np.empty((0, 6))
    return iirfilter(
        order, edges, ripple_db, attenuation_db, kind, ftype=family, output="sos", fs=rate_hz
    )


def filter_spans(
    samples: ArrayLike, rate_hz: float, sos: FloatArray, *, min_flat_s: float | None = 1.0
) -> FloatArray:
    """Filter each usable span on its own, forwards and backwards, and leave NaN between spans.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal.
    rate_hz : float
        Its sampling rate.
    sos : ndarray of shape (n_sections, 6)
        The filter, as from `design_sos`. Two passes square its gain. A span shorter than the
        filter's longest time constant becomes NaN.
    min_flat_s : float or None, default=1.0
        As for `usable_spans`, but at least 20 samples. None takes only missing samples as gaps,
        which suits a signal that has been through this function already.

    Examples
    --------
    >>> x = [1.0, 2, 3, 4, 5, np.nan, 7, 8, 9, 10, 11]
    >>> np.isnan(filter_spans(x, 10, design_sos(10, high_hz=3, order=2))).nonzero()[0].tolist()
    [5]
    """
    x = np.asarray(samples, dtype=np.float64)
    out = np.full(len(x), np.nan)
    memory = _time_constant(sos)
    for start, stop in find_spans(x, rate_hz, min_flat_s):
        if stop - start >= memory:
            out[start:stop] = _zero_phase(x[start:stop], sos, memory)
    return out


def resample_spans(
    samples: ArrayLike, rate_hz: float, new_rate_hz: float, *, min_flat_s: float | None = 1.0
) -> FloatArray:
    """Resample each usable span by a cubic spline, on a grid from time 0, with NaN between spans.

    Going down, a zero-phase low-pass at 0.4 of the new rate comes first.

    Parameters
    ----------
    samples : array-like of shape (n_samples,)
        The signal.
    rate_hz, new_rate_hz : float
        Its rate and the rate wanted, in any ratio.
    min_flat_s : float or None, default=1.0
        As for `filter_spans`.

    Examples
    --------
    >>> resample_spans([0, 1, np.nan, 3, 4], 1, 2).round(6).tolist()
    [0.0, 0.5, 1.0, nan, nan, nan, 3.0, 3.5, 4.0, nan]
    """
    x = np.asarray(samples, dtype=np.float64)
    step = rate_hz / new_rate_hz
    out = np.full(grid_length(len(x) / rate_hz, new_rate_hz), np.nan)
    sos = design_sos(rate_hz, high_hz=0.4 * new_rate_hz if step > 1 else None, order=8)
    memory = _time_constant(sos)
    # Once filtered, the signal can be thinned to 8 samples per new sample at no loss.
    thin = max(int(step // 8), 1)
    for start, stop in find_spans(x, rate_hz, min_flat_s):
        first, last = math.ceil(start / step - 1e-9), math.floor((stop - 1) / step + 1e-9)
        if stop - start < memory or last < first:
            continue
        span = _zero_phase(x[start:stop], sos, memory)
        wanted = np.arange(first, last + 1) * step - start
        if step == round(step) or len(span) == 1:
            out[first : last + 1] = span[np.rint(wanted).astype(np.intp)]
        else:
            from scipy.interpolate import CubicSpline

            knots = np.append(np.arange(0, len(span) - 1, thin), len(span) - 1)
            out[first : last + 1] = CubicSpline(knots, span[knots])(wanted)
    return out


def moving_mean(samples: ArrayLike, width: float) -> FloatArray:
    """Average over `width` samples around each, within each run of finite samples.

    A width that is not an odd number is met by giving the two outer samples less weight.

    Examples
    --------
    >>> moving_mean([0, 0, 4, 0, 0, np.nan, 8], 2).tolist()
    [0.0, 1.0, 2.0, 1.0, 0.0, nan, 8.0]
    """
    from scipy.ndimage import correlate1d

    x = np.asarray(samples, dtype=np.float64)
    width = max(width, 1.0)
    half = math.ceil((width - 1) / 2)
    weights = np.clip((width + 1) / 2 - np.abs(np.arange(-half, half + 1)), 0, 1) / width
    out = np.full(len(x), np.nan)
    for start, stop in find_spans(x, 1.0, None):
        out[start:stop] = correlate1d(x[start:stop], weights, mode="nearest")
    return out


def grid_length(duration_s: float, rate_hz: float) -> int:
    """Count the samples from time 0 that lie before `duration_s`."""
    return math.ceil(duration_s * rate_hz - 1e-6)


def find_spans(x: FloatArray, rate_hz: float, min_flat_s: float | None) -> NDArray[np.int64]:
    """Return `usable_spans`, or the runs of finite samples if `min_flat_s` is None."""
    if min_flat_s is not None:
        # A slow signal repeats a few samples by chance.
        return usable_spans(x, rate_hz, max(min_flat_s, 20 / rate_hz))
    edges = np.flatnonzero(np.diff(np.isfinite(x), prepend=False, append=False))
    return edges.astype(np.int64).reshape(-1, 2)


def _time_constant(sos: FloatArray) -> int:
    """Return the number of samples in which the filter's slowest mode falls by a factor e."""
    radius = max((float(np.abs(np.roots(section[3:])).max()) for section in sos), default=0.0)
    return math.ceil(-1 / math.log(min(radius, 1 - 1e-12))) if radius > 0 else 1


def _zero_phase(x: FloatArray, sos: FloatArray, memory: int) -> FloatArray:
    if len(sos) == 0:
        return x
    from scipy.signal import sosfiltfilt

    # SciPy's default padding is a few samples, far less than a low cut-off needs to settle. A
    # filter that removes the level gets a mirror image: an odd one would add a step to ring on.
    keeps_level = np.abs(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)).prod() > 0.5
    padding = min(6 * memory, len(x) - 1)
    return sosfiltfilt(np.array(sos), x, padtype="odd" if keeps_level else "even", padlen=padding)
