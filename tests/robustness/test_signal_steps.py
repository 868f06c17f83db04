"""Every fault against every signal step and method, judged by what the simulator put in."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cardiosleep as cs
from cardiosleep.core import SignalStep
from cardiosleep.dsp import find_bad_intervals
from cardiosleep.dsp._mains import without_mains
from cardiosleep.preprocessing import (
    ArtefactFlagger,
    EDRDeriver,
    PulseDetector,
    QRSDetector,
    RRCleaner,
)

from .._discovery import CLASSES, UPSTREAM
from ._faults import BLANK_S, CHANGE_S, FEATURE_STEPS, PIPELINES, night, prepared, truth

SHAPES = ["inverted", "clipped", "tall T", "50 Hz", "60 Hz", "polarity", "gain"]
BLANKS = ["flat", "NaN", "noise"]


def within(times, margin_s):
    return (times > BLANK_S[0] + margin_s) & (times < BLANK_S[1] - margin_s)


def spared(times, fault, margin_s):
    """Tell which times lie clear of the fault and of the night's ends."""
    clear = (times > margin_s) & (times < truth().duration - margin_s)
    if fault in BLANKS:
        return clear & ~within(times, -margin_s)
    return clear & ((np.abs(times - CHANGE_S) > margin_s) | (fault not in ("polarity", "gain")))


def assert_same_intervals(found, expected, fault, atol):
    """Require the same events with the same intervals, wherever the fault is not."""
    wanted = spared(expected.times, fault, 10)
    at = np.searchsorted(found.times, expected.times[wanted] - 0.06)
    assert_allclose(found.intervals[at], expected.intervals[wanted], atol=atol)
    if fault in BLANKS:
        assert not within(found.times, 6).any()
    assert np.nanmax(found.intervals) < 3.5


def test_every_signal_step_is_covered():
    steps = {name for name, cls in CLASSES.items() if issubclass(cls, SignalStep)}
    assert steps == {name for name, _ in UPSTREAM} | {"ArtefactFlagger"}


@pytest.mark.parametrize("fault", SHAPES + BLANKS)
@pytest.mark.parametrize("method", ["default", "hilbert", "wavelet"])
def test_beats(method, fault):
    found = QRSDetector(method).transform(night(fault)).events["beats"]
    assert_same_intervals(found, truth().events["true_beats"], fault, atol=0.004)


@pytest.mark.parametrize("fault", ["50 Hz", "60 Hz", "polarity", "gain", *BLANKS])
def test_pulses(fault):
    found, clean = (prepared(name).events["pulses"] for name in (fault, "none"))
    assert_same_intervals(found, clean, fault, atol=0.004)
    assert np.nanmax(found.intervals) < 1.2 * np.nanmax(clean.intervals) or fault == "noise"


@pytest.mark.parametrize("fault", ["50 Hz", "60 Hz", "gain", *BLANKS])
def test_pulses_by_zero_crossing(fault):
    step = PulseDetector("zero_crossing")
    found, clean = (step.transform(night(name)).events["pulses"] for name in (fault, "none"))
    assert_same_intervals(found, clean, fault, atol=0.004)


@functools.cache
def likeness_to_chest(method, fault):
    """Return how well the EDR follows the true effort in the typical minute, and the EDR."""
    edr = EDRDeriver(method).transform(prepared(fault)).signals["edr"]
    effort = truth().signals["effort"]
    chest = np.interp(edr.times, effort.times, effort.samples)
    minutes = np.arange(len(edr)).reshape(-1, 600)
    minutes = minutes[spared(edr.times, fault, 20)[minutes].all(axis=1)]
    return np.median([abs(np.corrcoef(edr.samples[m], chest[m])[0, 1]) for m in minutes]), edr


@pytest.mark.parametrize("fault", SHAPES + BLANKS)
@pytest.mark.parametrize("method", ["default", "rs", "t_wave"])
def test_edr_follows_the_chest(method, fault):
    likeness, edr = likeness_to_chest(method, fault)
    # Clipping takes the top off the very wave that "rs" measures.
    if (method, fault) != ("rs", "clipped"):
        assert likeness > likeness_to_chest(method, "none")[0] - 0.1
    assert np.isfinite(edr.samples[spared(edr.times, fault, 20)]).all()
    if fault in BLANKS:
        assert np.isnan(edr.samples[within(edr.times, 6)]).all()


