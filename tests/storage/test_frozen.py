"""What earlier versions stored must load, and give the same answers."""

import gzip
import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

import cardiosleep as cs
from cardiosleep.core import _storage
from cardiosleep.io._model_file import load_model, model_info

FIXTURES = Path(__file__).parent / "fixtures"
FOLDERS = sorted(FIXTURES.glob("format*"))
MODELS = sorted(FIXTURES.glob("format*/models/*.skops"))
every_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)

# Under another scikit-learn the answers must hold all the same.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    "ignore:.*It was saved with scikit-learn:cardiosleep.core.InputWarning",
)


def unpickle(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


def assert_close(found, expected, name):
    assert found.shape == expected.shape, name
    if expected.dtype.kind != "f":
        np.testing.assert_array_equal(found, expected, err_msg=name)
    elif name.endswith(".times"):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4, err_msg=name)
    else:
        # Sums in float32 differ between processors, so the error is judged by a column's size.
        size = np.nan_to_num(np.abs(expected), posinf=0).max(axis=0, initial=1e-6)
        np.testing.assert_allclose(found / size, expected / size, rtol=0, atol=1e-4, err_msg=name)


def test_every_format_has_a_small_folder(writer):
    versions = range(1, _storage.FORMAT_VERSION + 1)
    assert {folder.name for folder in FOLDERS} == {f"format{n}" for n in versions}
    for folder in FOLDERS:
        assert sum(path.stat().st_size for path in folder.rglob("*.*")) < writer.MAX_BYTES


def test_every_estimator_has_a_fixture(writer):
    frozen = FIXTURES.glob(f"format{_storage.FORMAT_VERSION}/models/*.skops")
    missing = set(writer.battery.CLASSES) - {path.stem for path in frozen}
    assert not missing, "Run python tests/storage/write_fixtures.py --add"


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_frozen_model_gives_its_frozen_outputs(path, writer, private_paths):
    folder = path.parents[1]
    assert folder.name == f"format{model_info(path)['format']}"
    night = writer.read_night(folder)
    with np.load(path.with_suffix(".npz")) as arrays:
        expected = dict(arrays)
    assert any(values.size for values in expected.values())
    for model in (load_model(path), unpickle(path.with_suffix(".pkl.gz"))):
        found = writer.outputs(model, night)
        for name, values in expected.items():
            assert_close(found[name], values, name)
        assert not private_paths(model)


@every_folder
def test_frozen_values(folder, writer):
    stored, now = unpickle(folder / "values.pkl.gz"), writer.make_values()
    assert stored["hypnogram"] == stored["recording"].hypnogram == now["hypnogram"]
    assert stored["recording"].fingerprint == now["recording"].fingerprint
    assert stored["epochs"].recordings[0].fingerprint == now["recording"].fingerprint
    assert stored["epochs"].starts.tolist() == [60, -30]
    for splitter in stored["splitters"]:
        assert vars(splitter).keys() == vars(type(splitter)()).keys()
    X, y = [[0]] * 4, ["W", "R", "R", "R"]
    model = DummyClassifier().fit(X, y)
    assert stored["scorers"]["ccr"](model, X, y) == 0.5
    for name, scorer in stored["scorers"].items():
        assert scorer(model, X, y) == cs.metrics.get_scorer(name)(model, X, y)


@every_folder
def test_frozen_hypnogram_files(folder, writer):
    expected = writer.make_hypnogram()
    for suffix in (".csv", ".tsv"):
        assert cs.read_hypnogram(folder / f"hypnogram{suffix}") == expected
    edf = cs.read_hypnogram(folder / "hypnogram.edf")
    assert (edf.stages.tolist(), edf.start_time) == (expected.stages.tolist(), writer.START)


@every_folder
def test_the_paths_of_stored_parts_still_resolve(folder):
    for path in json.loads((folder / "paths.json").read_text()):
        assert callable(pkgutil.resolve_name(path))


def test_the_script_replaces_nothing_without_its_flag(writer, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FIXTURES", tmp_path)
    monkeypatch.setattr(writer, "_write_models", lambda folder, names: wanted.extend(names))
    kept = tmp_path / f"format{_storage.FORMAT_VERSION}" / "models" / "HRVFeatures.skops"
    kept.parent.mkdir(parents=True)
    kept.write_bytes(b"old")
    wanted = []
    with pytest.raises(SystemExit, match="frozen"):
        writer.main([])
    writer.main(["--add"])
    assert kept.read_bytes() == b"old"
    assert set(writer.battery.CLASSES) - set(wanted) == {"HRVFeatures"}
