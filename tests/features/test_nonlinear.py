from pathlib import Path

import numpy as np
import pytest
import pywt
from scipy.signal import hilbert
from scipy.stats import entropy

import cardiosleep as cs
from cardiosleep.datasets import load_ucddb
from cardiosleep.dsp._entropy import template_entropies
from cardiosleep.features import EMDFeatures, EntropyFeatures, WaveletFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner, RRResampler
from cardiosleep.studies._ebrahimi_hrv import make_hrv_features

STEPS = [EntropyFeatures, WaveletFeatures, EMDFeatures]


def night_of(rr, rate_hz=2.4):
    night = cs.Recording.from_arrays(effort=(np.sin(np.arange(len(rr))), rate_hz))
    return night.with_parts({"rr": cs.Signal(rr, rate_hz, unit="s")})


def describe(step, rr, rate_hz=2.4):
    """Return the named features of one window that holds the whole series."""
    X = EpochSegmenter(window=1000).fit_transform(night_of(rr, rate_hz))
    return step.set_output(transform="pandas").fit_transform(X).iloc[0]


def tones(rate_hz, *amplitudes_and_frequencies):
    t = np.arange(round(300 * rate_hz)) / rate_hz
    return 0.9 + sum(a * np.sin(2 * np.pi * f * t) for a, f in amplitudes_and_frequencies)


@pytest.fixture(scope="module")
def rr():
    noise = np.random.default_rng(0).normal(size=724)
    return tones(2.4, (0.03, 0.25), (0.06, 0.02)) + 0.01 * np.convolve(noise, np.ones(5), "valid")


@pytest.mark.filterwarnings("ignore")
def test_entropies_agree_with_neurokit(rr):
    import neurokit2 as nk

    expected = [
        entropy(np.histogram(rr, 16)[0], base=2),
        nk.entropy_approximate(rr, tolerance=0.2 * rr.std(ddof=1))[0],
        nk.entropy_sample(rr, tolerance=0.2 * rr.std(ddof=1))[0],
    ]
    np.testing.assert_allclose(describe(EntropyFeatures(), rr), expected)


def test_the_delay_is_in_seconds_and_beats_are_taken_as_they_come(rr):
    found = describe(EntropyFeatures(delay_s=1.1), rr, rate_hz=10)
    np.testing.assert_allclose(found.iloc[1:], template_entropies(rr, [[0, 720]], delay=11)[0])
    X = EpochSegmenter(window=2000).fit_transform(cs.Recording.from_arrays(beats=rr.cumsum()))
    found = EntropyFeatures("beats").fit_transform(X)[0]
    np.testing.assert_allclose(found[1:], template_entropies(rr, [[1, 720]])[0])


@pytest.mark.parametrize("wavelet", ["db4", "sym8"])
def test_wavelet_bands_are_the_papers_levels(rr, wavelet):
    a5, d5, d4, d3, d2, _ = pywt.wavedec(rr - rr.mean(), wavelet, "periodization", level=5)
    squares = [np.hstack(levels) ** 2 for levels in ([a5], [d5, d4], [d3, d2])]
    energy = np.array([band.sum() for band in squares])
    bits = [entropy(band, base=2) for band in squares]
    expected = [*energy / energy.sum(), energy[1] / energy[2], *bits, bits[1] / bits[2]]
    np.testing.assert_allclose(describe(WaveletFeatures(wavelet=wavelet), rr), expected)


@pytest.mark.parametrize("rate_hz", [1, 2.4, 4, 10])
@pytest.mark.parametrize(("band", "hz"), [("vlf", 0.01), ("lf", 0.08), ("hf", 0.26)])
def test_a_tone_lands_in_its_band_at_any_rate(rate_hz, band, hz):
    wave = tones(rate_hz, (0.05, hz))
    assert describe(WaveletFeatures(), wave, rate_hz)[f"rr_wavelet_{band}_share"] > 0.75
    found = describe(EMDFeatures(), wave, rate_hz)
    assert found[f"rr_emd_{band}_share"] > 0.95
    assert found["rr_emd_centre_hz"] == pytest.approx(hz, rel=0.1)


def test_hilbert_spectrum_of_one_and_of_two_tones():
    one = describe(EMDFeatures(), tones(4, (0.05, 0.1)), 4)
    assert one["rr_emd_centre_amplitude_ms"] == pytest.approx(50, rel=0.01)
    two = describe(EMDFeatures(), tones(4, (0.02, 0.3), (0.04, 0.06)), 4)
    assert two["rr_emd_lf_hf_ratio"] == pytest.approx(4, rel=0.1)
    assert two["rr_emd_centre_hz"] == pytest.approx(0.14, rel=0.05)
    assert two["rr_emd_spread_hz"] == pytest.approx(0.08 * np.sqrt(2), rel=0.05)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n", "rank_by"), [(720, "frequency"), (601, "energy")])
