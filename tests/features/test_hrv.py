import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline, make_union

from cardiosleep import InputError, Recording
from cardiosleep.core import Epochs, Events, Signal
from cardiosleep.features import ARSpectrumFeatures, DFAFeatures, HRVFeatures
from cardiosleep.preprocessing import RRCleaner

STEPS = [HRVFeatures(), HRVFeatures(normalize="trend"), ARSpectrumFeatures(), DFAFeatures()]
STEPS += [DFAFeatures(rate_hz=1)]
each_step = pytest.mark.parametrize("step", STEPS, ids=repr)


def beats(seconds=300):
    times = np.cumsum(0.9 + 0.05 * np.random.default_rng(0).normal(size=2 * seconds))
    return np.round(times[times < seconds], 3)


def columns(step, X):
    return dict(zip(step.get_feature_names_out(), step.fit_transform(X).T, strict=True))


def test_time_domain_and_dfa_match_neurokit():
    times = beats()
    whole = Epochs(Recording.from_arrays(beats=times), length=300)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2 as nk

        theirs = nk.hrv_time(np.rint(times * 1000).astype(int), sampling_rate=1000)
        exponents = [
            nk.fractal_dfa(1000 * np.diff(times), scale=np.arange(6, 17), overlap=False, order=k)[0]
            for k in (1, 2)
        ]
    names = {"mean": "MeanNN", "sdnn": "SDNN", "rmssd": "RMSSD", "sdsd": "SDSD", "cv": "CVNN"}
    names |= {"median": "MedianNN", "iqr": "IQRNN", "min": "MinNN", "max": "MaxNN"}
    expected = theirs[[f"HRV_{name}" for name in names.values()]]
    assert_allclose(HRVFeatures(list(names)).fit_transform(whole), expected)
    # NeuroKit2 divides by the number of intervals, and we by the number of differences.
    assert_allclose(HRVFeatures(["pnn50"]).fit_transform(whole)[0], theirs["HRV_pNN50"], rtol=0.01)
    assert_allclose(DFAFeatures([(6, 16)]).fit_transform(whole)[0], exponents)


def test_no_difference_spans_a_rejected_interval():
    rr = np.r_[np.full(15, 0.8), np.nan, np.full(14, 1.1)]
    night = Recording(events={"beats": Events(np.nancumsum(rr), rr)})
    assert_allclose(HRVFeatures(["rmssd", "range"]).fit_transform(night), [[0, 300]])


def test_normalised_series():
    times = np.r_[np.arange(0, 600, 0.5), np.arange(600, 1200, 1.0)]
    night, mean = Recording.from_arrays(beats=times), np.diff(times).mean()
    level = HRVFeatures(["mean"], normalize="night").fit_transform(night)[:, 0]
    assert_allclose(level[[5, 30]], np.array([0.5, 1]) / mean)
    change = HRVFeatures(["mean"], normalize="trend", trend_s=300).fit_transform(night)[:, 0]
    assert_allclose(change[[5, 35]], 0, atol=1e-12)
    assert change[21] > 0.3 / mean


@pytest.mark.parametrize(("hz", "band"), [(0.02, "vlf"), (0.1, "lf"), (0.25, "hf")])
@pytest.mark.parametrize("rate", [1, 4])
def test_a_tone_has_its_power_in_its_band(hz, band, rate):
    times = [0.0]
    while times[-1] < 900:
        times.append(times[-1] + 0.5 + 0.02 * np.sin(2 * np.pi * hz * times[-1]))
    epochs = Epochs(Recording.from_arrays(beats=times), length=300)[1]
    table = columns(ARSpectrumFeatures(rate_hz=rate, order=13 * rate), epochs)
    # Half the squared amplitude, smoothed by Berger's box and by the hold over one interval.
    expected = 20**2 / 2 * (np.sinc(2 * hz / rate) * np.sinc(0.5 * hz)) ** 2
    assert_allclose([table[f"rr_ar_{band}_ms2"], table["rr_ar_total_ms2"]], expected, rtol=0.05)
    assert_allclose(table["rr_ar_lf_hf_ratio"], table["rr_ar_lf_ms2"] / table["rr_ar_hf_ms2"])


