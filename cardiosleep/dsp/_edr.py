"""ECG-derived respiration (EDR) from the shape of the QRS complex and sinus arrhythmia."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cardiosleep.core._types import FloatArray

from ._beat_series import BeatGrid, samples_around, usable_ecg
from ._breaths import RATE_HZ
from ._filters import design_sos, filter_spans, grid_length, resample_spans
from ._rr_cleaning import GAP_S, find_bad_intervals
from ._series import ROUNDING, as_series, running_median

_WORK_HZ = 5.0
_BAND_HZ = (0.1, 0.7)
_QRS_OFFSETS_S = np.linspace(-0.06, 0.08, 8)
_QRS_BLUR_S = 0.008
_TEMPLATE_BEATS = 31
_ODD_SHAPE = 4.0  # Times the usual distance from the template.
_BURST = 2.0  # Times that distance in the quiet part of the beats around.
_BURST_BEATS, _QUIET_BEATS = 15, 601
_SHAPE_COMPONENTS = 3
_BLOCK_S = 240.0
_FRAME_S = 32.0
_PEAK_WIDTH_HZ = 0.04
_SHRINKAGE = 0.05
_TRUST_HEART_HZ = (0.1, 0.2)  # From half to full trust in a rhythm of the heart rate.
_SAME_SIGN = 0.3  # The least correlation by which a block takes its sign from the one before.


def edr_fused(ecg: ArrayLike, rate_hz: float, beats: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Derive respiration from QRS shape, baseline and heart rate together.

    Which of them follows breathing depends on the lead, the posture and the person. So each 4 min
    block takes the weighted sum whose power gathers most in one spectral peak. Only the weights
    adapt, not a filter, so pauses and irregular breaths stay in the result.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead, of either polarity.
    rate_hz : float
        Its sampling rate.
    beats : array-like of shape (n_beats,)
        The times of the R peaks in seconds.

    Returns
    -------
    signal : ndarray
        Respiration at 10 Hz, NaN in gaps. It has about unit variance over 4 min, and rises with
        the heart rate, as in inspiration.
    values : ndarray of shape (n_beats,)
        The signal at each beat.
    """
    x, grid = usable_ecg(ecg, rate_hz, beats)
    intervals = np.where(np.diff(grid.run, prepend=-1) == 0, np.diff(grid.times, prepend=0), np.nan)
    return _fuse(grid, [*_qrs_measures(x, rate_hz, grid), _heart_speed(intervals)])


def edr_sinus_arrhythmia(
    beats: ArrayLike, intervals: ArrayLike, duration_s: float
) -> tuple[FloatArray, FloatArray]:
    """Derive respiration from the beat intervals alone.

    Parameters
    ----------
    beats : array-like of shape (n_beats,)
        Beat times in seconds.
    intervals : array-like of shape (n_beats,)
        The interval that ends at each, NaN where unknown.
    duration_s : float
        The length of the recording.

    Returns
    -------
    signal, values : ndarray
        As for `edr_fused`.
    """
    return _fuse(BeatGrid.of(beats, duration_s), [_heart_speed(as_series(intervals))])


def _heart_speed(intervals: FloatArray) -> FloatArray:
    """Return a series that rises as the heart speeds up, without the bad intervals."""
    return np.where(find_bad_intervals(intervals) | (intervals > GAP_S), np.nan, -intervals)


def _qrs_measures(x: FloatArray, rate_hz: float, grid: BeatGrid) -> list[FloatArray]:
    """Return how eight points of each complex, then their mean level, differ from nearby beats."""
    # Gaussian means around the exact beat time: plain samples would jitter with the sampling grid.
    blur = max(_QRS_BLUR_S * rate_hz, 0.7)
    reach = int(np.ceil(3.5 * blur))
    points = np.empty((len(_QRS_OFFSETS_S), len(grid.times)))
    for row, offset in enumerate(_QRS_OFFSETS_S):
        exact = (grid.times + offset) * rate_hz
        nearest = np.rint(exact).astype(np.intp)
        distance = (nearest - exact)[:, None] + np.arange(-reach, reach + 1)
        weights = np.exp(-0.5 * (distance / blur) ** 2)
        waves = samples_around(x, nearest, -reach, reach)
        points[row] = np.einsum("ij,ij->i", weights, waves) / weights.sum(axis=1)
    points[:, grid.run < 0] = np.nan
    level = points.mean(axis=0)
    measures = np.vstack([points - level, level])
    noise = ROUNDING * np.abs(points[np.isfinite(points)]).max(initial=0.0)
    # A running median follows a sudden change of posture, gain or polarity without a transient.
    templates = np.array([running_median(row, _TEMPLATE_BEATS) for row in measures])
    measures = (measures - templates) * _polarity(np.nan_to_num(templates[:-1]))
    measures[np.abs(measures) < noise] = 0.0
    distance = np.linalg.norm(measures[:-1], axis=0)
    usual = running_median(distance, 2 * _TEMPLATE_BEATS - 1)
    measures[:, (distance > _ODD_SHAPE * usual) & (usual > 0)] = np.nan
    # A burst of noise is turned down, or it would dwarf the breaths in the rest of its block.
    burst = running_median(distance, _BURST_BEATS) / (_BURST * _quiet_level(usual))
    return list(measures / np.fmax(burst, 1.0))


def _polarity(shapes: FloatArray) -> FloatArray:
    """Return the sign that undoes each reversal of the lead, which turns the shape over at once."""
    units = shapes / (np.linalg.norm(shapes, axis=0) + np.finfo(float).tiny)
    side = np.sign(np.linalg.eigh(units @ units.T)[1][:, -1] @ units)
    turns = np.flatnonzero(np.diff(side)) + 1
    before, after = (units.take(turns + k * _TEMPLATE_BEATS, 1, mode="clip") for k in (-1, 1))
    reversed_here = np.zeros(len(side), dtype=np.intp)
    reversed_here[turns] = (before * after).sum(axis=0) < -0.8
    return np.where(np.cumsum(reversed_here) % 2, -1.0, 1.0)


