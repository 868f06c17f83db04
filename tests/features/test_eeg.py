import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.spatial import KDTree

import cardiosleep as cs
from cardiosleep.dsp._eeg_spectra import fit_burg
from cardiosleep.dsp._eeg_time import mean_over_parts
from cardiosleep.dsp._overlap import overlaps
from cardiosleep.features._eeg_amplitude import EEGAmplitudeFeatures
from cardiosleep.features._eeg_hjorth import EEGHjorthFeatures
from cardiosleep.features._eeg_nonlinear import EEGNonlinearFeatures
from cardiosleep.features._eeg_spectrum import EEGBandFeatures, EEGHarmonicFeatures
from cardiosleep.features._eeg_wavelet import EEGWaveletFeatures
from cardiosleep.preprocessing._artefacts import ArtefactFlagger
from cardiosleep.preprocessing._eeg import EEGConditioner
from cardiosleep.studies._eeg_sets import make_ebrahimi_eeg_features, make_redmond_eeg_features

SETS = [make_ebrahimi_eeg_features, make_redmond_eeg_features]
STEPS = [
    EEGWaveletFeatures(),
    EEGBandFeatures(),
    EEGBandFeatures(method="welch", part_s=2),
    EEGHarmonicFeatures(),
    EEGHjorthFeatures(),
    EEGHjorthFeatures("time"),
    EEGAmplitudeFeatures(),
    EEGNonlinearFeatures(),
]


def night(x, rate=125):
    return cs.Recording.from_arrays(eeg=(x, rate))


def noise(seconds, rate=125):
    """Red noise with a rhythm near a twelfth of the rate."""
    white = np.random.default_rng(0).normal(size=round(seconds * rate))
    return signal.lfilter([1], np.convolve([1, -0.8], [1, -1.65, 0.9]), white)


def row(step, x, rate=125):
    return step.fit_transform(night(x, rate))[0]


def ar_spectra(x, hz):
    polynomials, variances = fit_burg(x, np.array([[0, 1250], [1250, 2500], [2500, 3750]]), 10)
    for a, variance in zip(polynomials, variances, strict=True):
        yield lambda f=hz, a=a, v=variance: 2 * v / 125 * abs(signal.freqz(1, a, f, fs=125)[1]) ** 2


def test_wavelet_features_equal_pywavelets_packets():
    x = noise(30)
    tree = pywt.WaveletPacket(x - x.mean(), "db10", "periodization", maxlevel=7)
    bands = [[(7, 1), (6, 1), (5, 1)], [(4, 1)], [(4, 2)], [(4, 3)], [(3, 2)], [(3, 3), (3, 4)]]
    squares = [np.hstack([tree.get_level(n, "freq")[k].data for n, k in b]) ** 2 for b in bands]
    delta, theta, alpha, *_ = energies = [s.mean() for s in squares]
    ratios = alpha / (delta + theta), delta / (theta + alpha), theta / (delta + alpha)
    entropies = [stats.entropy(s, base=2) for s in squares]
    expected = [*energies, sum(energies), *ratios, *entropies]
    np.testing.assert_allclose(row(EEGWaveletFeatures(), x), expected)


@pytest.mark.parametrize("rate", [100, 125, 256])
@pytest.mark.parametrize(("band", "hz"), list(enumerate([2, 6, 10, 14, 20, 28])))
def test_a_rhythm_lands_in_its_band(band, hz, rate):
    t = np.arange(30 * rate) / rate
    x = np.sin(2 * np.pi * hz * t) + np.random.default_rng(0).normal(0, 0.1, len(t))
    features = row(make_ebrahimi_eeg_features(), x, rate)
    assert features[:6].argmax() == features[16:22].argmax() == band
    assert features[23] == pytest.approx(hz, abs=0.3)


def test_burg_recovers_a_known_model_and_a_worked_example():
    x = noise(800)
    polynomials, variances = fit_burg(x, np.array([[0, len(x)]]), 3)
    np.testing.assert_allclose(polynomials[0], np.convolve([1, -0.8], [1, -1.65, 0.9]), atol=0.01)
    assert variances[0] == pytest.approx(1, abs=0.02)
    # k = -2 (2 * -1 + -1 * -1) / (4 + 1 + 1 + 1) and the variance is 2 (1 - k^2).
    polynomials, variances = fit_burg(np.array([2.0, -1, -1]), np.array([[0, 3]]), 1)
    np.testing.assert_allclose([polynomials[0, 1], variances[0]], [2 / 7, 2 * 45 / 49])


