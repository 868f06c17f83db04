from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, welch

from cardiosleep.core import Hypnogram, InputError
from cardiosleep.datasets._simulate import simulate_cohort, simulate_night

FIVE = ["W", "N1", "N2", "N3", "R"]
CHANNELS = ["ecg", "effort", "airflow", "ppg", "spo2", "eeg", "beats", "heart_rate"]


@pytest.fixture(scope="module")
def night():
    return simulate_night(stages=np.repeat(FIVE, 20), channels=CHANNELS, ahi=0)


@pytest.fixture(scope="module")
def cohort():
    return simulate_cohort(8, nights=2, channels="beats")


def sample(signal, times):
    return np.interp(times, signal.times, signal.samples)


def part(recording, kind):
    return (recording.signals | recording.events)[kind].fingerprint


def test_a_default_night_has_six_signals_and_no_beats_until_they_are_detected():
    night = simulate_night(0.25)
    assert list(night.signals) == CHANNELS[:6]
    assert not night.has("beats")
    assert {signal.duration for signal in night.signals.values()} == {900}
    assert list(night.covariates) == ["age", "bmi", "ahi", "epap", "ipap"]


@pytest.mark.parametrize("kind", CHANNELS)
def test_a_channel_does_not_depend_on_the_others(night, kind):
    alone = simulate_night(stages=night.hypnogram, channels=kind, ahi=0)
    assert part(alone, kind) == part(night, kind)


def test_seeds():
    def beats(seed):
        return part(simulate_night(0.1, channels="beats", random_state=seed), "beats")

    for make in (int, np.random.default_rng, np.random.RandomState):
        assert beats(make(1)) == beats(make(1)) != beats(make(2))
    assert beats(None) != beats(None)


@given(n_epochs=st.integers(1, 400), seed=st.integers(0, 2**64))
def test_any_length_is_met_and_visits_the_stages(n_epochs, seed):
    night = simulate_night(n_epochs / 120, channels="beats", random_state=seed)
    stages = night.hypnogram.stages
    assert len(stages) == n_epochs == night.duration / 30
    assert len(set(stages)) == min(n_epochs, 5)
    if n_epochs >= 46:
        assert {s for s, run in groupby(stages) if len(list(run)) > 10} >= {"W", "N2", "N3", "R"}
    assert np.all((night.rr[1:] > 0.44) & (night.rr[1:] < 1.61))


def test_deep_sleep_comes_early_and_rem_late(cohort):
    for night in cohort:
        first, second = night.hypnogram.stages.reshape(2, -1)
        assert np.sum(first == "N3") > np.sum(second == "N3")
        assert np.sum(first == "R") < np.sum(second == "R")


@pytest.mark.parametrize("label", ["W", "Light", "Deep", "NREM", "Sleep", "?"])
def test_one_given_epoch_of_any_label(label):
    night = simulate_night(stages=[label], channels=CHANNELS, ahi=60)
    assert night.hypnogram == Hypnogram([label])
    assert all(np.isfinite(signal.samples).all() for signal in night.signals.values())


@pytest.mark.parametrize("rate", [100, 250, 333.3])
def test_r_peaks_are_at_the_true_beats(rate):
    night = simulate_night(0.25, channels="ecg", ecg_rate_hz=rate)
    peaks, _ = find_peaks(night.signals["ecg"].samples, prominence=0.75)
    np.testing.assert_allclose(peaks / rate, night.events["true_beats"].times, atol=0.006)


def test_the_mean_beat_has_p_q_r_s_and_t_waves(night):
    lags = np.arange(-0.25, 0.45, 0.004)
    beat = sample(night.signals["ecg"], night.beats[:, None] + lags).mean(axis=0)
    waves, _ = find_peaks(np.abs(beat), prominence=0.02)
    assert np.sign(beat[waves]).tolist() == [1, -1, 1, -1, 1]


def test_qrs_t_and_rr_follow_breathing(night):
    beats = night.beats[night.hypnogram.at(night.beats) == "N3"]
    ecg, chest = night.signals["ecg"], sample(night.signals["effort"], beats)
    for lag in (0, 0.26):
        height = sample(ecg, beats + lag) - sample(ecg, beats - 0.08)
        assert np.corrcoef(height, chest)[0, 1] < -0.5
    assert np.corrcoef(np.diff(beats), chest[1:])[0, 1] < -0.4


def test_effort_peaks_and_flow_reverses_at_the_true_breaths():
    night = simulate_night(0.5, channels=["effort", "airflow"], noise=0, ahi=0)
    effort, flow = night.signals["effort"], night.signals["airflow"]
    breaths = night.events["true_breaths"].times[1:-1]
    peaks = find_peaks(effort.samples, prominence=0.2)[0] / effort.rate
    np.testing.assert_allclose(
        peaks[(peaks > breaths[0] - 1) & (peaks < breaths[-1] + 1)], breaths, atol=0.3
    )
    assert np.all(sample(flow, breaths - 0.3) > 0)
    assert np.all(sample(flow, breaths + 0.3) < 0)


