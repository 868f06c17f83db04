"""EDR, the respiration filter and breath detection. Made-up signals have known answers."""

import runpy
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from cardiosleep import InputError, Recording
from cardiosleep.datasets import simulate_night
from cardiosleep.dsp._breaths import detect_breaths_peak_valley
from cardiosleep.preprocessing._breaths import BreathDetector
from cardiosleep.preprocessing._edr import EDRDeriver
from cardiosleep.preprocessing._qrs import QRSDetector
from cardiosleep.preprocessing._respiration import RespirationFilter

EDR_METHODS = ["default", "rs", "t_wave"]
BREATH_METHODS = ["default", "peak_valley", "zero_crossing"]


def breathing(t):
    return np.sin(2 * np.pi * 0.27 * t)


def made_ecg(rate=250, seconds=180, qrs=0.1, t_wave=0.1, rsa=0.03):
    """Return an ECG whose parts follow `breathing` by the given shares, and its beats."""
    rng, beats = np.random.default_rng(0), [0.5]
    while beats[-1] < seconds - 1.5:
        beats.append(
            beats[-1] + 0.7 * (1 - rsa * breathing(beats[-1] + 0.7) + rng.normal(0, 0.003))
        )
    beats, t = np.array(beats), np.arange(round(seconds * rate)) / rate
    near = beats[(np.searchsorted(beats, t + 0.2) - 1).clip(0)]

    def wave(centre, width):
        return np.exp(-(((t - near - centre) / width) ** 2))

    ecg = (1 + qrs * breathing(near)) * (wave(0, 0.02) - 0.3 * wave(0.06, 0.02))
    ecg += 0.3 * (1 + t_wave * breathing(near)) * wave(0.28, 0.05)
    return ecg + rng.normal(0, 0.001, len(t)), beats


def derive(ecg, rate, beats, method="default", **arguments):
    night = Recording.from_arrays(ecg=(ecg, rate), beats=beats)
    night = EDRDeriver(method, **arguments).fit_transform(night)
    return night.signals["edr"].samples, night.events["edr_beats"].values["edr"]


def likeness(edr, first_s=15, last_s=165):
    at = np.arange(first_s * 10, last_s * 10)
    return np.corrcoef(edr[at], breathing(at / 10))[0, 1]


def find(samples, rate, method="default"):
    night = Recording.from_arrays(effort=(samples, rate))
    return BreathDetector(method=method).fit_transform(night).events["effort_breaths"]


@pytest.mark.parametrize("method", EDR_METHODS)
class TestEveryEDR:
    @pytest.mark.parametrize("rate", [100, 256, 1000])
    def test_follows_breathing_at_any_rate_and_polarity(self, method, rate):
        ecg, beats = made_ecg(rate)
        edr, values = derive(ecg, rate, beats, method)
        assert len(edr) == 1800
        assert len(values) == len(beats)
        assert likeness(edr) > 0.93
        np.testing.assert_allclose(derive(-ecg, rate, beats, method)[0], edr, atol=1e-6)

    def test_survives_a_change_of_polarity(self, method):
        ecg, beats = made_ecg()
        ecg[90 * 250 :] *= -1
        edr, _ = derive(ecg, 250, beats, method)
        assert min(abs(likeness(edr, 15, 70)), abs(likeness(edr, 110, 165))) > 0.9

    @pytest.mark.parametrize(("filler", "stop"), [(np.nan, 100), (0.0, 100), (np.nan, 80.3)])
    def test_gaps_stay_gaps(self, method, filler, stop):
        ecg, beats = made_ecg()
        ecg[80 * 250 : round(stop * 250)] = filler
        edr, values = derive(ecg, 250, beats, method)
        assert np.isnan(edr[800 : round(stop * 10)]).all()
        assert np.isnan(values[(beats > 80) & (beats < stop)]).all()
        assert min(likeness(edr, 15, 70), likeness(edr, 110, 165)) > 0.9

    @pytest.mark.parametrize("beats", [[], [1.0], [1.0, 1.8], [0.0, 4.999], [1.0, 1.0, 2.0, 9.0]])
    def test_too_few_beats_give_nan(self, method, beats):
        assert np.isnan(derive(made_ecg(seconds=5)[0], 250, beats, method)[0]).all()

    @pytest.mark.parametrize("level", [np.nan, 1.0])
    def test_a_dead_lead_gives_nan(self, method, level):
        edr, values = derive(np.full(5000, level), 250, np.arange(1.0, 19), method)
        assert np.isnan(edr).all()
        assert np.isnan(values).all()

    def test_identical_beats_hold_no_breathing(self, method):
        ecg = np.tile(made_ecg(seconds=5)[0][75:275], 100)
        assert np.isnan(derive(ecg, 250, 0.2 + 0.8 * np.arange(100), method)[0]).all()


