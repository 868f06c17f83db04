import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cardiosleep.core import InputError, Recording
from cardiosleep.metrics._detection import detection_score
from cardiosleep.preprocessing._qrs import QRSDetector

RATE = 250
SECONDS = np.arange(60 * RATE) / RATE
BEATS = np.arange(0.5, 60)
ECG = np.exp(-(((SECONDS % 1 - 0.5) / 0.015) ** 2))
ECG += 0.005 * np.random.default_rng(0).normal(size=len(ECG))


@pytest.mark.parametrize("method", ["default", "hilbert", "wavelet", "neurokit", "pantompkins1985"])
def test_gaps_have_no_beats_and_no_intervals(method):
    ecg = ECG.copy()
    ecg[15 * RATE : 20 * RATE] = np.nan
    ecg[35 * RATE : 40 * RATE] = 0
    night = QRSDetector(method).fit_transform(Recording.from_arrays(ecg=(ecg, RATE)))
    in_gap = (night.beats < 40) & (night.beats % 20 >= 15)
    assert not in_gap.any()
    assert detection_score(BEATS[(BEATS % 20 < 15) | (BEATS > 40)], night.beats).f1 > 0.9
    after_gap = np.searchsorted(night.beats, [0, 20, 40])
    assert_array_equal(np.flatnonzero(np.isnan(night.rr)), after_gap)


def test_neurokit_gives_neurokit_s_beats():
    import neurokit2

    expected = neurokit2.ecg_peaks(neurokit2.ecg_clean(ECG, RATE), RATE)[1]["ECG_R_Peaks"]
    night = QRSDetector("neurokit").fit_transform(Recording.from_arrays(ecg=(ECG, RATE)))
    assert_array_equal(night.beats, expected / RATE)


def test_a_failure_of_neurokit_names_the_recording():
    night = Recording.from_arrays(ecg=(ECG[::5], 50), name="night7")
    with pytest.raises(InputError, match=r"night7.*another method"):
        QRSDetector("gamboa2008").fit_transform(night)


def test_beats_alone_pass_through():
    night = Recording.from_arrays(beats=[1, 2, 3.5])
    assert QRSDetector().fit_transform(night).beats.tolist() == [1, 2, 3.5]


def test_an_ecg_replaces_given_beats():
    night = Recording.from_arrays(ecg=(ECG, RATE), beats=[1, 2, 3.5])
    assert_allclose(QRSDetector().fit_transform(night).beats, BEATS, atol=0.001)


def test_neither_ecg_nor_beats():
    with pytest.raises(InputError, match="night7 has neither an ECG nor beats, only effort"):
        QRSDetector().fit_transform(Recording.from_arrays(effort=(ECG, 10), name="night7"))


def test_unknown_method():
    with pytest.raises(InputError, match="hilbert"):
        QRSDetector("hilbret").fit(Recording.from_arrays(beats=BEATS))


@pytest.mark.parametrize(
    ("name", "fewest", "most"), [("somnoscreen_psg_15min", 1035, 1040), ("nox_a1_90ch", 134, 136)]
)
def test_polysomnography_files(data_dir, name, fewest, most):
    import edfio

    ecg = edfio.read_edf(data_dir / "formats" / "edf" / f"{name}.edf").get_signal("ECG")
    night = Recording.from_arrays(ecg=(ecg.data, ecg.sampling_frequency))
    assert fewest <= len(QRSDetector().fit_transform(night).beats) <= most