def test_emd_features_agree_with_emd_signal_scipy_and_neurokit(rr, n, rank_by):
    import neurokit2 as nk
    from PyEMD import EMD

    x = 1000 * rr[:n]
    modes = EMD()((x - x.mean()) / x.std())[:-1] * x.std()
    a = np.abs(hilbert(modes))
    f = np.gradient(np.unwrap(np.angle(hilbert(modes))), 1 / 2.4, axis=1) / (2 * np.pi)
    energy = np.histogram(f, [0.003, 0.04, 0.15, 0.4], weights=a**2)[0]
    weights = a * ((f >= 0.003) & (f < 0.4))
    centre = np.average(f, weights=weights)
    spread = np.sqrt(np.average((f - centre) ** 2, weights=weights))
    if rank_by == "energy":
        modes = sorted(modes, key=np.linalg.norm, reverse=True)
    expected = [*energy / energy.sum(), energy[1] / energy[2], centre, spread]
    expected.append(a[np.abs(f - centre) < 0.01].sum() / n)
    for measure in (nk.entropy_approximate, nk.entropy_sample):
        expected += [measure(mode, tolerance=0.2 * mode.std(ddof=1))[0] for mode in modes[:4]]
    np.testing.assert_allclose(describe(EMDFeatures(4, rank_by=rank_by), rr[:n]), expected, 1e-7)


@pytest.mark.parametrize("window", [30, 300])
def test_backends_agree_on_real_intervals(slpdb, window):
    beats = slpdb[3].beats
    night = RRResampler().fit_transform(cs.Recording.from_arrays(beats=beats[beats < 600]))
    X = EpochSegmenter(window=window).fit_transform(night)
    expected = EMDFeatures(4, backend="emd-signal").fit_transform(X)
    assert np.isfinite(expected).mean() > 0.8
    np.testing.assert_allclose(EMDFeatures(4).fit_transform(X), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("step", [WaveletFeatures, EMDFeatures])
def test_unknown_samples_are_cut_out(rr, step):
    holed = np.insert(rr, 300, np.full(40, np.nan))
    np.testing.assert_allclose(describe(step(), holed), describe(step(), rr))


@pytest.mark.parametrize("step", STEPS)
def test_what_cannot_be_measured_is_nan(rr, step):
    mostly_missing = np.where(np.arange(720) < 300, rr, np.nan)
    for series in (np.full(720, 0.8), np.full(720, np.nan), mostly_missing):
        assert describe(step(), series).isna().all()
    assert describe(step(min_coverage=0.4), mostly_missing).notna().all()


@pytest.mark.parametrize("window", [1, 3, 14, 30, 300])
@pytest.mark.parametrize("beats", [[1, 60], [1, 2, 3.1, 60], np.arange(0, 400, 0.8)])
def test_few_or_even_beats_have_no_nonlinear_feature(beats, window):
    X = EpochSegmenter(window=window).fit_transform(cs.Recording.from_arrays(beats=beats))
    assert np.isnan(make_hrv_features().fit_transform(X)[:, 6:]).all()


@pytest.mark.parametrize("step", STEPS)
def test_says_which_step_is_missing(step):
    with pytest.raises(cs.InputError, match="RRResampler"):
        step().fit_transform(cs.Recording.from_arrays(beats=np.arange(60.0)))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (EntropyFeatures(n_bins=1), "n_bins"),
        (EntropyFeatures(delay_s=0), "delay_s"),
        (WaveletFeatures(wavelet="bior2.2"), "orthogonal"),
        (WaveletFeatures({"narrow": (0.11, 0.12)}), "no wavelet level"),
        (WaveletFeatures(ratios=[("lf", "x")]), "ratios"),
        (WaveletFeatures(source="effort"), "evenly sampled intervals"),
        (EMDFeatures(bands={"hf": (0.15, 2)}), "cannot hold"),
        (EMDFeatures(n_imfs=11), "n_imfs"),
        (EMDFeatures(backend="other"), "backend"),
    ],
)
def test_bad_parameters_are_explained(rr, step, message):
    with pytest.raises(cs.InputError, match=message):
        describe(step, rr)


def test_each_column_is_documented():
    folder = Path(__file__).parents[2] / "docs" / "features"
    text = (folder / "nonlinear.md").read_text(encoding="utf-8")
    assert [n for n in make_hrv_features().get_feature_names_out() if f"`{n}`" not in text] == []


@pytest.mark.parametrize(("window", "n_columns"), [(300, 34), (30, 27)])
@pytest.mark.parametrize("source", ["edf", "slpdb", "ucddb"])
def test_the_papers_features_are_finite_on_real_nights(data_dir, slpdb, source, window, n_columns):
    if source == "edf":
        path = data_dir / "formats/edf/somnoscreen_psg_15min.edf"
        nights = QRSDetector().fit_transform([cs.read_recording(path)])
    else:
        nights = slpdb[:1] if source == "slpdb" else load_ucddb(data_dir / "ucddb")[:3]
    X = EpochSegmenter(window=window).fit_transform(RRCleaner().fit_transform(nights))
    table = make_hrv_features(window == 300).fit_transform(X)
    assert table.shape[1] == n_columns
    assert np.isfinite(table).mean(axis=0).min() >= 0.95
    assert np.nanstd(table, axis=0).min() > 1e-3
    assert source == "ucddb" or np.isfinite(table[[0, -1]]).all()
