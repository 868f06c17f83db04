import subprocess
import sys
import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

from cardiosleep.core import InputError
from cardiosleep.dsp._qrs import detect_qrs
from cardiosleep.dsp._qrs_filter import decimate, gaussian, running_quantile, smooth
from cardiosleep.dsp._qrs_papers import detect_qrs_hilbert, detect_qrs_wavelet
from cardiosleep.dsp._spans import usable_spans
from cardiosleep.metrics._detection import DetectionScore, detection_score, match_beats

# wfdb uses a pandas argument that is deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

OURS = [detect_qrs, detect_qrs_hilbert, detect_qrs_wavelet]
# Each wave: height, delay and standard deviation in seconds.
P, R, S, T = (0.12, -0.16, 0.02), (1, 0, 0.011), (-0.2, 0.03, 0.011), (0.3, 0.28, 0.05)


def rhythm(rr=0.9, n=120):
    return 1 + np.cumsum(rr * (1 + 0.04 * np.random.default_rng(0).normal(size=n)))


def simulate(beats, rate=250, waves=(P, R, S, T), noise=0.01, gains=None):
    t = np.arange(int((beats[-1] + 1) * rate)) / rate
    ecg = noise * np.random.default_rng(1).normal(size=len(t))
    for i, beat in enumerate(beats):
        near = slice(int((beat - 0.5) * rate), int((beat + 0.8) * rate))
        for height, delay, width in waves:
            height = height[i] if np.ndim(height) else height
            wave = height * np.exp(-0.5 * ((t[near] - beat - delay) / width) ** 2)
            ecg[near] += wave if gains is None else gains[i] * wave
    return ecg


def assert_found(found, beats, jitter_s=0.001):
    assert len(found) == len(beats)
    assert np.abs(found.times - beats).max() < 0.05
    assert np.std(found.times - beats) < jitter_s


@cache
def read(path):
    import wfdb

    notes = wfdb.rdann(str(path), "atr")
    is_beat = np.isin(notes.symbol, list("NLRBAaJSVrFejnE/fQ?"))
    return wfdb.rdrecord(str(path), channels=[0]).p_signal[:, 0], notes.sample[is_beat] / 360


@pytest.fixture
def real(data_dir):
    """Ten minutes of sinus rhythm at 360 Hz, with its reference beats."""
    ecg, beats = read(data_dir / "mitdb" / "115")
    return ecg[:216000] - np.median(ecg), beats[beats < 600]


@pytest.mark.parametrize(
    ("detect", "database", "target"),
    [
        (detect_qrs, "mitdb", 0.993),
        (detect_qrs, "nstdb", 0.93),
        (detect_qrs_hilbert, "mitdb", 0.985),
        (detect_qrs_wavelet, "mitdb", 0.985),
    ],
)
def test_pooled_f1_against_reference_beats(data_dir, detect, database, target):
    records = [read(path.with_suffix("")) for path in sorted((data_dir / database).glob("*.hea"))]
    assert records
    scores = [detection_score(beats, detect(ecg, 360).times) for ecg, beats in records]
    assert DetectionScore(*np.sum(scores, axis=0)).f1 >= target


@pytest.mark.parametrize("detect", OURS)
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-30, 0), (1e30, 0), (-1000, 1e9)])
def test_polarity_and_unit_do_not_matter(real, detect, gain, offset):
    assert_allclose(detect(gain * real[0] + offset, 360).times, detect(real[0], 360).times, 0, 1e-5)


@pytest.mark.parametrize("detect", OURS)
@pytest.mark.parametrize("rate", [100, 128, 199.7, 250, 360, 512, 1000])
def test_timing_is_finer_than_a_sample(detect, rate):
    assert_found(detect(simulate(rhythm(), rate, noise=0.002), rate), rhythm(), jitter_s=0.0002)


@pytest.mark.parametrize(("up", "down"), [(5, 18), (25, 36), (25, 9)])
def test_real_intervals_do_not_depend_on_the_rate(real, up, down):
    found = detect_qrs(signal.resample_poly(real[0], up, down), 360 * up / down)
    assert_allclose(found.intervals, detect_qrs(real[0], 360).intervals, atol=0.001)


@pytest.mark.parametrize("other", [(-1, 0.03, 0.011), (1, 0.05, 0.011)], ids=["RS", "RR'"])
def test_no_hopping_between_waves_of_like_size(other):
    sway = 1 + 0.2 * np.sin(np.arange(120) * 1.3)
    ecg = simulate(rhythm(), waves=(P, R, (other[0] * sway, *other[1:]), T))
    found = detect_qrs(ecg, 250)
    assert_allclose(found.intervals[1:], np.diff(rhythm()), atol=0.003)


@pytest.mark.parametrize("t_wave", [(1, 0.25, 0.025), (1.5, 0.3, 0.03), (3, 0.36, 0.05)])
def test_tall_t_waves(t_wave):
    assert_found(detect_qrs(simulate(rhythm(1.1), waves=(P, R, S, t_wave)), 250), rhythm(1.1))


