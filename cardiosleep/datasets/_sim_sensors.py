"""What each sensor records from a simulated sleeper."""

import numpy as np

from cardiosleep.core import Events, Signal
from cardiosleep.core._types import FloatArray

from ._sim_body import GRID_HZ, Body, smooth

_BREATHING_HZ = 25
_PPG_HZ = 100
_EEG_HZ = 125
_HEART_RATE_STEP_S = 5

# Root mean square in microvolts. Columns are W, N1, N2, N3 and R.
_EEG_BANDS = {
    "delta": (6, 10, 19, 46, 9),
    "theta": (4, 9, 9, 10, 8),
    "alpha": (13, 4, 3.5, 3.5, 4),
    "sigma": (2, 1.5, 5, 3, 1.2),
    "beta": (6, 3.5, 2.2, 1.6, 3),
    "gamma": (4, 1.8, 1.1, 0.9, 0.8),
}


def record_ecg(body: Body, rng: np.random.Generator, noise: float, rate: float) -> Signal:
    """Return a lead-II-like ECG whose QRS and T waves shrink as the chest expands."""
    times, beats = _times(body, rate), body.beats
    drift = 0.05 * body.wander(0.02, 0.4, rng) * (1 + 2 * body.surge)
    ecg = body.at(times, noise * (drift + 0.03 * body.chest(body.grid)))
    ecg += _hiss(body, times, rng, 0.012 * noise)
    chest, stretch = body.chest(beats), np.sqrt(_intervals(beats))
    # Delay after R in s, width in s, height in mV, and change in height with a breath.
    waves: list[tuple[float | FloatArray, float, float, float]] = [
        (-0.16, 0.022, 0.13, 0.0),
        (-0.028, 0.008, -0.11, -0.08),
        (0.0, 0.010, 1.1, -0.08),
        (0.030, 0.009, -0.26, -0.12),
        (0.27 * stretch, 0.045, 0.3, -0.11),
    ]
    for (delay, width, height, change), gain in zip(waves, body.person.wave_gains, strict=True):
        _add_bumps(ecg, rate, beats + delay, width, gain * height * (1 + change * chest))
    return Signal(ecg, rate, label="ECG", unit="mV")


def record_effort(body: Body, rng: np.random.Generator, noise: float) -> Signal:
    """Return a chest belt, which goes on moving weakly during an apnoea."""
    times = _times(body, _BREATHING_HZ)
    drift = body.at(times, 0.1 * body.wander(0.002, 0.05, rng))
    effort = body.chest(times) + noise * (drift + _hiss(body, times, rng, 0.02))
    return Signal(effort, _BREATHING_HZ, label="Chest", unit="a.u.")


def record_airflow(body: Body, rng: np.random.Generator, noise: float) -> Signal:
    """Return the flow of air, positive on breathing in."""
    times = _times(body, _BREATHING_HZ)
    peak_flow = 0.25 * body.volume * 2 * np.pi * np.gradient(body.phase, body.grid)
    flow = -body.at(times, peak_flow) * np.sin(2 * np.pi * body.at(times, body.phase))
    flow += _hiss(body, times, rng, 0.006 * noise)
    return Signal(flow, _BREATHING_HZ, label="Airflow", unit="L/s")


def record_ppg(body: Body, rng: np.random.Generator, noise: float) -> Signal:
    """Return a finger pulse, which is smaller and arrives sooner when the vessels tighten."""
    times, beats = _times(body, _PPG_HZ), body.beats
    swing = body.by_stage("pulse_spread") * body.wander(0.004, 0.12, rng) - 0.5 * body.surge
    size = body.at(beats, body.by_stage("pulse") * np.exp(swing))
    peaks = beats + 0.13 + body.person.transit_s * size**0.1
    size *= 1 - 0.06 * body.chest(beats)
    drift = 0.06 * body.wander(0.01, 0.2, rng) - 0.04 * body.chest(body.grid)
    ppg = body.at(times, noise * drift) + _hiss(body, times, rng, 0.005 * noise)
    # The systolic wave, its run-off and the dicrotic wave.
    for delay, width, height in ((0, 0.055, 0.85), (0.11, 0.08, 0.4), (0.31, 0.085, 0.36)):
        _add_bumps(ppg, _PPG_HZ, peaks + delay, width, height * size)
    return Signal(ppg, _PPG_HZ, label="Pleth", unit="a.u.")


