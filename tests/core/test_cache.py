import gc
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from sklearn.pipeline import make_pipeline

from cardiosleep import Epochs, Recording
from cardiosleep.core import FeatureStep, _parallel, _spill, clear_cache, set_cache_size
from cardiosleep.core._cache import RESULTS, Cache
from cardiosleep.datasets import simulate_cohort
from cardiosleep.features import RespirationFeatures
from cardiosleep.preprocessing import EDRDeriver, QRSDetector


def make_step():
    class BeatCount(FeatureStep):
        calls = 0

        def __init__(self, scale=1.0, n_jobs=None):
            self.scale = scale
            self.n_jobs = n_jobs

        def _feature_names(self):
            return ["beats"]

        def _extract(self, recording, night):
            type(self).calls += 1
            edges = np.searchsorted(recording.beats, [night.starts, night.stops])
            return self.scale * np.diff(edges, axis=0).T

    return BeatCount


def night(interval):
    return Recording.from_arrays(beats=np.arange(0.1, 90, interval))


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 12_000))))
def test_never_holds_more_than_its_bound(entries):
    cache = Cache(10_000)
    for key, size in entries:
        cache.put(key, str(key), size)
        assert cache.n_bytes <= 10_000
    assert all(cache.get(key) in (None, str(key)) for key in range(10))


def test_drops_the_least_recently_used():
    cache = Cache(25_000)
    cache.put("a", 1, 10_000)
    cache.put("b", 2, 10_000)
    cache.get("a")
    cache.put("c", 3, 10_000)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]


def test_is_keyed_on_content_parameters_window_and_class():
    step = make_step()
    assert step().transform(night(1))[1] == 30
    assert step(n_jobs=2).transform(night(1))[1] == 30
    assert step.calls == 1
    assert step().transform(night(0.5))[1] == 60
    assert step(scale=2.0).transform(night(1))[1] == 60
    assert step().transform(Epochs(night(1), window=60))[1] == 60
    redefined = make_step()
    redefined().transform(night(1))
    assert (step.calls, redefined.calls) == (4, 1)


def test_can_be_turned_off():
    step = make_step()
    set_cache_size(results_mb=0)
    try:
        for _ in range(2):
            step().transform(night(1))
        assert (step.calls, RESULTS.n_bytes) == (2, 0)
    finally:
        set_cache_size()


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_parallel_work_keeps_the_order(backend):
    clear_cache()
    with parallel_config(backend=backend):
        table = make_step()(n_jobs=2).transform([night(1), night(0.5), night(1.5)])
    assert table[::3, 0].tolist() == [30, 60, 20]


def test_infinity_never_leaves_a_feature_step():
    assert np.isnan(make_step()(scale=np.inf).transform(night(1))).all()


def test_results_past_the_budget_lie_on_disk_and_are_the_same(monkeypatch):
    nights = simulate_cohort(3, hours=0.1, channels="ecg")
    pipe = make_pipeline(QRSDetector(), EDRDeriver(), RespirationFeatures(source="edr"))
    clear_cache()
    expected = pipe.fit_transform(nights)
    clear_cache()
    monkeypatch.setattr(_parallel, "RESIDENT_BYTES", -1)
    monkeypatch.setattr(_spill, "_maps", type(_spill._maps)())
    monkeypatch.setattr(_spill, "_SEGMENT_BYTES", 10_000)
    derived = pipe[:-1].fit_transform(nights)
    np.testing.assert_array_equal(pipe.fit_transform(nights), expected)
    clear_cache()
    beats = derived[0].beats
    assert not beats.flags.owndata
    assert not beats.flags.writeable
    np.testing.assert_array_equal(pipe[-1].transform(pickle.loads(pickle.dumps(derived))), expected)

    assert len(_spill._maps) > 1
    del derived, beats
    clear_cache()
    gc.collect()
    assert not _spill._maps


def test_without_room_on_disk_results_stay_in_memory(monkeypatch, tmp_path):
    clear_cache()
    monkeypatch.setattr(_parallel, "RESIDENT_BYTES", -1)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert make_step()().transform(night(1))[1] == 30


def test_long_work_shows_progress_at_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr("cardiosleep.core._progress._DELAY_S", 0)
    make_step()().transform([night(1), night(0.5)])
    assert not capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    make_step()().transform([night(1), night(0.5)])
    assert "BeatCount" in capsys.readouterr().err