@pytest.mark.parametrize("fault", ["polarity", "gain"])
def test_the_default_edr_keeps_its_sign_through_a_change(fault):
    found, clean = (prepared(name).signals["edr"] for name in (fault, "none"))
    for side in (found.times < CHANGE_S, found.times > CHANGE_S):
        keep = side & spared(found.times, fault, 30)
        assert np.corrcoef(found.samples[keep], clean.samples[keep])[0, 1] > 0.95


@pytest.mark.parametrize("fault", SHAPES + BLANKS)
def test_what_the_later_steps_derive(fault):
    found, clean = prepared(fault), prepared("none")
    rr, readings = found.signals["rr"], found.events["heart_rate"]
    keep = spared(rr.times, fault, 60)
    assert np.abs(rr.samples - clean.signals["rr"].samples)[keep].mean() < 0.005
    expected = clean.events["heart_rate"]
    wanted = spared(expected.times, fault, 30)
    at = np.searchsorted(readings.times, expected.times[wanted])
    assert_allclose(readings.values["bpm"][at], expected.values["bpm"][wanted], atol=3)
    for kind in ("effort_breaths", "airflow_breaths"):
        times = [
            r.events[kind].times[spared(r.events[kind].times, fault, 60)] for r in (found, clean)
        ]
        assert len(times[0]) == pytest.approx(len(times[1]), rel=0.01)
    eeg = found.signals["eeg"]
    late = spared(eeg.times, fault, 30) & (eeg.times > BLANK_S[1])
    assert np.corrcoef(eeg.samples[late], clean.signals["eeg"].samples[late])[0, 1] > 0.99


@pytest.mark.parametrize("fault", [*BLANKS, "SpO2 0", "SpO2 -1"])
def test_artefacts_cover_the_blank_and_little_else(fault):
    flags = ArtefactFlagger().transform(QRSDetector().transform(night(fault))).events["artefacts"]
    seconds = np.arange(truth().duration)[:, None]
    flagged = ((seconds >= flags.times) & (seconds < flags.times + flags.values["duration"])).any(1)
    assert flagged[within(seconds[:, 0], 6)].all()
    assert flagged[~within(seconds[:, 0], -30)].mean() < 0.02


def test_hours_of_noise_measure_nothing():
    rng = np.random.default_rng(0)
    hours = cs.Recording.from_arrays(
        ecg=(rng.normal(size=7200 * 125), 125), ppg=(rng.normal(size=7200 * 50), 50)
    )
    for name in ("ebrahimi2015-hrv+edr", "ebrahimi2017", "werteni2014"):
        assert np.isnan(PIPELINES[name].fit_transform(hours)).all()
    for method in ("default", "zero_crossing"):
        pulses = PulseDetector(method).transform(hours)
        assert np.isnan(FEATURE_STEPS["PulseFeatures"].transform(pulses)).all()


def test_a_hypnogram_of_another_length():
    X = cs.datasets.make_dataset([night("short hypnogram"), night("long hypnogram")]).data
    assert_array_equal(X.onsets, 30 * np.r_[0:7, 0:51])
    with pytest.raises(cs.InputError, match="cut the hypnogram"):
        night("none").replace(hypnogram=["N2"] * 60)


@pytest.mark.parametrize(
    "draw",
    [lambda rng: rng.exponential(1, 3000), lambda rng: rng.uniform(0.3, 2.5, 3000)],
    ids=["poisson", "uniform"],
)
def test_intervals_wider_than_any_rhythm_are_rejected(draw):
    beats = np.cumsum(draw(np.random.default_rng(0)))
    assert np.isnan(RRCleaner().transform(cs.Recording.from_arrays(beats=beats)).rr).mean() > 0.97


def test_fibrillation_and_the_sinus_rhythm_beside_noise_are_kept():
    rng = np.random.default_rng(0)
    fibrillation = 0.8 * rng.lognormal(0, 0.2, 3000)
    assert find_bad_intervals(fibrillation).mean() < 0.3
    rr = np.r_[rng.normal(1, 0.02, 500), rng.uniform(0.3, 2.5, 1000), rng.normal(1, 0.02, 500)]
    assert not find_bad_intervals(rr)[np.r_[0:490, 1510:2000]].any()


@pytest.mark.parametrize("rate", [100, 125, 256, 500])
@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
def test_hum_is_removed_and_a_signal_without_it_is_untouched(rate, mains_hz):
    t = np.arange(60 * rate) / rate
    clean = np.sin(2 * np.pi * 10 * t) + 0.01 * np.random.default_rng(0).normal(size=len(t))
    assert without_mains(clean, rate) is clean
    found = without_mains(clean + 3 * np.cos(2 * np.pi * mains_hz * t), rate)
    assert_allclose(found[rate:-rate], clean[rate:-rate], atol=0.1)
