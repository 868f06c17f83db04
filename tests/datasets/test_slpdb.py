import hashlib
import shutil
import threading
from collections import Counter
from datetime import datetime
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cardiosleep.core import InputError
from cardiosleep.datasets import fetch_slpdb, load_slpdb
from cardiosleep.datasets._slpdb import _published_checksums
from cardiosleep.io._wfdb import _import_wfdb

# wfdb, the oracle here, calls pandas in a deprecated way.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:DeprecationWarning")


@pytest.fixture(scope="module")
def nights(data_dir):
    return {recording.name: recording for recording in load_slpdb(data_dir / "slpdb")}


def test_counts(nights):
    assert (len(nights), len({night.subject for night in nights.values()})) == (18, 16)
    counts = Counter(stage for night in nights.values() for stage in night.hypnogram.stages)
    del counts["?"]
    assert counts == {"W": 3115, "N1": 1815, "N2": 3887, "N3": 664, "R": 700}


def test_stages_lie_where_wfdb_has_them(nights, data_dir):
    names = {"W": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "R"}
    for name, night in nights.items():
        peer = _import_wfdb().rdann(str(data_dir / "slpdb" / name), "st")
        expected = [names.get(note.strip("\0").split()[0], "?") for note in peer.aux_note]
        assert night.hypnogram.onset == 0
        assert_array_equal(night.hypnogram.stages[peer.sample // 7500], expected)


def test_facts_from_the_headers(nights):
    night = nights["slp01b"]
    assert (night.subject, night.duration) == ("slp01", 10_800)
    assert night.start_time == datetime(1989, 1, 20, 2, 14)
    assert night.covariates == {"age": 44, "weight_kg": 89, "male": 1}
    assert nights["slp37"].covariates["age"] == 39
    assert np.isnan(nights["slp48"].covariates["weight_kg"])
    assert np.isnan(nights["slp67x"].covariates["age"])


def test_checksums_are_physionets(data_dir):
    lines = (data_dir / "slpdb/SHA256SUMS.txt").read_text().splitlines()
    assert len(_published_checksums()) == 18 * 4
    assert _published_checksums().items() <= {tuple(line.split()[::-1]) for line in lines}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server with two made-up records, and a `fetch` that goes only there."""
    served = tmp_path / "served"
    served.mkdir()
    for name in ("slp03", "slp04"):
        header = f"{name} 1 250 15000\n{name}.dat 16 200 16 0 0 0 0 ECG\n# 50 M 80\n"
        (served / f"{name}.hea").write_text(header)
        np.full(15_000, 100, "<i2").tofile(served / f"{name}.dat")
        write = partial(_import_wfdb().wrann, name, write_dir=str(served))
        write("ecg", np.arange(100, 15_000, 250), ["N"] * 60)
        write("st", np.array([1, 7500]), ['"'] * 2, aux_note=["W", "2 OA"])
    checksums = {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in served.iterdir()}
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            super().do_GET()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=served)) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        url, cache = f"http://127.0.0.1:{server.server_port}", tmp_path / "cache/slpdb"
        options = {"records": ["slp03"], "checksums": checksums, "progress": False}
        fetch = partial(fetch_slpdb, cache, base_url=url, **options)
        yield SimpleNamespace(fetch=fetch, served=served, cache=cache, requests=requests)
        server.shutdown()
        thread.join()


def test_fetch_gets_only_what_is_asked_and_only_once(mirror, capfd):
    (night,) = mirror.fetch()
    assert (night.hypnogram.stages.tolist(), len(night.beats)) == (["W", "N2"], 60)
    assert mirror.requests == ["/slp03.hea", "/slp03.st", "/slp03.ecg"]
    (night,) = mirror.fetch(signals=True)
    assert (night.signals["ecg"].samples == 0.5).all()
    assert not mirror.fetch()[0].signals
    assert mirror.requests[3:] == ["/slp03.dat"]
    assert capfd.readouterr() == ("", "")


def test_fetch_shows_progress(mirror, capfd):
    assert len(mirror.fetch(records=["slp03", "slp04"], signals=True, progress=True)) == 2
    assert "8/8" in capfd.readouterr().err


def test_a_damaged_copy_is_fetched_again(mirror):
    mirror.fetch()
    (mirror.cache / "slp03.st").write_bytes(b"damaged")
    assert mirror.fetch()[0].hypnogram.stages.tolist() == ["W", "N2"]
    assert mirror.requests[3:] == ["/slp03.st"]


def test_a_wrong_or_missing_download_is_an_error_and_is_not_kept(mirror):
    with pytest.raises(InputError, match=r"slp03\.hea.*SHA256"):
        mirror.fetch(checksums=None)
    (mirror.served / "slp03.hea").unlink()
    with pytest.raises(InputError, match=r"slp03\.hea.*404"):
        mirror.fetch()
    assert not list(mirror.cache.iterdir())


def test_the_published_checksums_accept_the_real_files(mirror, data_dir):
    for path in (data_dir / "slpdb").glob("slp67x.*"):
        shutil.copy(path, mirror.served)
    assert mirror.fetch(records="slp67x", checksums=None)[0].duration == 4620


def test_bad_records_and_folders(mirror, tmp_path):
    with pytest.raises(InputError, match=r"'slp99' is not known.*slp01a"):
        mirror.fetch(records=["slp03", "slp99"])
    assert not mirror.requests
    with pytest.raises(InputError, match="no slpdb record"):
        load_slpdb(tmp_path)
    (mirror.served / "slp04.st").unlink()
    with pytest.raises(InputError, match=r"slp04.*stages='st'"):
        load_slpdb(mirror.served)