def test_spectral_features_equal_integrals_of_scipys_response():
    x, hz, rows = noise(30), np.arange(0.5005, 40, 0.001), []
    for spectrum in ar_spectra(x, hz):
        p = spectrum()
        shares = np.histogram(hz, [0.5, 4, 8, 12, 16, 24, 40], weights=p)[0] / p.sum()
        centre = np.average(hz, weights=p)
        spread = np.average((hz - centre) ** 2, weights=p) ** 0.5
        a0, a2, a4 = (((2 * np.pi * hz) ** n * p).sum() * 0.001 for n in (0, 2, 4))
        shape = p.max(), hz[p.argmax()], centre, spread, spectrum([centre])[0]
        rows.append([*shares, *shape, a0, (a2 / a0) ** 0.5, (a4 / a2 - a2 / a0) ** 0.5])
    steps = EEGBandFeatures(), EEGHarmonicFeatures(), EEGHjorthFeatures()
    np.testing.assert_allclose(np.hstack([row(s, x) for s in steps]), np.mean(rows, 0), rtol=2e-3)


def test_the_burg_spectrum_integrates_to_the_variance():
    x = noise(30)
    power = row(EEGBandFeatures({"all": (0, 62.5)}, relative=False), x)
    assert power[0] == pytest.approx(x.reshape(3, -1).var(axis=1).mean(), rel=1e-6)


def test_redmonds_features_equal_welch_and_hjorths_definitions():
    x = noise(30, 128)
    hz, density = signal.welch(x, 128, "hann", 256, 128, 512)
    bands = [(0.75, 3.75), (4, 7.75), (8, 12), (12.25, 15), (15.25, 30)]
    powers = [np.trapezoid(density[(hz >= a) & (hz <= b)], dx=0.25) for a, b in bands]
    s0, s1, s2 = (np.diff(x, n).std() for n in range(3))
    expected = [*powers, s0**2, 128 * s1 / s0, s2 * s0 / s1**2]
    np.testing.assert_allclose(row(make_redmond_eeg_features(), x, 128), expected)


def test_the_amplitude_of_a_sine():
    x = 3 * np.sin(2 * np.pi * 1.1 * np.arange(3750) / 125)
    assert row(EEGAmplitudeFeatures(), x)[0] == pytest.approx(6 / np.pi, rel=1e-4)