def test_rs_amplitude_and_its_band():
    ecg, beats = made_ecg(1000, rsa=0)
    edr, values = derive(ecg + 5, 1000, beats, "rs")
    np.testing.assert_allclose(values, 1.3 * (1 + 0.1 * breathing(beats)), atol=0.01)
    # A mean of two beats 0.7 s apart scales a sine by the cosine of half their phase difference.
    expected = 0.13 * np.cos(np.pi * 0.27 * 0.7) * breathing(np.arange(400, 1400) / 10)
    np.testing.assert_allclose(edr[400:1400], expected, atol=0.006)


def test_t_wave_ignores_clipping_drift_and_slow_gain():
    ecg, beats = made_ecg(qrs=0, rsa=0, seconds=480)
    t = np.arange(len(ecg)) / 250
    _, values = derive(
        (np.minimum(ecg, 0.6) + np.sin(t / 30) / 5) * (1 + t / 240), 250, beats, "t_wave"
    )
    assert np.nanmean(values) == pytest.approx(0, abs=1e-9)
    assert np.nanstd(values) == pytest.approx(1)
    assert np.corrcoef(values[5:-5], breathing(beats[5:-5]))[0, 1] > 0.95
    assert values[50:200].std() == pytest.approx(values[-200:-50].std(), rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_t_wave_follows_the_simulated_chest_when_the_baseline_is_still(seed):
    night = simulate_night(0.25, channels=["ecg", "effort"], ahi=0, noise=0, random_state=seed)
    ecg, chest, beats = night.signals["ecg"], night.signals["effort"], night.events["true_beats"]
    values = derive(ecg.samples, ecg.rate, beats.times, "t_wave")[1]
    # The simulated T wave shrinks as the chest expands.
    truth = np.interp(beats.times, chest.times, chest.samples)
    assert np.corrcoef(values[5:-5], truth[5:-5])[0, 1] < -0.9


def plain_appendix_iii(x, rate, beats):
    """Follow the paper beat by beat, for upright T waves and an ECG without gaps."""
    r, hop, half = np.rint(beats * rate).astype(int), round(60 * rate), round(1.5 * rate)
    at, centres = np.arange(len(x)), np.arange(hop, len(x) - hop + 1, hop)
    x = x / np.interp(at, centres, [x[c - hop : c + hop].std() for c in centres])
    x -= np.interp(at, r, [np.median(x[max(i - half, 0) : i + half + 1]) for i in r])
    areas, reach = [], round(5 * rate / 256)
    for beat, after in pairwise(r):
        first, last = beat + round(0.15 * rate), beat + int(min(0.5 * rate, 0.65 * (after - beat)))
        peak = first + x[first : max(first, last) + 1].argmax()
        areas.append(x[peak - reach : peak + reach + 1].sum())
    size = int(4 / np.median(np.diff(beats))) // 2 * 2 + 1
    return areas - ndimage.median_filter(ndimage.median_filter(areas, size), size)


@pytest.mark.parametrize("name", ["bidmc_01", "bidmc_06", "bidmc_07"])
def test_t_wave_matches_a_plain_reading_of_the_paper_on_real_ecgs(data_dir, name):
    reader = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_bidmc.py"))
    night = QRSDetector().transform(reader["read_record"](data_dir / "bidmc", name).recording)
    given = night.signals["ecg"].samples, night.signals["ecg"].rate, night.beats
    ours = derive(*given, "t_wave", outlier_sd=None)[1][:-1]
    assert np.corrcoef(ours[5:-5], plain_appendix_iii(*given)[5:-5])[0, 1] > 0.95


def test_t_wave_outlier_is_replaced():
    ecg, beats = made_ecg()
    ecg[round((beats[100] + 0.25) * 250) :][:15] += 1
    assert derive(ecg, 250, beats, "t_wave", outlier_sd=None)[1][100] > 10
    assert abs(derive(ecg, 250, beats, "t_wave")[1][100]) < 2


@pytest.mark.parametrize("only", [{"qrs": 0}, {"rsa": 0}])
def test_default_takes_whichever_source_breathes(only):
    ecg, beats = made_ecg(**only)
    assert abs(likeness(derive(ecg, 250, beats)[0])) > 0.95


def test_default_follows_irregular_simulated_breathing_not_blood_pressure_waves():
    night = QRSDetector().transform(simulate_night(hours=0.5, random_state=0))
    night = RespirationFilter(low_hz=0.1, order=2).transform(EDRDeriver().transform(night))
    edr, chest = (night.signals[kind].samples.reshape(-1, 600)[1:-1] for kind in ("edr", "effort"))
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(edr, chest, strict=True)) > 0.8