@pytest.mark.parametrize(
    "intervals",
    [
        [2.2],
        [0.3],
        [0.45, 1.2],
        [0.8] * 9 + [4.0],
        np.random.default_rng(2).uniform(0.35, 1.3, 120),
    ],
    ids=["slow", "fast", "bigeminy", "pauses", "fibrillation"],
)
def test_abnormal_rhythms_are_taken_as_they_are(intervals):
    beats = 1 + np.cumsum(np.resize(intervals, 120))
    found = detect_qrs(simulate(beats, waves=(R, S, (0.3, 0.18, 0.035))), 250)
    assert_allclose(found.intervals[1:], np.diff(beats), atol=0.001)


def test_small_beats_between_large_ectopic_ones():
    ecg = simulate(rhythm(), gains=np.resize([1, 1, 5], 120))
    assert_found(detect_qrs(ecg, 250), rhythm())


SECONDS = np.arange(216000) / 360
FAULTS = {
    "50 Hz": lambda ecg: ecg + 2 * np.sin(2 * np.pi * 50 * SECONDS),
    "60 Hz": lambda ecg: ecg + 2 * np.sin(2 * np.pi * 60 * SECONDS),
    "wander": lambda ecg: ecg + 5 * np.sin(2 * np.pi * 0.3 * SECONDS),
    "polarity": lambda ecg: np.where(SECONDS < 300, ecg, -ecg),
    "gain": lambda ecg: ecg * np.repeat([1, 0.1, 1], 72000),
    "integers": lambda ecg: np.round(20 * ecg).astype(np.int8)[:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_leave_the_beats_in_place(real, fault):
    found, clean = detect_qrs(FAULTS[fault](real[0]), 360), detect_qrs(real[0], 360)
    assert detection_score(real[1], found.times).f1 == 1
    assert np.nanstd(found.intervals - clean.intervals) < 0.002
    assert np.isnan(found.intervals).sum() <= 2


@pytest.mark.parametrize("limits", [(None, 0.6), (-0.6, 0.6), (-0.2, None)])
def test_clipping_costs_only_beats_that_touch_a_flat_span(real, limits):
    ecg = np.clip(real[0], *limits)
    found = detect_qrs(ecg, 360)
    matched, _ = match_beats(real[1], found.times)
    assert len(found) == len(matched) >= 0.99 * len(real[1])
    assert np.nanmedian(np.abs(found.intervals - np.diff(real[1], prepend=0)[matched])) < 0.002
    for lost in np.delete(real[1], matched):
        assert np.abs(usable_spans(ecg, 360) / 360 - lost).min() < 0.05
        assert np.isnan(found.intervals[np.searchsorted(found.times, lost)])


@pytest.mark.parametrize("fill", [np.nan, np.inf, 0.0, 7.0])
def test_beats_outside_blanks_are_unchanged(real, fill):
    ecg, starts = real[0].copy(), np.arange(20, 600, 59.9)
    for start in starts:
        ecg[round(start * 360) : round((start + 6) * 360)] = fill
    clean, found = detect_qrs(real[0], 360).times, detect_qrs(ecg, 360)

    def away(times, margin):
        return times[np.abs(times[:, None] - starts - 3).min(axis=1) > 3 + margin]

    assert_array_equal(away(found.times, 0), found.times)
    assert_allclose(away(found.times, 0.15), away(clean, 0.15), rtol=0, atol=1e-6)
    assert detection_score(clean, found.times, 0.005).false_positives == 0
    after_gap = [0, *np.searchsorted(found.times, starts)]
    assert np.flatnonzero(np.isnan(found.intervals)).tolist() == after_gap


NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "brown": lambda rng, n: rng.normal(size=n).cumsum(),
    "spiky": lambda rng, n: rng.standard_t(2, size=n),
    "alpha": lambda rng, n: signal.lfilter(*signal.butter(2, [8, 12], "bp", fs=128), rng.random(n)),
    "last bit": lambda rng, n: rng.integers(0, 2, n),
    "hum": lambda rng, n: np.sin(2 * np.pi * 50 / 128 * np.arange(n)),
    "sway": lambda rng, n: np.sin(2 * np.pi * 1.1 / 128 * np.arange(n)),
    "drift": lambda rng, n: np.arange(n),
}


@pytest.mark.parametrize("noise", NOISES)
def test_hours_of_noise_give_no_rhythm(noise):
    found = detect_qrs(NOISES[noise](np.random.default_rng(0), 2 * 3600 * 128), 128)
    assert np.isnan(found.intervals).all()


@pytest.mark.parametrize("size", [0.005, 0.3, 5])
def test_no_interval_spans_a_stretch_of_noise(real, size):
    ecg = real[0].copy()
    ecg[72000:144000] = size * np.random.default_rng(0).normal(size=72000)
    found = detect_qrs(ecg, 360)
    assert not ((found.times > 203) & (found.times < 397)).any()
    assert np.nanmax(found.intervals) < 1.5
    outside = real[1][np.abs(real[1] - 300) > 102]
    assert len(match_beats(outside, found.times)[0]) == len(outside)


@pytest.mark.parametrize("detect", OURS)
def test_nothing_to_find(detect):
    for ecg in ([], [1.0], [0.0, 1.0], np.zeros(5000), np.ones(100), np.full(5000, np.nan)):
        assert len(detect(ecg, 250)) == 0


@pytest.mark.parametrize("detect", OURS)
@pytest.mark.parametrize("n", [1, 2, 3])
def test_very_few_beats(detect, n):
    beats = 0.6 + 0.9 * np.arange(n)
    assert_found(detect(simulate(beats), 250), beats)


@pytest.mark.parametrize("detect", OURS)
@given(
    rate=st.floats(50, 1000),
    seconds=st.floats(0, 12),
    noise=st.sampled_from([0.0, 0.02, 1.0]),
    gaps=st.lists(st.tuples(st.floats(0, 12), st.floats(0, 2)), max_size=6),
)
def test_no_beat_in_a_gap_and_no_interval_across_one(detect, rate, seconds, noise, gaps):
    ecg = simulate(rhythm(n=12), rate, noise=noise)[: int(seconds * rate)]
    for start, length in gaps:
        ecg[int(start * rate) : int((start + length) * rate) + 1] = np.nan
    before = ecg.copy()
    found = detect(ecg, rate)
    at = np.round(found.times * rate).astype(int)
    assert np.isfinite(ecg[at]).all()
    assert np.isnan(found.intervals[1:][np.diff(np.isnan(ecg).cumsum()[at]) > 0]).all()
    assert_array_equal(ecg, before)
    assert ecg.flags.writeable


@pytest.mark.parametrize("detect", OURS)
def test_bad_input(detect):
    for ecg, rate in [(np.ones(99), 10), (np.ones(99), np.nan), (np.ones((9, 2)), 250), ("a", 250)]:
        with pytest.raises(InputError):
            detect(ecg, rate)


def test_temporaries_are_smaller_than_the_ecg():
    ecg = np.tile(simulate(rhythm()), 30)
    detect_qrs(ecg, 250)
    tracemalloc.start()
    detect_qrs(ecg, 250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < ecg.nbytes


def test_default_detector_needs_no_heavy_library():
    code = (
        "import sys, numpy as np; from cardiosleep.dsp._qrs import detect_qrs;"
        "t = np.arange(0, 9, 0.004); ecg = np.exp(-((t % 1 - 0.4) / 0.02) ** 2) + np.sin(t) / 9;"
        "assert len(detect_qrs(ecg, 250)) == 9;"
        "assert not {'scipy.signal', 'neurokit2', 'pywt'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_usable_spans():
    x = np.sin(np.arange(3000) / 20)
    x[300:400] = x[300]  # flat for 1 s
    x[700:760] = x[700]  # a held value that ends with a jump
    x[1000:1010] = 1.0  # a clipped peak
    x[2000] = np.nan
    x[2900:] = np.inf
    assert usable_spans(x, 100).tolist() == [[0, 300], [400, 700], [760, 2000], [2001, 2900]]


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40), st.integers(0, 5), st.integers(0, 5))
def test_running_quantile_matches_sorting(values, before, after):
    size = min(before + after + 1, len(values))
    starts = np.clip(np.arange(len(values)) - before, 0, len(values) - size)
    expected = [sorted(values[start : start + size])[size // 2] for start in starts]
    assert running_quantile(np.array(values, float), before, after, 0.5).tolist() == expected


@pytest.mark.parametrize("n", [5, 2048, 2050, 7001])
def test_filters_match_scipy(n):
    x = np.random.default_rng(0).normal(size=n).astype(np.float32)
    taps = gaussian(0.03, 100, 0.08)
    expected = ndimage.convolve1d(x, taps, mode="nearest")
    assert_allclose(smooth(x, taps, np.empty_like(x)), expected, atol=1e-5)
    expected = np.sqrt(ndimage.convolve1d(x**2, taps, mode="nearest"))
    assert_allclose(smooth(x, taps, x, rms=True), expected, atol=1e-5)


@pytest.mark.parametrize("rate", [100, 250, 360, 500, 1000])
def test_decimation_matches_scipy(rate):
    x = np.random.default_rng(0).normal(size=1001)
    x.flags.writeable = False
    slow, factor = decimate(x, rate, np.array([[0, 1001]]))
    expected = ndimage.convolve1d(x, np.bartlett(2 * factor + 1), mode="nearest")[::factor]
    assert np.corrcoef(slow, expected)[0, 1] > 1 - 1e-9
