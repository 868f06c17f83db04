import warnings

import numpy as np
import pytest
from scipy import io, signal, stats
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.features._respiration import RespirationFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector
from cardiosleep.preprocessing._breaths import BreathDetector
from cardiosleep.preprocessing._edr import EDRDeriver
from cardiosleep.preprocessing._respiration import RespirationFilter


def chest(rate, seconds=600):
    t = np.arange(seconds * rate) / rate
    return (1 + 0.3 * np.sin(t / 9)) * np.sin(2 * np.pi * 0.25 * t + 2 * np.sin(t / 13))


def table(samples, rate, length=300, **arguments):
    epochs = cs.Epochs(cs.Recording.from_arrays(effort=(samples, rate)), length=length)
    return RespirationFeatures(**arguments).fit_transform(epochs)


def assert_usable(features):
    assert features.shape[1] == 11
    assert np.isfinite(features).mean() >= 0.95
    assert (np.nanstd(features, axis=0) > 0).all()


def test_names():
    names = RespirationFeatures("edr").get_feature_names_out().tolist()
    assert len(set(names)) == 11
    assert names[0] == "edr_volume_mean"


def test_volume_and_rate_of_breaths_built_one_by_one():
    rng = np.random.default_rng(0)
    halves, depths = rng.integers(15, 30, 40), rng.uniform(0.6, 1.4, 40)
    breaths = [d * np.hanning(2 * h + 1)[:-1] for h, d in zip(halves, depths, strict=True)]
    x = np.concatenate([np.linspace(1, 0.1, 10), *breaths, [0, 0.1]])
    night = cs.Recording.from_arrays(effort=(x, 10))
    night = BreathDetector(method="peak_valley").transform(night)
    row = RespirationFeatures().transform(cs.Epochs(night, length=night.duration))[0]
    for values, found in [(depths, row[:3]), (600 / (halves[1:] + halves[:-1]), row[3:6])]:
        expected = values.mean(), stats.tstd(values), 100 * stats.variation(values, ddof=1)
        np.testing.assert_allclose(found, expected)


def test_entropies_match_neurokit_and_scipy():
    x = chest(10, 120) + np.random.default_rng(0).normal(0, 0.05, 1200)
    options = {"delay": 11, "dimension": 2, "tolerance": 0.2 * x.std(ddof=1)}
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        approximate, sample = nk.entropy_approximate(x, **options), nk.entropy_sample(x, **options)
    row = table(x, 10, length=120)[0]
    assert row[6] == pytest.approx(approximate[0])
    # NeuroKit2 drops one short template where the paper's equation 6 drops `delay` of them.
    assert row[7] == pytest.approx(sample[0], abs=0.03)
    templates = np.column_stack([x[:-22], x[11:-11], x[22:]])
    close = np.abs(templates[:, None] - templates) <= options["tolerance"]
    short, long = (close[..., :m].all(axis=2).sum() - len(templates) for m in (2, 3))
    assert row[7] == pytest.approx(np.log(short / long))
    assert row[8] == pytest.approx(stats.entropy(np.histogram(x, 16)[0], base=2))


@pytest.mark.parametrize(("length", "size", "overlap"), [(300, 1024, 530), (30, 300, 0)])
def test_spectral_peak_matches_welch(length, size, overlap):
    x = 1e4 + 50 * chest(10)
    frequencies, power = signal.welch(x[: 10 * length], 10, "hann", size, overlap, 1024)
    hz, height = table(x, 10, length)[0, 9:]
    assert hz == frequencies[power.argmax()]
    assert height == pytest.approx(power.max(), rel=0.02)


@pytest.mark.parametrize("rate", [2, 32, 200])
def test_the_signals_rate_does_not_matter(rate):
    np.testing.assert_allclose(table(chest(rate), rate), table(chest(10), 10), rtol=0.03)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_only_windows_in_a_gap_are_nan(filler):
    x = chest(10)
    x[1200:1850] = filler
    features = table(x, 10, length=30)
    assert np.isnan(features[4:6]).all()
    assert np.isfinite(np.delete(features, [4, 5], axis=0)).all()
    assert np.isnan(table(x, 10, length=30, min_coverage=0.9)[6]).all()
    assert np.isnan(table(np.full(900, filler), 10, length=30)).all()


@pytest.mark.parametrize("window", [0.05, 1, 5000])
def test_extreme_windows(window):
    night = cs.Recording.from_arrays(effort=(chest(10, 60), 10))
    features = RespirationFeatures().transform(cs.Epochs(night, window=window))
    assert np.isfinite(features).all() == (window > 1)


def test_default_breaths_are_used_when_none_were_detected():
    night = cs.Recording.from_arrays(effort=(chest(25), 25))
    step = RespirationFeatures()
    alone = step.transform(night)
    np.testing.assert_array_equal(step.transform(BreathDetector().transform(night)), alone)
    fewer = step.transform(BreathDetector(min_cycle_s=6).transform(night))
    assert np.nanmean(fewer[:, 3]) < 0.8 * alone[:, 3].mean()
    with pytest.raises(cs.InputError, match="EDRDeriver"):
        RespirationFeatures("edr").transform(night)


@pytest.mark.parametrize("name", ["somnoscreen_psg_15min.edf", "nox_a1_90ch.edf"])
def test_real_files(data_dir, name):
    night = QRSDetector().transform(cs.read_recording(data_dir / "formats" / "edf" / name))
    for source in ("effort", "airflow"):
        assert_usable(RespirationFeatures(source).transform(night))
        steps = RespirationFilter(source), BreathDetector(source, "peak_valley")
        assert_usable(make_pipeline(*steps, RespirationFeatures(source)).fit_transform(night))
    for method in ("default", "rs", "t_wave"):
        assert_usable(RespirationFeatures("edr").transform(EDRDeriver(method).transform(night)))


def test_real_slow_signals(data_dir):
    path = data_dir / "slpdb-signals" / "slp60_santafeB_hr_chest_sao2_2Hz.txt"
    volume = np.loadtxt(path, comments="%", encoding="utf-8")[:, 1]
    flow = io.loadmat(data_dir / "airflow" / "resp_oro.mat")["signal"].ravel()[::100]
    for source, given in [("effort", (volume, 2)), ("airflow", (flow[1021 * 30 : 1742 * 30], 1))]:
        pipeline = make_pipeline(RespirationFilter(source), RespirationFeatures(source))
        features = pipeline.fit_transform(cs.Recording.from_arrays(**{source: given}))
        assert_usable(features)
        assert 10 < np.nanmedian(features[:, 3]) < 25


def test_real_beats_without_an_ecg(slpdb):
    steps = QRSDetector(), EDRDeriver(), EpochSegmenter(window=300), RespirationFeatures("edr")
    assert_usable(make_pipeline(*steps).fit_transform(slpdb[0]))