def test_default_passes_over_an_odd_beat():
    ecg, beats = made_ecg()
    ecg[round(beats[100] * 250) - 10 :][:30] -= 3 * np.hanning(30)
    assert likeness(derive(ecg, 250, beats)[0]) > 0.95


def test_beats_alone():
    beats = made_ecg()[1]
    night = Recording.from_arrays(beats=beats[(beats < 80) | (beats > 90)])
    edr = EDRDeriver().fit_transform(night).signals["edr"].samples
    assert likeness(edr, 10, 70) > 0.95
    assert np.isnan(edr[800:900]).all()
    paced = EDRDeriver().fit_transform(Recording.from_arrays(beats=np.arange(1, 99, 0.7)))
    assert np.isnan(paced.signals["edr"].samples).all()
    for method in ("rs", "t_wave"):
        with pytest.raises(InputError, match="has no ecg"):
            EDRDeriver(method).fit_transform(night)
    with pytest.raises(InputError, match="QRSDetector"):
        EDRDeriver().fit_transform(Recording.from_arrays(ecg=(made_ecg()[0], 250)))


def filtered(samples, rate, **arguments):
    night = Recording.from_arrays(effort=(samples, rate))
    return RespirationFilter(**arguments).fit_transform(night).signals["effort"]


def test_filter_is_the_papers_chain():
    x = np.random.default_rng(0).normal(size=3000)
    low = signal.sosfiltfilt(signal.butter(10, 0.8, output="sos", fs=10), x)
    smooth = np.convolve(low, np.convolve(np.ones(6) / 6, [0.5, 0.5]), "same")
    out = filtered(x, 10, normalize=False).samples
    np.testing.assert_allclose(out[400:-400], smooth[400:-400], atol=1e-8)
    out = filtered(x, 10).samples
    turns = np.sort(np.hstack([signal.argrelmax(out)[0], signal.argrelmin(out)[0]]))
    assert np.median(np.abs(np.diff(out[turns]))) == pytest.approx(1)


@pytest.mark.parametrize("rate", [1, 2, 25, 200])
@pytest.mark.parametrize("rate_hz", [10, None])
def test_filter_works_at_any_rate(rate, rate_hz):
    out = filtered(
        40 * np.sin(2 * np.pi * 0.13 * np.arange(120 * rate) / rate), rate, rate_hz=rate_hz
    )
    assert (out.rate, out.duration) == (rate_hz or rate, 120)
    middle = (out.times > 20) & (out.times < 100)
    expected = 0.5 * np.sin(2 * np.pi * 0.13 * out.times[middle])
    np.testing.assert_allclose(out.samples[middle], expected, atol=0.02)


def test_peak_valley_rules():
    def peaks(corners):
        times, levels = np.transpose(corners)
        x = np.interp(np.arange(round(10 * times[-1]) + 1) / 10, times, levels)
        return detect_breaths_peak_valley(x, 10).times.round(1).tolist()

    start, end = [(0, 1), (2, 0)], [(12, 0), (14, 1), (16, 0), (17, 0.5)]
    # A dip of 10% is no breath and the higher peak stays; one of 20% is.
    assert peaks([*start, (4, 0.95), (6, 0.85), (8, 1), *end]) == [8, 14]
    assert peaks([*start, (4, 1), (6, 0.8), (8, 1), *end]) == [4, 8, 14]
    # A cycle of 1.4 s is too short however deep it is; one of 1.6 s is not.
    assert peaks([*start, (4, 1), (6, 0), (6.7, 0.8), (7.4, 0), (10, 1), *end]) == [4, 10, 14]
    assert peaks([*start, (4, 1), (6, 0), (6.8, 0.8), (7.6, 0), (10, 1), *end]) == [4, 6.8, 10, 14]


