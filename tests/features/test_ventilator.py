import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, stats

import cardiosleep as cs
from cardiosleep.features import (
    CovariateFeatures,
    FlowFeatures,
    HRVFeatures,
    PulseFeatures,
    SpO2Features,
)
from cardiosleep.studies import sady2013


@pytest.mark.parametrize(
    ("step", "kind", "period", "unit"),
    [(PulseFeatures(), "pulses", 0.9, 1000), (FlowFeatures(), "airflow_breaths", 4, 1)],
)
def test_cycles_match_scipy(step, kind, period, unit):
    rng = np.random.default_rng(0)
    times = np.cumsum(period * rng.uniform(0.8, 1.2, 200))
    sizes = rng.uniform(1, 2, 200)
    night = cs.Recording(events={kind: cs.Events(times, values={"amplitude": sizes})})
    table = step.fit_transform(night)
    for epoch in range(1, 5):
        rows = np.flatnonzero(times // 30 == epoch)
        series = unit * (times[rows] - times[rows - 1]), sizes[rows]
        assert_allclose(table[epoch], [f(x) for x in series for f in (np.median, stats.iqr)])
    if kind == "pulses":
        assert_allclose(table[:, :2], HRVFeatures(["median", "iqr"], source=kind).transform(night))


def test_sines_give_their_period_and_range_and_a_gap_gives_nan():
    t = np.arange(0, 300, 1 / 64)
    lost = np.where((t > 125) & (t < 180), np.nan, 0)
    night = cs.Recording.from_arrays(
        ppg=(900 + 5 * np.sin(2 * np.pi * t / 0.8) + lost, 64),
        airflow=(0.3 + 0.5 * np.sin(2 * np.pi * t / 5 + 1) + lost, 64),
        spo2=(95 + lost[::64], 1),
    )
    table = sady2013.make_features().fit_transform(night)
    assert_allclose(table[[2, 8]], [[800, 0, 10, 0, 5, 0, 1, 0, 95, 0]] * 2, atol=0.02)
    assert np.isnan(table[4:6]).all()


def test_events_without_amplitudes_are_refused():
    with pytest.raises(cs.InputError, match="no amplitudes"):
        PulseFeatures().transform(cs.Recording(events={"pulses": cs.Events(np.arange(60))}))


@pytest.mark.parametrize("code", [0, -1, 0.1, 127, 255, np.nan])
def test_impossible_saturation_is_missing(code):
    x = np.random.default_rng(0).uniform(85, 100, 90)
    given = x.copy()
    given[:10] = given[30:50] = given[60:] = code
    table = SpO2Features().transform(cs.Recording.from_arrays(spo2=(given, 1)))
    assert_allclose(table[0], [np.median(x[10:30]), stats.iqr(x[10:30])])
    assert np.isnan(table[1:]).all()
    assert np.isnan(SpO2Features().transform(cs.Recording.from_arrays(spo2=([code] * 30, 1)))).all()


def test_saturation_that_is_slow_rounded_up_or_a_fraction():
    slow = cs.Recording.from_arrays(spo2=([93, 100.02], 1 / 30))
    assert_array_equal(SpO2Features().transform(slow), [[93, np.nan], [100, np.nan]])
    with pytest.raises(cs.InputError, match="Multiply it by 100"):
        SpO2Features().transform(cs.Recording.from_arrays(spo2=([0.95] * 30, 1)))


def test_covariates_follow_their_night_and_are_never_filled_in():
    nights = [
        cs.Recording.from_arrays(beats=range(61), name=name, covariates={"age": age, "bmi": bmi})
        for name, age, bmi in [("a", 60, 30), ("b", 70, np.nan)]
    ]
    assert CovariateFeatures(["age"]).transform(nights).ravel().tolist() == [60, 60, 70, 70]
    with pytest.raises(cs.InputError, match=r"b has no bmi, epap, ipap.*subject table"):
        CovariateFeatures().transform(nights[1])
    for names in ("age", [], ["age", "age"], [1]):
        with pytest.raises(cs.InputError, match="names must be"):
            CovariateFeatures(names).fit(nights)


@pytest.mark.parametrize(
    ("name", "signals"),
    [
        ("nox_a1_90ch.edf", ["ppg", "airflow", "spo2"]),
        ("somnoscreen_psg_15min.edf", ["airflow", "spo2"]),
        ("short_psg.edf", ["airflow"]),
        ("short_psg.bdf", ["airflow"]),
    ],
)
def test_real_files(data_dir, name, signals):
    night = cs.read_recording(data_dir / "formats" / "edf" / name)
    table = sady2013.make_features(signals=signals).fit_transform(night)
    assert np.isfinite(table).mean() >= 0.95
    assert (np.nanstd(table, axis=0) > 0).all()


def test_a_real_night_of_airflow_agrees_with_its_spectrum(data_dir):
    flow = io.loadmat(data_dir / "airflow" / "resp_oro.mat")["signal"].ravel()[::100]
    flow = flow[1021 * 30 : 1742 * 30].astype(float)
    night = cs.Recording.from_arrays(airflow=(flow, 1))
    table = sady2013.make_features(signals=["airflow"]).fit_transform(night)
    assert np.isfinite(table).mean() >= 0.95
    assert (np.nanstd(table, axis=0) > 0).all()
    epochs = flow.reshape(-1, 30)
    power = np.abs(np.fft.rfft(epochs - epochs.mean(axis=1, keepdims=True), 600))
    peak_hz = (50 + power[:, 50:].argmax(axis=1)) / 600
    assert np.nanmedian(np.abs(table[:, 0] * peak_hz - 1)) < 0.05