@each_step
def test_one_lost_beat_is_measurable_and_a_gap_is_not(step):
    times = np.delete(beats(), 50)
    night = Recording.from_arrays(beats=times[(times < 125) | (times > 205)])
    table = make_pipeline(RRCleaner(), step).fit_transform(night)
    assert np.isnan(table[4:7]).all()
    assert np.isfinite(np.delete(table, [4, 5, 6], axis=0)).all()


@each_step
def test_a_gap_is_not_an_interval_even_without_a_cleaner(step):
    times = beats()
    kept = (times < 60) | (times > 119)
    for intervals in (None, np.diff(times, prepend=np.nan)[kept]):
        table = step.fit_transform(Recording(events={"beats": Events(times[kept], intervals)}))
        assert np.isnan(table[2:4]).all()


@each_step
@pytest.mark.parametrize("times", [[], [1.0], [1.0, 2.0], [1.0, 2.0, 3.0]])
def test_too_few_beats(step, times):
    assert np.isnan(step.fit_transform(Recording.from_arrays(beats=times, duration=60))).all()


def test_a_constant_rate_has_no_power_ratio_or_exponent():
    night = Recording.from_arrays(beats=np.arange(0.1, 30_000, 0.83))
    spectrum = ARSpectrumFeatures().fit_transform(night)
    assert (spectrum[:, :4] == 0).all()
    assert np.isnan(spectrum[:, 4]).all()
    assert np.isnan(DFAFeatures().fit_transform(night)).all()
    assert np.isnan(DFAFeatures(rate_hz=1).fit_transform(night)).all()


@each_step
def test_long_windows_are_measured_at_the_ends_of_the_night(step):
    epochs = Epochs(Recording.from_arrays(beats=beats()), window=300, align="end")
    assert np.isfinite(step.fit_transform(epochs)).all()


def test_a_signal_of_intervals_as_the_source():
    rr = 1 + 0.05 * np.random.default_rng(0).normal(size=720)
    whole = Epochs(Recording({"even": Signal(rr, 2.4, unit="s")}), length=300)
    table = columns(HRVFeatures(["median"], source="even"), whole)
    assert_allclose(table["even_median_ms"], 1000 * np.median(rr))
    step = DFAFeatures([(10, 30), (60, 300)], orders=[1], rate_hz=1, source="even")
    assert_allclose(step.fit_transform(whole), 0.5, atol=0.35)
    with pytest.raises(InputError, match="not a series of intervals"):
        HRVFeatures(source="even").fit_transform(Recording({"even": Signal(rr, 2.4)}))


def test_names_are_unique_and_documented():
    names = [name for step in STEPS for name in step.get_feature_names_out()]
    assert len(set(names)) == len(names)
    page = (Path(__file__).parents[2] / "docs/features/hrv.md").read_text(encoding="utf-8")
    for step in (HRVFeatures(), ARSpectrumFeatures(), DFAFeatures()):
        assert [name for name in step.get_feature_names_out() if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize(
    "step",
    [
        HRVFeatures("mean"),
        HRVFeatures([]),
        HRVFeatures(source="heart_rate"),
        HRVFeatures(["mean", "mean"]),
        HRVFeatures(["lf"]),
        HRVFeatures(["pnn50"], normalize="night"),
        HRVFeatures(min_coverage=50),
        ARSpectrumFeatures({"hf": (0.15, 0.6)}),
        ARSpectrumFeatures([(0.04, 0.15)]),
        ARSpectrumFeatures(ratios=("lf", "hf")),
        ARSpectrumFeatures(order=0),
        DFAFeatures((6, 16)),
        DFAFeatures([(3, 16)]),
        DFAFeatures([(16, 6)]),
        DFAFeatures(orders=1),
    ],
    ids=repr,
)
def test_bad_parameters(step):
    with pytest.raises(InputError):
        step.fit(Recording.from_arrays(beats=beats()))


def test_a_real_night_is_nearly_all_measurable(data_dir):
    night = Recording.from_arrays(beats=np.loadtxt(data_dir / "ucddb/ucddb002_beats.txt"))
    union = make_union(HRVFeatures(["mean", "sdnn", "rmssd"]), ARSpectrumFeatures(), DFAFeatures())
    table = make_pipeline(RRCleaner(), union).fit_transform(night)
    assert table.shape[1] == 12
    assert np.isfinite(table).all(axis=1).mean() > 0.98
