"""A simulated night, the faults that can befall it, and every step that they can reach."""

import functools

import numpy as np

import cardiosleep as cs
from cardiosleep import studies
from cardiosleep.core import FeatureStep
from cardiosleep.features import HRVFeatures, RespirationFeatures

from .._discovery import CLASSES, ON_EPOCHS, UPSTREAM, build

DURATION_S, CHANGE_S = 1500, 750
BLANK_S = 540, 960
WAVES = "ecg", "ppg", "effort", "airflow", "eeg"


@functools.cache
def truth():
    return cs.datasets.simulate_night(DURATION_S / 3600, ahi=0, random_state=1)


def altered(change, kinds=None):
    """Return the night with ``change(samples, times)`` in place of some of its signals."""
    night = truth().replace(events={})
    new = {
        kind: cs.Signal(change(signal.samples, signal.times), signal.rate, unit=signal.unit)
        for kind, signal in night.signals.items()
        if kinds is None or kind in kinds
    }
    return night.replace(signals={**night.signals, **new})


def blanked(fill, kinds=None):
    start, stop = BLANK_S
    return altered(lambda x, t: np.where((t >= start) & (t < stop), fill(x), x), kinds)


def noise(x):
    return np.random.default_rng(0).normal(x.mean(), 3 * x.std(), len(x))


def tall_t_waves(x, t):
    beats = truth().events["true_beats"].times
    since = t - beats[np.maximum(np.searchsorted(beats, t) - 1, 0)]
    return x + np.ptp(x[:500]) * np.exp(-0.5 * ((since - 0.28) / 0.04) ** 2)


def hum(hz):
    return lambda x, t: x + 2 * x.std() * np.cos(2 * np.pi * hz * t)


def counts(x):
    """Return what a 16-bit converter gives. Differences of these overflow their own type."""
    return np.round(x if x.min() > 50 else 32000 * x / np.abs(x).max())


def read_only(x):
    x = np.repeat(x, 2)[::2]
    x.flags.writeable = False
    return x


def cut(seconds):
    signals = {
        kind: cs.Signal(s.samples[s.times < seconds], s.rate, unit=s.unit)
        for kind, s in truth().signals.items()
    }
    return cs.Recording(signals, covariates=truth().covariates)


def with_beats(n):
    """Return a night whose ECG and PPG are lost after `n` beats."""
    beats = truth().events["true_beats"].times
    stop = beats[n - 1] + 0.55 if n else 0
    return altered(lambda x, t: np.where(t < stop, x, 0), ["ecg", "ppg"])


FAULTS = {
    "none": lambda: altered(lambda x, t: x),
    "inverted": lambda: altered(lambda x, t: -x, ["ecg"]),
    "counts": lambda: altered(lambda x, t: counts(x)),
    "integers": lambda: altered(lambda x, t: counts(x).astype(np.int16)),
    "read-only columns": lambda: altered(lambda x, t: read_only(x)[:, None]),
    "short hypnogram": lambda: night("none").replace(hypnogram=["N2"] * 7),
    "long hypnogram": lambda: night("none").replace(hypnogram=["N2"] * (DURATION_S // 30 + 1)),
    "clipped": lambda: altered(lambda x, t: np.minimum(x, np.quantile(x, 0.99)), ["ecg"]),
    "tall T": lambda: altered(tall_t_waves, ["ecg"]),
    "50 Hz": lambda: altered(hum(50), ["ecg", "ppg", "eeg"]),
    "60 Hz": lambda: altered(hum(60), ["ecg", "ppg", "eeg"]),
    "polarity": lambda: altered(lambda x, t: np.where(t < CHANGE_S, x, -x), ["ecg", "ppg"]),
    "gain": lambda: altered(lambda x, t: np.where(t < CHANGE_S, x, x / 5), WAVES),
    "flat": lambda: blanked(lambda x: 0.0),
    "NaN": lambda: blanked(lambda x: np.nan),
    "noise": lambda: blanked(noise, ["ecg", "ppg"]),
    "SpO2 0": lambda: blanked(lambda x: 0.0, ["spo2"]),
    "SpO2 -1": lambda: blanked(lambda x: -1.0, ["spo2"]),
    "2 min": lambda: cut(120),
    "10 s": lambda: cut(10),
    "0 beats": lambda: with_beats(0),
    "2 beats": lambda: with_beats(2),
}


@functools.cache
def night(fault):
    return FAULTS[fault]()


def through_signal_steps(recording):
    for name, parameters in UPSTREAM:
        recording = build(name).set_params(**parameters).fit_transform(recording)
    return recording


@functools.cache
def prepared(fault):
    return through_signal_steps(night(fault))


FEATURE_STEPS = {name: build(name) for name in ON_EPOCHS if issubclass(CLASSES[name], FeatureStep)}
FEATURE_STEPS["RespirationFeatures-edr"] = RespirationFeatures("edr")
FEATURE_STEPS["HRVFeatures-pulses"] = HRVFeatures(source="pulses")

STUDIES = {name: getattr(studies, name) for name in studies.__all__ if name.islower()}
# Beside each study's default: the variants that read another channel.
_VARIANTS = {
    "ebrahimi2015": ["hrv+edr"],
    "ebrahimi2017": ["hrv+effort", "eeg"],
    "redmond2006": ["eeg"],
}
PIPELINES = {name: study.make_features() for name, study in STUDIES.items()} | {
    f"{name}-{variant}": STUDIES[name].make_features(variant)
    for name, variants in _VARIANTS.items()
    for variant in variants
}
TABLES = [*FEATURE_STEPS, *PIPELINES]


@functools.cache
def table(step, fault):
    if step in PIPELINES:
        return PIPELINES[step].fit_transform(night(fault))
    return FEATURE_STEPS[step].fit_transform(prepared(fault))


def columns(step):
    return (FEATURE_STEPS | PIPELINES)[step].get_feature_names_out()