def record_spo2(body: Body, rng: np.random.Generator, noise: float) -> Signal:
    """Return oxygen saturation, which is lowest about 15 s after an apnoea ends."""
    times = _times(body, 1)
    lag = np.arange(120 * GRID_HZ) / GRID_HZ
    debt = np.convolve(body.obstruction, np.exp(-lag / 16) / GRID_HZ)[: len(body.grid)]
    level = body.person.spo2 - body.by_stage("spo2_drop", 60) + 0.3 * body.wander(0.001, 0.03, rng)
    spo2 = body.at(times, level) - 0.5 * body.at(times - 15, smooth(debt, 6))
    spo2 += 0.1 * noise * rng.standard_normal(len(times))
    return Signal(np.clip(spo2, 50, 100).round(1), 1, label="SpO2", unit="%")


def record_eeg(body: Body, rng: np.random.Generator, noise: float) -> Signal:
    """Return a central EEG, from half-overlapping 2 s blocks with the spectrum of their stage."""
    centres = np.arange(round(body.duration) + 1, dtype=np.float64)
    size = 2 * _EEG_HZ
    hz = np.fft.rfftfreq(size, 1 / _EEG_HZ)
    peaks = [(1, 1.2), (5.5, 1.5), (body.person.alpha_hz, 0.9), (13.3, 0.8), (19, 6), (38, 10)]
    shapes = np.array([np.exp(-0.5 * ((hz - at) / width) ** 2) * (hz > 0) for at, width in peaks])
    table = np.array(list(_EEG_BANDS.values())).T
    aroused = np.minimum(body.at(centres, body.surge), 1)[:, None] ** 2
    rms = (1 - aroused) * table[body.codes_at(centres)] + aroused * table[0]
    slow = np.column_stack([body.at(centres, body.wander(0.002, 0.1, rng)) for _ in peaks])
    rms *= np.exp(0.2 * slow)
    spindle = rng.random(len(centres)) < 0.08
    rms[:, 3] *= np.where(np.isin(body.codes_at(centres), (2, 3)), 0.5 + 2.5 * spindle, 1)
    amplitude = np.sqrt(rms**2 @ (shapes / shapes.sum(axis=1, keepdims=True))) * size / 2
    spectra = amplitude * rng.standard_normal((*amplitude.shape, 2)).view(complex)[..., 0]
    blocks = np.fft.irfft(spectra) * np.sin(np.pi * (np.arange(size) + 0.5) / size)
    eeg = (blocks[:-1, _EEG_HZ:] + blocks[1:, :_EEG_HZ]).ravel()
    eeg += noise * rng.standard_normal(len(eeg))
    return Signal(eeg, _EEG_HZ, label="EEG C3-A2", unit="uV")


def record_heart_rate(body: Body, rng: np.random.Generator, noise: float) -> Events:
    """Return what a wrist monitor reports: a smoothed rate in whole beats per minute."""
    times = np.arange(_HEART_RATE_STEP_S / 2, body.duration, _HEART_RATE_STEP_S, dtype=np.float64)
    rr = smooth(np.interp(body.grid, body.beats, _intervals(body.beats)), 8)
    bpm = 60 / body.at(times, rr) + 0.5 * noise * rng.standard_normal(len(times))
    return Events(times, values={"bpm": np.clip(bpm, 25, 220).round()}, label="heart_rate")


def _times(body: Body, rate: float) -> FloatArray:
    return np.arange(np.ceil(body.duration * rate), dtype=np.float64) / rate


def _intervals(beats: FloatArray) -> FloatArray:
    return np.pad(np.diff(beats), (1, 0), mode="edge")


def _hiss(body: Body, times: FloatArray, rng: np.random.Generator, level: float) -> FloatArray:
    """Return white noise that swells when the sleeper moves."""
    hiss = rng.standard_normal(len(times))
    hiss *= body.at(times, level * (1 + body.surge**2))
    return hiss


def _add_bumps(
    samples: FloatArray, rate: float, centres: FloatArray, width: float, heights: FloatArray
) -> None:
    """Add a Gaussian at each centre, which need not fall on a sample."""
    reach = int(np.ceil(4 * width * rate))
    offsets = np.arange(-reach, reach + 1)
    step = 1 + 50_000 // len(offsets)  # blocks that stay in the processor's cache
    for start in range(0, len(centres), step):
        at = centres[start : start + step, None] * rate
        index = np.rint(at).astype(np.intp) + offsets
        bumps = np.exp(-0.5 * ((index - at) / (width * rate)) ** 2)
        bumps *= heights[start : start + step, None]
        inside = (index >= 0) & (index < len(samples))
        np.add.at(samples, index[inside], bumps[inside])