def test_breathing_is_most_regular_in_deep_sleep(night):
    breaths = night.events["true_breaths"]
    spread = {s: np.nanstd(breaths.intervals[night.hypnogram.at(breaths.times) == s]) for s in FIVE}
    assert spread["N3"] < spread["N2"] < min(spread["R"], spread["W"])


def test_each_beat_sends_a_pulse_with_a_dicrotic_wave(night):
    lags = np.arange(0.1, 0.9, 0.01)
    pulses = sample(night.signals["ppg"], night.beats[:-1, None] + lags)
    assert np.all(np.abs(lags[pulses.argmax(axis=1)] - 0.36) < 0.07)
    stage = night.hypnogram.at(night.beats[:-1])
    deep, awake = pulses[stage == "N3"].mean(axis=0), pulses[stage == "W"].mean(axis=0)
    assert len(find_peaks(deep)[0]) == 2
    assert np.ptp(deep) > 1.3 * np.ptp(awake)


def test_apnoeas_stop_the_flow_and_lower_the_oxygen():
    night = simulate_night(1, channels=["airflow", "spo2"], ahi=20)
    apnoeas, flow, spo2 = night.events["true_apnoeas"], *night.signals.values()
    assert len(apnoeas) == round(20 * np.sum(night.hypnogram.stages != "W") / 120)
    assert "W" not in night.hypnogram.at(apnoeas.times)
    during = sample(flow, apnoeas.times[:, None] + np.arange(2, 11, 0.2))
    assert during.std() < 0.1 * flow.samples.std()
    lowest = sample(spo2, apnoeas.times + apnoeas.values["duration"] + 15)
    assert np.all(lowest < np.percentile(spo2.samples, 80) - 3)


def test_eeg_bands_peak_in_their_stages(night):
    eeg = night.signals["eeg"]
    hz, power = welch(eeg.samples.reshape(5, -1), eeg.rate, nperseg=500)
    for stage, low, high in [("N3", 0.5, 4), ("W", 8, 12), ("N2", 12.5, 15), ("W", 16, 30)]:
        assert FIVE[power[:, (hz >= low) & (hz < high)].sum(axis=1).argmax()] == stage


def test_wrist_heart_rate_counts_the_beats(night):
    bpm = night.events["heart_rate"].values["bpm"]
    assert bpm.mean() * night.duration / 60 == pytest.approx(len(night.beats), rel=0.005)


def test_subjects_keep_their_physiology(cohort):
    for first, second in zip(cohort[::2], cohort[1::2], strict=True):
        assert (first.subject, first.covariates) == (second.subject, second.covariates)
        assert first.hypnogram != second.hypnogram
    rr = np.reshape([np.nanmean(night.rr) for night in cohort], (-1, 2))
    assert np.corrcoef(rr.T)[0, 1] > 0.8
    assert simulate_cohort(1, channels="beats")[0].fingerprint == cohort[0].fingerprint


def relative_band_rms(recordings, stage):
    """Median over nights of the VLF, LF and HF swing of RR in 150 s spans of one stage."""
    nights = []
    for night in recordings:
        usable = np.abs(np.diff(night.rr, prepend=np.nan)) < 0.25 * night.rr
        stages, spans = night.hypnogram.stages, []
        for i in range(0, len(stages) - 5, 5):
            if np.all(stages[i : i + 5] == stage):
                spans.append(night.hypnogram.onsets[i] + np.arange(0, 150, 0.5))
        if len(spans) >= 2:
            rr = np.interp(spans, night.beats[usable], night.rr[usable]) / np.nanmedian(night.rr)
            hz, power = welch(rr, 2, nperseg=300)
            bands = np.add.reduceat(power, np.searchsorted(hz, [0.005, 0.04, 0.15, 0.5]), axis=1)
            nights.append(np.median(np.sqrt(bands[:, :3] / 150), axis=0))
    return np.median(nights, axis=0)


@pytest.mark.parametrize("stage", ["W", "N2", "N3", "R"])
def test_rr_variability_is_near_that_of_real_sleepers(slpdb, cohort, stage):
    # The patients of slpdb have severe apnoea, which widens the swings in sleep.
    ratio = relative_band_rms(cohort, stage) / relative_band_rms(slpdb, stage)
    assert np.all((ratio > 0.4) & (ratio < 1.3)), ratio


@pytest.mark.parametrize(
    "arguments",
    [
        {"hours": 0},
        {"hours": 1e4},
        {"channels": []},
        {"channels": None},
        {"channels": ["ecg", "emg"]},
        {"ecg_rate_hz": 0.004},
        {"stages": []},
        {"stages": [0, 1]},
        {"stages": Hypnogram(["W"], onset=10)},
        {"ahi": 100},
        {"noise": np.nan},
        {"random_state": -1},
        {"n_subjects": 0},
        {"nights": 1.5},
    ],
    ids=str,
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments)).rstrip("s")):
        simulate_cohort(**{"n_subjects": 1, **arguments})
