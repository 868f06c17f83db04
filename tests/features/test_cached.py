import numpy as np
import pytest
from joblib import Memory, Parallel, delayed
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline, make_union

import cardiosleep as cs
from cardiosleep.core import clear_cache
from cardiosleep.features import CachedFeatures, DFAFeatures, HRVFeatures
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector


def features(window=60):
    union = make_union(HRVFeatures(), DFAFeatures())
    return make_pipeline(QRSDetector(), EpochSegmenter(window), union)


@pytest.fixture
def nights(tmp_path):
    for i, night in enumerate(cs.datasets.simulate_cohort(3, hours=0.1, channels="ecg")):
        cs.io.write_edf(night, tmp_path / f"{i}.edf")
    return [cs.read_recording(tmp_path / f"{i}.edf") for i in range(3)]


def test_a_later_run_reads_no_signal_and_other_parameters_do(nights, tmp_path):
    step = CachedFeatures(features(), memory=Memory(tmp_path / "cache", verbose=0))
    expected = features().fit_transform(nights)
    clear_cache()
    np.testing.assert_array_equal(step.fit_transform(nights), expected)
    assert list(step.get_feature_names_out()) == list(features().get_feature_names_out())

    clear_cache()
    (tmp_path / "0.edf").unlink()
    np.testing.assert_array_equal(step.transform(nights), expected)
    with pytest.raises(cs.InputError, match=r"0\.edf"):
        step.set_params(features__epochsegmenter__window=90).transform(nights)


def test_processes_share_one_folder(nights, tmp_path):
    step, epochs = CachedFeatures(features(), memory=tmp_path / "cache"), cs.Epochs(nights)
    expected = features().fit_transform(epochs)
    for table in Parallel(n_jobs=2)(delayed(step.transform)(epochs) for _ in range(2)):
        np.testing.assert_array_equal(table, expected)
    assert len(list(tmp_path.rglob("output.pkl"))) == 3

    clear_cache()
    for path in tmp_path.glob("*.edf"):
        path.unlink()
    np.testing.assert_array_equal(step.transform(epochs), expected)


def test_refuses_a_step_that_learns(nights):
    with pytest.raises(cs.InputError, match="SimpleImputer"):
        CachedFeatures(make_pipeline(HRVFeatures(), SimpleImputer())).fit(nights)
