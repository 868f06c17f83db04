from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from cardiosleep import InputError, Recording
from cardiosleep.core import Events
from cardiosleep.dsp._periodogram import periodogram_bands
from cardiosleep.features._beat_spectra import (
    CrossSpectrumFeatures,
    EDRSpectrumFeatures,
    IntervalSpectrumFeatures,
)
from cardiosleep.features._breath_pattern import BreathShapeFeatures, BreathSpectrumFeatures
from cardiosleep.preprocessing._breaths import BreathDetector

BANDS = [(0.01, 0.05), (0.05, 0.15), (0.15, 0.5)]
ON_BEATS = [IntervalSpectrumFeatures, EDRSpectrumFeatures, CrossSpectrumFeatures]
ON_EFFORT = [BreathSpectrumFeatures, BreathShapeFeatures]


def by_scipy(x, y, rate, peak_band=BANDS[2]):
    """Return band powers, and the peak's frequency and density, on a very fine grid."""
    f, density = signal.csd(x, y, rate, "hann", nperseg=len(x), nfft=2**17)
    density = np.abs(density)
    powers = [density[(f >= low) & (f < high)].sum() * f[1] for low, high in BANDS]
    peak = np.argmax(density * ((f >= peak_band[0]) & (f <= peak_band[1])))
    return np.array(powers), f[peak], density[peak]


def with_edr(beats, edr, **more):
    night = Recording.from_arrays(beats=beats, **more)
    return night.with_parts({"edr_beats": Events(beats, values={"edr": edr})})


def chest_of(heights, lengths):
    """Return breaths that rise from 0 and return to it, at 10 Hz."""
    shapes = [np.sin(np.pi * np.arange(n) / n) ** 2 for n in lengths]
    return np.concatenate([h * shape for h, shape in zip(heights, shapes, strict=True)])


@pytest.mark.parametrize("mean_rr", [0.6, 0.9, 1.3])
def test_beat_spectra_agree_with_scipy(mean_rr):
    rng, k = np.random.default_rng(0), np.arange(round(160 / mean_rr))
    wave = np.sin(2 * np.pi * 0.27 * mean_rr * k)
    beats = np.cumsum(mean_rr + 0.04 * wave + 0.02 * rng.normal(size=len(k)))
    edr = wave + 0.5 * rng.normal(size=len(k))
    night = with_edr(beats, edr)
    own = IntervalSpectrumFeatures(relative_hz=False).fit_transform(night)
    derived = EDRSpectrumFeatures(relative_hz=False).fit_transform(night)
    cross = CrossSpectrumFeatures().fit_transform(night)
    for row in range(1, 5):
        inside = beats // 30 == row
        rr, rate = night.rr[inside] / np.nanmean(night.rr), 1 / night.rr[inside].mean()
        power, hz, density = by_scipy(rr, rr, rate)
        assert_allclose(own[row, :2], np.log(power[1:] / power.sum()), atol=0.02)
        assert_allclose(own[row, 2], power[1] / power[2], rtol=0.02)
        assert_allclose(own[row, 3], hz, atol=0.003)
        assert_allclose(own[row, 4], np.log(density), atol=0.01)
        power, hz, density = by_scipy(edr[inside], edr[inside], rate)
        assert_allclose(derived[row, [0, 1, 2, 4]], np.log([*power, density]), atol=0.02)
        assert_allclose(derived[row, [3, 5]], [hz, edr[inside].std(ddof=1)], atol=0.003)
        assert_allclose(cross[row], np.log(by_scipy(rr, edr[inside], rate)[0]), atol=0.02)
    assert_allclose(own[1:5, 3], 0.27, atol=0.015)


def test_effort_spectrum_agrees_with_scipy():
    t = np.arange(0, 120, 0.1)
    chest = 7 + np.sin(2 * np.pi * 0.12 * t) + np.random.default_rng(1).normal(size=len(t))
    night = Recording.from_arrays(effort=(chest, 10))
    table = BreathSpectrumFeatures(relative_hz=False).fit_transform(night)
    for row, x in zip(table, chest.reshape(4, -1), strict=True):
        power, hz, density = by_scipy(x, x, 10, (0.05, 0.5))
        assert_allclose(row[[0, 1, 2, 4]], np.log([*power, density]), atol=0.01)
        assert row[3] == pytest.approx(hz, abs=0.002)


@pytest.mark.parametrize("rate", [2, 16, 100])
def test_effort_features_of_a_sine_at_any_rate(rate):
    night = Recording.from_arrays(effort=(3 * np.sin(np.pi * np.arange(0, 90, 1 / rate) / 2), rate))
    spectrum = BreathSpectrumFeatures(relative_hz=False).fit_transform(night)[1]
    # A Hann taper spreads a line over 1.5 bins of 1/30 Hz.
    assert_allclose(spectrum[2:], [np.log(4.5), 0.25, np.log(4.5 * 30 / 1.5)], atol=0.01)
    shape = BreathShapeFeatures(relative_hz=False).fit_transform(night)[1]
    assert_allclose(shape, [0, 1, 0, 0.25], atol=0.01)


def test_envelope_and_correlation_of_alternating_depths():
    chest = chest_of([1, 2] * 9, [50] * 18)
    row = BreathShapeFeatures().fit_transform(Recording.from_arrays(effort=(chest + 40, 10)))[1]
    envelope = np.std([1, 2] * 3, ddof=1) / 2 / chest[300:600].std(ddof=1)
    assert_allclose(row[:3], [envelope, 0.5, 0], atol=1e-6)


