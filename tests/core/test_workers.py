"""What a process and its joblib workers share."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from joblib import Parallel, delayed
from joblib.externals.loky.backend.reduction import dumps
from sklearn.pipeline import make_pipeline

from cardiosleep import Epochs, Recording
from cardiosleep.core import Events, Signal, _shared, clear_cache, set_cache_size
from cardiosleep.core._keys import parameter_key
from cardiosleep.core._parallel import map_cached
from cardiosleep.datasets import simulate_cohort
from cardiosleep.features import CachedFeatures, HRVFeatures
from cardiosleep.preprocessing import QRSDetector

fcntl = pytest.importorskip("fcntl")


def in_workers(work, *items):
    return Parallel(2)(delayed(work)(item) for item in items)


def night(**more):
    return Recording.from_arrays(beats=np.arange(0.1, 3000, 0.9), **more)


@pytest.fixture
def as_worker(monkeypatch, tmp_path):
    """Act as a worker whose parent's folder is `tmp_path`."""
    clear_cache()
    monkeypatch.setattr(_shared, "_folder", _shared.Folder(tmp_path, owner=-1, max_bytes=1e5))


def test_the_parent_repeats_nothing_that_its_workers_did(monkeypatch):
    epochs = Epochs(simulate_cohort(3, hours=0.1, channels="ecg", random_state=77))
    pipe = make_pipeline(QRSDetector(), HRVFeatures())
    expected = pipe.fit_transform(epochs)
    clear_cache()
    for table in in_workers(pipe.fit_transform, epochs, epochs):
        np.testing.assert_array_equal(table, expected)

    monkeypatch.setattr(QRSDetector, "_process", lambda *_: 1 / 0)
    monkeypatch.setattr(HRVFeatures, "_extract", lambda *_: 1 / 0)
    np.testing.assert_array_equal(pipe.fit_transform(epochs), expected)
    with pytest.raises(ZeroDivisionError):
        QRSDetector(method="hilbert").transform(epochs)
    clear_cache()
    with pytest.raises(ZeroDivisionError):
        pipe.fit_transform(epochs)


def test_nothing_is_shared_with_the_cache_off():
    clear_cache()
    set_cache_size(results_mb=0)
    try:
        in_workers(HRVFeatures().transform, Epochs(night(name="uncached")))
    finally:
        set_cache_size()
    assert not list(_shared._folder.path.glob("result*"))


def test_a_night_that_another_worker_is_at_comes_last_and_is_not_repeated(as_worker):
    held, order = _shared.find_entry("a").path.open("wb"), []
    fcntl.flock(held, fcntl.LOCK_EX)

    def finish():
        with held:
            pickle.dump(np.array([-1.0]), held)

    def work(item):
        order.append(item)
        if item == 2:
            threading.Timer(0.05, finish).start()
        return np.array([item])

    assert np.ravel(map_cached(work, int, "abc", None, "")).tolist() == [-1, 1, 2]
    assert order == [1, 2]


def test_an_entry_that_a_dead_worker_cut_short_is_made_again(as_worker):
    entry, whole = _shared.find_entry("a"), pickle.dumps(np.arange(5.0), pickle.HIGHEST_PROTOCOL)
    for size in (0, 1, 2, 11, len(whole) // 2, len(whole) - 1):
        entry.path.write_bytes(whole[:size])
        assert entry.fetch(lambda: "new", wait=False) == "new"
        assert entry.fetch(lambda: "again", wait=False) == "new"


def test_shared_results_stay_within_their_bound(as_worker, tmp_path):
    sizes = []
    for key in range(30):
        _shared.find_entry(key).fetch(lambda: np.zeros(2000), wait=True)
        sizes.append(sum(path.stat().st_size for path in tmp_path.iterdir()))
    assert 5e4 < max(sizes) <= 1e5


def test_a_folder_that_has_vanished_does_no_harm(as_worker, tmp_path):
    tmp_path.rmdir()
    assert _shared.find_entry("a").fetch(lambda: 3, wait=True) == 3


def test_steps_that_could_be_redefined_are_not_shared(as_worker):
    class Mine(HRVFeatures):
        pass

    assert _shared.find_entry(parameter_key(CachedFeatures(make_pipeline(HRVFeatures()))))
    assert not _shared.find_entry(parameter_key(CachedFeatures(make_pipeline(Mine()))))
    assert not _shared.find_entry(parameter_key(lambda: 0))


def test_epochs_reach_a_worker_whole():
    class Marks(Events):
        pass

    signals = {
        "effort": Signal.lazy(lambda: np.ones(3000), 3000, 1, key="ones"),
        "spo2": Signal(np.linspace(90, 99, 3000), 1, unit="%"),
    }
    scored = night(hypnogram=["W", "R"], subject="s", covariates={"age": 3}).replace(
        signals=signals
    )

    def describe(epochs):
        facts = [
            (repr(r), r.fingerprint, r.hypnogram and r.hypnogram.stages.tolist())
            for r in epochs.recordings
        ]
        samples = [s.samples for r in epochs.recordings for s in r.signals.values()]
        return facts, epochs.starts.tolist(), [(x.sum(), x.flags.writeable) for x in samples]

    rescored = scored.replace(hypnogram=["N2"])
    own_class = night().with_parts({"marks": Marks([1.0])})
    sent = [Epochs([scored, night()], window=90)[::7], Epochs(rescored), Epochs(own_class)]
    assert in_workers(describe, *sent) == list(map(describe, sent))
    returned = in_workers(lambda epochs: epochs[:3], sent[0])[0]
    assert describe(returned) == describe(sent[0][:3])


def test_a_night_is_written_once_and_goes_with_its_last_reference():
    folder = _shared.open_folder(1e6).path
    epochs, before = Epochs(night()), set(folder.iterdir())
    assert len(dumps(epochs)) < len(pickle.dumps(epochs)) / 10
    assert folder.name.encode() not in pickle.dumps(epochs)
    dumps(epochs[:5])
    (parcel,) = set(folder.iterdir()) - before
    del epochs
    gc.collect()
    assert not parcel.exists()


def test_without_room_on_disk_nights_go_with_the_task(monkeypatch, tmp_path):
    monkeypatch.setattr(_shared, "_folder", None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    arrived = pickle.loads(dumps(Epochs(night())))
    assert arrived.recordings[0].fingerprint == night().fingerprint


@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)"])
def test_the_folder_is_private_and_goes_with_its_process(tmp_path, ending):
    code = (
        "import os; from cardiosleep.core._shared import open_folder; "
        f"print(oct(open_folder(1).path.stat().st_mode), flush=True); {ending}"
    )
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.stdout.strip().endswith(b"700")
    assert (done.returncode, done.stderr) == (0, b"") or done.returncode == -signal.SIGKILL
    for _ in range(100):
        if not any(tmp_path.iterdir()):
            break
        time.sleep(0.1)
    assert not any(tmp_path.iterdir())
