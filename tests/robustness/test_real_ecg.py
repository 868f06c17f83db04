"""Blanks, noise and a W-shaped complex in real ECGs."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

import cardiosleep as cs
from cardiosleep.dsp import detect_qrs
from cardiosleep.features import RespirationFeatures
from cardiosleep.metrics import detection_score
from cardiosleep.preprocessing import EDRDeriver, QRSDetector

# Noise, frequent ventricular beats of several shapes, or flutter: some of their beats are close
# calls, which rest on the neighbours that a blank takes away.
HARD = {"104", "106", "108", "114", "201", "203", "205", "207", "208"}


def leads(path):
    return wfdb.rdrecord(str(path.with_suffix(""))).p_signal.T.copy()


@pytest.fixture(scope="module")
def mitdb(data_dir):
    ecgs = {path.stem: leads(path)[0] for path in sorted((data_dir / "mitdb").glob("*.hea"))}
    assert len(ecgs) == 24
    return {name: (ecg, detect_qrs(ecg, 360).times) for name, ecg in ecgs.items()}


@pytest.mark.parametrize(("length_s", "fill"), [(180, 0.0), (18, np.nan), (6, 0.0)])
def test_beats_outside_a_blanked_tenth_are_unchanged(mitdb, length_s, fill):
    starts = np.arange(4.3 * length_s, 1800, 10 * length_s)
    counts = []
    for name, (ecg, clean) in mitdb.items():
        ecg = ecg.copy()
        for start in starts:
            ecg[round(start * 360) : round((start + length_s) * 360)] = fill
        before, after = (
            t[np.abs(t[:, None] - starts - length_s / 2).min(axis=1) > length_s / 2 + 0.15]
            for t in (clean, detect_qrs(ecg, 360).times)
        )
        if name not in HARD:
            assert_allclose(after, before, rtol=0, atol=0.001, err_msg=name)
        counts.append(detection_score(before, after, 0.003))
    same, new, lost = np.sum(counts, axis=0)
    assert new + lost < (0.0005 if length_s > 10 else 0.0015) * same


def test_the_timing_point_seldom_hops_in_a_w_shaped_complex(data_dir):
    """The second lead of record 114 has one clear R wave, against which a hop shows."""
    first, second = (detect_qrs(ecg, 360).times for ecg in leads(data_dir / "mitdb" / "114.hea"))
    lag = first - second[np.abs(first[:, None] - second).argmin(axis=1)]
    assert np.mean(np.abs(np.diff(lag)) > 0.02) < 0.045


def test_bursts_of_noise_do_not_hide_the_breaths_between_them(data_dir):
    night = cs.Recording.from_arrays(ecg=(leads(data_dir / "nstdb" / "118e00.hea")[0], 360))
    night = EDRDeriver().transform(QRSDetector().transform(night))
    assert np.isnan(RespirationFeatures("edr").transform(night)[:, 0]).mean() < 0.03