def _quiet_level(usual: FloatArray) -> FloatArray:
    quiet = running_median(usual, _QUIET_BEATS, 0.25)
    return np.where(quiet > 0, quiet, np.nan)


def _fuse(grid: BeatGrid, measures: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """Blend measures at beats, of which the last is the heart's speed, into one signal."""
    sos = design_sos(_WORK_HZ, *_BAND_HZ, order=2)
    curves = np.column_stack(
        [filter_spans(grid.curve(m, _WORK_HZ), _WORK_HZ, sos, min_flat_s=None) for m in measures]
    )
    known = np.isfinite(curves)
    curves[~known] = 0.0
    curves[np.abs(curves[:, -1]) < ROUNDING, -1] = 0.0
    n, hop = len(curves), round(_BLOCK_S * _WORK_HZ / 2)
    fade = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2
    starts = range(-hop, n, hop)
    blocks = [slice(max(start, 0), min(start + 2 * hop, n)) for start in starts]
    parts, measured = [], np.zeros(n, dtype=np.bool_)
    for block in blocks:
        first = max(min(block.start, n - 2 * hop), 0)
        whole = slice(first, first + 2 * hop)
        weights = _weights(curves[whole], int(known[whole].any(axis=1).sum()))
        parts.append(curves[block] @ weights)
        measured[block] |= known[block, weights != 0].any(axis=1)
    fused = np.zeros(n)
    signs = _signs(parts, blocks, curves[:, -1])
    for start, block, part, sign in zip(starts, blocks, parts, signs, strict=True):
        fused[block] += sign * part * fade[block.start - start : block.stop - start]
    signal = resample_spans(np.where(measured, fused, np.nan), _WORK_HZ, RATE_HZ, min_flat_s=None)
    signal = signal[: grid_length(grid.duration, RATE_HZ)]
    return signal, grid.sample(signal, RATE_HZ)


def _signs(parts: list[FloatArray], blocks: list[slice], speed: FloatArray) -> FloatArray:
    """Make overlapping blocks agree, and each chain of them rise with the heart's speed."""
    signs, chain = np.ones(len(parts)), np.zeros(len(parts), dtype=np.intp)
    for i in range(1, len(parts)):
        earlier = parts[i - 1][blocks[i].start - blocks[i - 1].start :]
        later = parts[i][: len(earlier)]
        agreement = earlier @ later
        linked = abs(agreement) > _SAME_SIGN * np.linalg.norm(earlier) * np.linalg.norm(later)
        signs[i], chain[i] = np.copysign(1, signs[i - 1] * agreement), chain[i - 1] + (not linked)
    rises = signs * [part @ speed[block] for part, block in zip(parts, blocks, strict=True)]
    return np.where(np.bincount(chain, rises)[chain] < 0, -signs, signs)


def _weights(block: FloatArray, n_known: int) -> FloatArray:
    """Return the weights of the most periodic sum of the columns, scaled to unit variance."""
    mix = np.eye(block.shape[1])
    if block.shape[1] > 2:
        # The points of the complex move together, and their minor components are noise.
        shape = block[:, :-2]
        mix[:-2, :-2] = np.linalg.eigh(shape.T @ shape)[1]
        mix = mix[:, -_SHAPE_COMPONENTS - 2 :]
    size = np.linalg.norm(block @ mix, axis=0)
    varies = size > ROUNDING * np.append(np.full(len(size) - 1, size[:-1].max(initial=0)), 0)
    if not varies.any():
        return np.zeros(block.shape[1])
    mix = mix[:, varies] / size[varies]
    weights = mix @ _most_periodic(block @ mix, varies[-1]) if varies.sum() > 1 else mix[:, 0]
    return weights * np.sqrt(n_known) / np.linalg.norm(block @ weights)


def _most_periodic(sources: FloatArray, ends_with_heart: bool) -> FloatArray:
    """Return the weights that put the largest share of the power near one frequency.

    At each frequency that is a generalised eigenproblem of the cross-spectrum near it against
    the cross-spectrum as a whole.
    """
    size = round(_FRAME_S * _WORK_HZ)
    padded = np.pad(sources, ((size // 2, size), (0, 0)))
    frames = sliding_window_view(padded, size, axis=0)[:: size // 2] * np.hanning(size)
    spectra = np.fft.rfft(frames).transpose(2, 1, 0)
    cross = (spectra @ spectra.conj().transpose(0, 2, 1)).real
    total = cross.sum(axis=0)
    whiten = np.linalg.inv(np.linalg.cholesky(total + _SHRINKAGE * np.diag(np.diag(total))))
    frequencies = np.fft.rfftfreq(size, 1 / _WORK_HZ)
    if ends_with_heart:
        # Blood-pressure waves near 0.1 Hz move the heart rate, more regularly than waking breath.
        trust = np.interp(frequencies, _TRUST_HEART_HZ, (0.5, 1.0))[:, None]
        cross[:, -1, :] *= trust
        cross[:, :, -1] *= trust
    centres = np.arange(_BAND_HZ[0], _BAND_HZ[1], _PEAK_WIDTH_HZ / 2)
    near = np.exp(-0.5 * ((centres[:, None] - frequencies) / _PEAK_WIDTH_HZ) ** 2)
    shares, vectors = np.linalg.eigh(whiten @ np.tensordot(near, cross, 1) @ whiten.T)
    return whiten.T @ vectors[shares[:, -1].argmax(), :, -1]