@given(seed=st.integers(0, 1000))
def test_peak_valley_leaves_only_peaks_of_the_signal_whatever_its_scale(seed):
    x = np.random.default_rng(seed).normal(size=600).cumsum()
    breaths = detect_breaths_peak_valley(x, 10)
    assert set(np.rint(breaths.times * 10)) <= set(signal.argrelmax(x)[0])
    assert 0 < len(breaths) <= 60 / 1.5 + 1
    scaled = detect_breaths_peak_valley(1e-6 * x + 1e-4, 10)
    np.testing.assert_allclose(scaled.times, breaths.times)
    np.testing.assert_allclose(scaled.values["amplitude"], 1e-6 * breaths.values["amplitude"])


@pytest.mark.parametrize("method", BREATH_METHODS)
class TestEveryDetector:
    @pytest.mark.parametrize("rate", [1, 2, 25, 256])
    def test_length_and_depth_of_a_sine(self, method, rate):
        breaths = find(
            7 + 3 * np.sin(2 * np.pi * 0.19 * np.arange(180 * rate) / rate), rate, method
        )
        np.testing.assert_allclose(breaths.intervals[5:-5], 1 / 0.19, atol=0.1)
        assert np.median(breaths.values["amplitude"][5:-5]) == pytest.approx(6, rel=0.07)

    @pytest.mark.parametrize("filler", [np.nan, 0.0])
    def test_no_breath_in_or_across_a_gap(self, method, filler):
        x = breathing(np.arange(4500) / 25)
        x[1500:2000] = filler
        breaths = find(x, 25, method)
        assert not ((breaths.times > 60) & (breaths.times < 80)).any()
        assert np.isnan(breaths.intervals).sum() == 2
        assert np.nanmax(breaths.intervals) < 4.5

    @pytest.mark.parametrize("x", [[1.0], [1.0, 2.0, 1.0], [np.nan] * 500, [2.0] * 500])
    def test_nothing_to_find(self, method, x):
        assert len(find(x, 25, method)) == 0
        assert np.isnan(filtered(x, 25).samples).all()


@pytest.mark.parametrize("method", BREATH_METHODS)
def test_a_large_movement_costs_only_the_breaths_beside_it(method):
    t = np.arange(6000) / 10
    breaths = find(breathing(t) + 40 * np.exp(-((t - 300) ** 2)), 10, method)
    assert ((breaths.times > 50) & (breaths.times < 250)).sum() == 54
    assert ((breaths.times > 350) & (breaths.times < 550)).sum() == 54


def test_default_finds_no_breaths_in_an_apnoea_and_follows_a_change_of_gain():
    t = np.arange(15000) / 25
    depth = np.select([(t > 100) & (t < 130), t > 300], [0, 0.2], 1)
    breaths = find(depth * breathing(t) + 0.02 * np.sin(2 * np.pi * 0.9 * t), 25)
    assert not ((breaths.times > 103) & (breaths.times < 129)).any()
    np.testing.assert_allclose(breaths.intervals[breaths.times > 400][:-1], 1 / 0.27, atol=0.4)
    assert (breaths.times > 400).sum() == 54


@pytest.mark.parametrize(
    "step",
    [
        EDRDeriver("qrs"),
        EDRDeriver(outlier_sd=0),
        RespirationFilter("ecg"),
        RespirationFilter("airflow"),
        RespirationFilter(low_hz=0.9),
        RespirationFilter(low_hz=0.6),
        RespirationFilter(order=2.5),
        BreathDetector("edr"),
        BreathDetector(min_share=2),
        BreathDetector(band_hz=0.5),
        BreathDetector(method="zero_crossing", band_hz=(0.6, 0.9)),
    ],
    ids=repr,
)
def test_bad_requests_are_input_errors(step):
    night = Recording.from_arrays(effort=(breathing(np.arange(60)), 1), beats=np.arange(60))
    with pytest.raises(InputError):
        step.fit_transform(night)


def test_breathing_rate_on_bidmc(data_dir):
    bidmc = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_bidmc.py"))

    def per_minute(times):
        return [60 / np.diff(times[times // 60 == minute]).mean() for minute in range(8)]

    errors = {"effort": [], "edr": []}
    for record in bidmc["read_all"](data_dir / "bidmc"):
        night = EDRDeriver().transform(QRSDetector().transform(record.recording))
        for source, found in errors.items():
            times = BreathDetector(source).transform(night).events[f"{source}_breaths"].times
            found.append(np.subtract(per_minute(times), per_minute(record.breaths[0])))
    assert np.abs(errors["effort"]).mean() < 0.5
    assert np.abs(errors["edr"]).mean() < 1.0