def test_nonlinear_features_equal_their_definitions():
    x = noise(30)
    sizes = np.rint(4 * 2 ** (np.arange(30) / 3)).astype(int)
    profile = np.cumsum(x - x.mean())
    spreads = [signal.detrend(profile[: 3750 // n * n].reshape(-1, n)).std() for n in sizes]

    def matches(m, n):
        points = np.column_stack([x[11 * k : 11 * k + n] for k in range(m)])
        radius = 0.5 * x.std(ddof=1)
        return KDTree(points).query_ball_point(points, radius, p=np.inf, return_length=True)

    short, going_on, long = matches(2, 3739), matches(2, 3728), matches(3, 3728)
    expected = [
        np.polyfit(np.log(sizes), np.log(spreads), 1)[0],
        np.log(short / 3739).mean() - np.log(long / 3728).mean(),
        np.log((going_on - 1).sum() / (long - 1).sum()),
    ]
    np.testing.assert_allclose(row(EEGNonlinearFeatures(), x), expected)


@pytest.mark.parametrize("step", [EEGBandFeatures(), EEGNonlinearFeatures()], ids=str)
def test_a_long_epoch_is_the_mean_of_its_short_ones(step):
    recording = night(noise(300))
    long = step.fit_transform(cs.Epochs(recording, length=300))
    np.testing.assert_allclose(long, step.fit_transform(recording).mean(axis=0, keepdims=True))


@given(st.integers(0, 50), st.integers(0, 300), st.integers(1, 19))
def test_parts_cover_their_window_and_stay_inside(first, length, size):
    seen = np.zeros(400, dtype=bool)

    def describe(parts):
        for start, stop in parts:
            assert stop - start == min(size, length)
            seen[start:stop] = True
        return np.ones((len(parts), 1))

    assert mean_over_parts(describe, np.array([[first, first + length]]), size, size) == 1
    assert np.flatnonzero(seen).tolist() == list(range(first, first + length))


@pytest.mark.parametrize("step", STEPS, ids=str)
@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_gap_spoils_only_its_own_epochs(step, filler):
    x = noise(120)
    whole = step.fit_transform(night(x))
    x[3750 : 7500 + 250] = filler
    table = step.fit_transform(night(x))
    assert np.isnan(table[1]).all()
    assert np.isfinite(table[2]).all()
    np.testing.assert_allclose(table[[0, 3]], whole[[0, 3]])


@pytest.mark.parametrize("make", SETS)
def test_signals_with_nothing_to_measure(make):
    for x in (np.zeros(7500), np.full(7500, 0.1), np.full(7500, np.nan)):
        assert np.isnan(make().fit_transform(night(x))).all()
    for length in (1, 5, 300):
        short = cs.Recording.from_arrays(eeg=(noise(3)[:length], 125), duration=30)
        assert np.isnan(make().fit_transform(short)).all()
    with pytest.raises(cs.InputError, match="no eeg"):
        make().fit_transform(cs.Recording.from_arrays(beats=np.arange(60.0)))


@pytest.mark.parametrize("step", STEPS, ids=str)
def test_degenerate_waves_and_tiny_windows_give_no_warning(step):
    index = np.arange(3750)
    for x in (np.sin(index / 2), index % 2, index):
        assert not np.isinf(step.fit_transform(night(x))).any()
    tiny = cs.Epochs(night(noise(30)), [[1.0]], length=0.016)
    assert not np.isinf(step.fit_transform(tiny)).any()


def test_a_band_above_half_the_rate_is_refused():
    with pytest.raises(cs.InputError, match="EEGConditioner"):
        row(EEGBandFeatures(), noise(30, 64), 64)


@pytest.mark.parametrize(
    "step",
    [
        EEGConditioner(low_hz=50),
        EEGConditioner(rate_hz=1),
        EEGWaveletFeatures(wavelet="bior2.2"),
        EEGWaveletFeatures(levels=2),
        EEGBandFeatures({"a": (4, 2)}),
        EEGHarmonicFeatures(40),
        EEGHjorthFeatures("fft"),
        EEGNonlinearFeatures(min_box_s=30),
    ],
    ids=str,
)
def test_bad_parameters(step):
    with pytest.raises(cs.InputError):
        step.fit_transform(night(noise(30)))


@pytest.mark.parametrize("rate", [100, 125, 200, 512])
def test_conditioning_keeps_the_band_in_phase_and_removes_the_rest(rate):
    t = np.arange(60 * rate) / rate
    x = 500 + sum(np.cos(2 * np.pi * hz * t) for hz in (0.1, 10, 48))
    eeg = EEGConditioner().fit_transform(night(x, rate)).signals["eeg"]
    expected = np.cos(2 * np.pi * 10 * eeg.times) / 1.5**0.5
    assert (eeg.rate, len(eeg)) == (125, 7500)
    np.testing.assert_allclose(eeg.samples[1500:-1500], expected[1500:-1500], atol=0.03)


def test_a_flat_span_does_not_enter_the_normalisation():
    x = noise(90)
    flat, missing = (np.where(np.arange(len(x)) < 3750, filler, x) for filler in (900, np.nan))
    a, b = (EEGConditioner().fit_transform(night(y)).signals["eeg"] for y in (flat, missing))
    np.testing.assert_array_equal(a.samples, b.samples)
    assert np.isnan(a.samples).sum() == 3750


@pytest.mark.parametrize("make", SETS)
@pytest.mark.parametrize("file", ["somnoscreen_psg_15min.edf", "nox_a1_90ch.edf", "short_psg.edf"])
def test_real_files(data_dir, file, make):
    table = make().fit_transform(cs.read_recording(data_dir / "formats" / "edf" / file))
    assert np.isfinite(table).all()
    assert (table.std(axis=0) > 0).all()


@pytest.mark.parametrize("make", SETS)
def test_real_deep_sleep_has_more_delta_than_wake(data_dir, make):
    recording = night(np.loadtxt(data_dir / "eeg" / "segment_data.csv"), 100)
    changes, codes = np.loadtxt(data_dir / "eeg/segment_stages.csv", delimiter=",", skiprows=1).T
    onsets = np.arange(10.01, 4990, 30)
    stage = codes[changes.searchsorted(onsets + 15) - 1]
    table = make().set_output(transform="pandas").fit_transform(cs.Epochs(recording, [onsets]))
    assert np.isfinite(table.to_numpy()).all()
    assert (table.std() > 0).all()
    # One of the two wake epochs holds a movement, whose slow swings outweigh any slow wave.
    found = ArtefactFlagger().fit_transform(recording).events["artefacts"]
    spoilt = overlaps(found.times, found.values["duration"], onsets, onsets + 30)
    assert (spoilt[stage == 1].sum(), spoilt[stage == 5].sum()) == (0, 1)
    delta = table.filter(regex="delta_(power|relative_power|packet_ratio)")
    assert len(delta.columns)
    for other in (2, 3, 4, 5):
        assert (delta[stage == 1].median() > delta[(stage == other) & ~spoilt].median()).all()
