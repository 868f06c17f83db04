"""The hidden state of a simulated sleeper, of which every channel is a view."""

from dataclasses import dataclass

import numpy as np

from cardiosleep.core import EPOCH_S, stage_labels
from cardiosleep.core._types import FloatArray, IntArray, StrArray

GRID_HZ = 4

# Columns are W, N1, N2, N3 and R. The spreads are standard deviations relative to the mean.
_BY_STAGE = {
    "rr": (0.945, 1.0, 1.025, 1.02, 1.005),
    "rr_drift": (0.025, 0.015, 0.010, 0.006, 0.022),
    "rr_vlf": (0.034, 0.033, 0.023, 0.015, 0.046),
    "rr_lf": (0.026, 0.028, 0.023, 0.019, 0.027),
    "rr_breathing": (0.011, 0.017, 0.020, 0.019, 0.014),
    "breath_rate": (1.08, 1.0, 0.97, 0.98, 1.06),
    "breath_rate_spread": (0.22, 0.15, 0.10, 0.055, 0.20),
    "depth": (1.1, 0.95, 0.92, 0.95, 0.78),
    "depth_spread": (0.30, 0.18, 0.10, 0.05, 0.27),
    "pulse": (0.75, 0.95, 1.1, 1.2, 0.85),
    "pulse_spread": (0.18, 0.12, 0.08, 0.04, 0.15),
    "spo2_drop": (0.0, 0.5, 0.9, 1.0, 1.4),
    "surges_per_hour": (30, 18, 7, 1.5, 9),
    "apnoea_odds": (0, 1.6, 1.0, 0.2, 1.5),
}


@dataclass(frozen=True)
class Person:
    """What stays the same from night to night."""

    age: float
    bmi: float
    ahi: float
    epap: float
    ipap: float
    rr_s: float
    variability: float
    sinus_arrhythmia: float
    breath_hz: float
    spo2: float
    transit_s: float
    alpha_hz: float
    wave_gains: tuple[float, ...]  # of P, Q, R, S and T


def draw_person(rng: np.random.Generator) -> Person:
    """Return an adult whose heart rate varies less with age, and whose apnoea goes with weight."""
    age, bmi = rng.integers(25, 71), np.clip(rng.normal(28, 4), 19, 42)
    ahi = min(6 * np.exp(0.1 * (bmi - 28) + rng.normal(0, 0.6)), 50)
    epap = np.clip(4 + 0.15 * ahi + rng.normal(1, 1), 4, 14)
    youth = np.exp((48 - age) / 80)
    return Person(
        age=float(age),
        bmi=round(float(bmi), 1),
        ahi=round(float(ahi), 1),
        epap=round(2 * epap) / 2,
        ipap=round(2 * (epap + rng.uniform(3, 6))) / 2,
        rr_s=rng.uniform(0.78, 1.05),
        variability=youth * rng.uniform(0.85, 1.15),
        sinus_arrhythmia=youth * rng.uniform(0.75, 1.3),
        breath_hz=rng.uniform(0.21, 0.29),
        spo2=rng.uniform(96, 98),
        transit_s=rng.uniform(0.19, 0.25),
        alpha_hz=rng.uniform(9, 10.8),
        wave_gains=tuple(rng.uniform(0.75, 1.25, 5)),
    )