@pytest.mark.parametrize("method", ["default", "peak_valley", "zero_crossing"])
def test_shape_of_uneven_breaths(method):
    lengths = np.random.default_rng(2).integers(15, 28, 30) * 2
    chest, troughs = chest_of(np.ones(30), lengths), np.cumsum([0, *lengths])
    night = BreathDetector(method=method).fit_transform(Recording.from_arrays(effort=(chest, 10)))
    row = BreathShapeFeatures(relative_hz=False).fit_transform(night)[1]
    peaks = troughs[:-1] + lengths // 2
    steps = [np.diff(at[at // 300 == 1]) / 10 for at in (peaks, troughs)]
    assert row[2] == pytest.approx(np.mean([s.std(ddof=1) for s in steps]))
    assert row[3] == pytest.approx(1 / np.concatenate(steps).mean())
    breaths = [
        signal.detrend(chest_of([1], [n]), type="constant") for n in lengths[peaks // 300 == 1]
    ]
    alike = [
        signal.correlate(a, b, method="fft").max() / max(a @ a, b @ b) for a, b in pairwise(breaths)
    ]
    assert row[1] == pytest.approx(np.mean(alike))


def test_no_breath_spans_a_gap():
    chest = chest_of(np.ones(30), [30] * 30)
    chest[410:500] = np.nan
    row = BreathShapeFeatures(relative_hz=False).fit_transform(
        Recording.from_arrays(effort=(chest, 10))
    )[1]
    assert_allclose(row, [0, 1, 0, 1 / 3], atol=1e-6)


@pytest.fixture(scope="module")
def night():
    rng = np.random.default_rng(3)
    beats = np.cumsum(rng.uniform(0.8, 1, 250))
    beats = beats[(beats < 62) | (beats > 118)]
    chest = chest_of(rng.uniform(1, 2, 50), rng.integers(35, 60, 50))[:2200]
    chest[620:1180] = 0
    return with_edr(beats, rng.normal(size=len(beats)), effort=(chest, 10), duration=210)


@pytest.mark.parametrize("step", ON_BEATS + ON_EFFORT)
def test_only_the_gap_is_missing(night, step):
    table = step().fit_transform(night)
    assert np.isnan(table[2:4]).all()
    assert np.isfinite(table[[0, 1, 4, 5, 6]]).all()


@pytest.mark.parametrize("step", ON_BEATS[:2] + ON_EFFORT)
def test_frequencies_lose_the_median_of_the_night(night, step):
    plain, relative = (step(relative_hz=r).fit_transform(night) for r in (False, True))
    plain[:, 3] -= np.nanmedian(plain[:, 3])
    assert_allclose(relative, plain)
    assert step().get_feature_names_out()[3].endswith("_shift_hz")


@pytest.mark.parametrize("step", ON_BEATS + ON_EFFORT)
@pytest.mark.parametrize("n_beats", [0, 1, 2, 70])
def test_flat_or_scant_input_is_missing(step, n_beats):
    chest = np.full(600, 5.0 if n_beats else np.nan)
    flat = with_edr(0.8 * np.arange(n_beats), np.ones(n_beats), effort=(chest, 10))
    assert np.isnan(step().fit_transform(flat)[:, :5]).all()


def test_a_missing_value_keeps_its_place():
    wave = np.sin(2 * np.pi * 0.3 * np.arange(40))
    wave[[12, 20, 21]] = np.nan
    assert periodogram_bands(wave, [[0, 40]], 1, BANDS, BANDS[2])[0, 3] == pytest.approx(
        0.3, abs=0.003
    )


@given(st.integers(8, 300), st.floats(0.05, 2), st.floats(0.1, 0.9))
def test_bands_add_up_to_the_tapered_variance(n, spacing, cut):
    x, edge = np.random.default_rng(n).normal(size=n), cut / spacing / 2
    powers = periodogram_bands(x, [[0, n]], spacing, [(0, edge), (edge, 99)], (0, 99))[0, :2]
    taper = signal.get_window("hann", n)
    assert powers.sum() == pytest.approx(np.average((x - x.mean()) ** 2, weights=taper**2))


def test_bands_can_be_moved(night):
    usual = BreathSpectrumFeatures().fit_transform(night)
    moved = BreathSpectrumFeatures(bands={"vlf": (0.15, 0.5)}).fit_transform(night)
    assert_allclose(moved[:, 0], usual[:, 2])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (IntervalSpectrumFeatures(bands={"uhf": (1, 2)}), "uhf"),
        (EDRSpectrumFeatures(bands={"hf": (1, 0.5)}), "upper edge"),
        (CrossSpectrumFeatures(min_coverage=2), "min_coverage"),
        (BreathSpectrumFeatures("ecg"), "source"),
        (BreathShapeFeatures(relative_hz="yes"), "relative_hz"),
        (EDRSpectrumFeatures(), "EDRDeriver"),
        (BreathShapeFeatures(), "no effort"),
    ],
)
def test_bad_input(step, message):
    with pytest.raises(InputError, match=message):
        step.fit_transform(Recording.from_arrays(beats=np.arange(60.0)))


def test_edr_of_other_beats_is_refused(night):
    with pytest.raises(InputError, match="after the last step"):
        CrossSpectrumFeatures().fit_transform(night.with_parts({"beats": Events(night.beats[1:])}))