class Body:
    """Breathing, arousals, apnoeas and heartbeats through one night, sampled at `GRID_HZ`."""

    def __init__(
        self, person: Person, stages: StrArray, ahi: float, rng: np.random.Generator
    ) -> None:
        self.person = person
        self.duration = len(stages) * EPOCH_S
        self.grid = np.arange(round(self.duration * GRID_HZ) + 1, dtype=np.float64) / GRID_HZ
        self.codes: IntArray = np.argmax(stages[:, None] == stage_labels(5), axis=1)
        apnoea_rng, surge_rng, breath_rng, heart_rng = rng.spawn(4)
        self.apnoeas, self.apnoea_lengths = self._draw_apnoeas(ahi, apnoea_rng)
        self.obstruction = smooth(self._during(self.apnoeas, self.apnoea_lengths), 2)
        self.surge = self._draw_surges(surge_rng)
        self._breathe(breath_rng)
        self.beats = self._draw_beats(heart_rng)

    def by_stage(self, name: str, ease_s: float = 20) -> FloatArray:
        """Return a stage-dependent quantity on the grid, eased across changes of stage."""
        return smooth(np.take(_BY_STAGE[name], self.codes_at(self.grid)).astype(float), ease_s)

    def codes_at(self, times: FloatArray) -> IntArray:
        """Return the position of the stage at each time among the five labels."""
        return self.codes.take((times // EPOCH_S).astype(np.intp), mode="clip")

    def at(self, times: FloatArray, series: FloatArray) -> FloatArray:
        """Return a series on the grid at other times."""
        return np.interp(times, self.grid, series)

    def wander(self, low_hz: float, high_hz: float, rng: np.random.Generator) -> FloatArray:
        """Return noise on the grid with unit variance and a 1/f spectrum within a band."""
        # The floor on the length gives a short night the slow components of a long one.
        size = 1 << max(len(self.grid).bit_length(), 14)
        hz = np.fft.rfftfreq(size, 1 / GRID_HZ)
        band = np.flatnonzero((hz >= low_hz) & (hz < high_hz))
        spectrum = np.zeros(len(hz), dtype=complex)
        spectrum[band] = np.exp(2j * np.pi * rng.random(len(band))) / np.sqrt(hz[band])
        series = np.fft.irfft(spectrum)
        return series[: len(self.grid)] / series.std()

    def _during(self, onsets: FloatArray, lengths: FloatArray) -> FloatArray:
        begun = np.searchsorted(onsets, self.grid, side="right")
        return (begun > np.searchsorted(onsets + lengths, self.grid, side="right")).astype(float)

    def _draw_apnoeas(self, ahi: float, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Return onsets and lengths. Apnoeas come in trains, at most one a minute of sleep."""
        minutes = self.codes[: len(self.codes) // 2 * 2].reshape(-1, 2)
        odds = np.take(_BY_STAGE["apnoea_odds"], minutes).min(axis=1)
        asleep = np.flatnonzero(odds)
        trains = self.wander(0.0003, 0.003, rng)[60 * GRID_HZ * asleep]
        score = np.log(odds[asleep]) + 1.2 * trains + 0.5 * rng.gumbel(size=len(asleep))
        count = round(ahi * np.count_nonzero(self.codes) * EPOCH_S / 3600)
        chosen = np.sort(asleep[np.argsort(-score)[:count]])
        return 60.0 * chosen + rng.uniform(0, 18, len(chosen)), rng.uniform(13, 32, len(chosen))

    def _draw_surges(self, rng: np.random.Generator) -> FloatArray:
        """Return sympathetic surges of height near 1: arousals, and movements while awake."""
        chance = self.by_stage("surges_per_hour") / 3600 / GRID_HZ
        starts = rng.random(len(self.grid)) < chance
        starts[np.searchsorted(self.grid, self.apnoeas + self.apnoea_lengths)] = True
        starts[1:] |= np.diff((self.codes_at(self.grid) == 0).astype(int)) > 0
        lag = np.arange(40 * GRID_HZ) / GRID_HZ / 5
        heights = starts * rng.uniform(0.5, 1.4, len(starts))
        surges = np.convolve(heights, lag**2 * np.exp(2 - 2 * lag))[: len(starts)]
        return np.minimum(surges, 1.6)

    def _breathe(self, rng: np.random.Generator) -> None:
        """Set `phase` in breaths, the `depth` of the effort, the `volume` moved and `breaths`."""
        swing = self.by_stage("breath_rate_spread") * self.wander(0.004, 0.12, rng)
        hz = self.person.breath_hz * self.by_stage("breath_rate") * np.exp(swing)
        self.phase = rng.random() + np.cumsum(np.clip(hz, 0.1, 0.55)) / GRID_HZ
        swing = self.by_stage("depth_spread") * self.wander(0.004, 0.08, rng)
        drive = self.by_stage("depth") * np.exp(swing) * (1 + 0.5 * self.surge)
        self.depth = drive * (1 - 0.55 * self.obstruction)
        self.volume = drive * (1 - 0.96 * self.obstruction)
        self.breaths = self._whole_turns(self.phase)

    def chest(self, times: FloatArray) -> FloatArray:
        """Return the expansion of the chest, from -1 to 1 in a typical breath."""
        return self.at(times, self.depth) * np.cos(2 * np.pi * self.at(times, self.phase))

    def _draw_beats(self, rng: np.random.Generator) -> FloatArray:
        """Integrate the heart rate and fire a beat at each whole turn."""
        bands = {"rr_drift": (0.0003, 0.005), "rr_vlf": (0.005, 0.04), "rr_lf": (0.04, 0.15)}
        swing = sum(self.by_stage(name) * self.wander(*hz, rng) for name, hz in bands.items())
        swing += 0.01 * self.wander(0.15, 0.6, rng)
        swing += 0.05 * smooth(self.obstruction, 8) - 0.13 * self.surge
        # The heart speeds up on breathing in. Over the night it slows by a few percent.
        breathing = np.sqrt(2) * self.by_stage("rr_breathing") * self.chest(self.grid + 0.3)
        swing = self.person.variability * swing - self.person.sinus_arrhythmia * breathing
        swing += 0.04 * (np.minimum(self.grid / (8 * 3600), 1) - 0.5) + rng.normal(0, 0.015)
        rr = np.clip(self.person.rr_s * self.by_stage("rr") * np.exp(swing), 0.45, 1.6)
        beats = self._whole_turns(rng.random() + np.cumsum(1 / rr) / GRID_HZ)
        return beats[(beats > 0.25) & (beats < self.duration - 0.1)]  # whole QRS complexes only

    def _whole_turns(self, phase: FloatArray) -> FloatArray:
        return np.interp(np.arange(np.ceil(phase[0]), phase[-1]), phase, self.grid)


def smooth(series: FloatArray, seconds: float) -> FloatArray:
    """Return the centred moving average of a series on the grid."""
    half = round(seconds * GRID_HZ / 2)
    box = np.full(2 * half + 1, 1 / (2 * half + 1))
    return np.convolve(np.pad(series, half, mode="edge"), box, mode="valid")
