"""save_model, load_model and model_info, on good files and on bad ones."""

import io
import json
import pickle
import struct
import zipfile

import joblib
import numpy as np
import pytest
import skops.io
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import BaseEstimator
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

import cardiosleep as cs
from cardiosleep.classifiers import SoftmaxClassifier, SVMClassifier
from cardiosleep.core import InputWarning, _storage
from cardiosleep.features import CachedFeatures, HRVFeatures
from cardiosleep.io import _model_archive as archive
from cardiosleep.io._model_file import load_model, model_info, save_model
from cardiosleep.io._model_trust import nodes

X, Y = np.arange(8.0)[:, None], ["W"] * 4 + ["R"] * 4


class Mine(BaseEstimator):
    built = 0

    def fit(self, X=None, y=None):
        self.value_ = 3
        return self

    def __setstate__(self, state):
        Mine.built += 1
        super().__setstate__(state)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.skops"


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "model.skops"
    save_model(make_pipeline(StandardScaler(), SVMClassifier()).fit(X, Y), path)
    return path


def parts(path):
    return archive.unseal(io.BytesIO(path.read_bytes()))


def write_unchecked(value, good, path):
    """Write a well-formed file that save_model would have refused."""
    path.write_bytes(
        archive.seal(parts(good)[0], archive.unpack(io.BytesIO(skops.io.dumps(value))))
    )


def rewrite_schema(source, path, change):
    info, members = parts(source)
    schema = json.loads(members["schema.json"])
    change(schema)
    path.write_bytes(archive.seal(info, members | {"schema.json": json.dumps(schema).encode()}))


def test_the_bundled_stager_survives(path):
    stager, night = cs.load_stager(3), cs.datasets.simulate_night(0.1, channels="beats")
    save_model(stager, path)
    assert load_model(path).stage(night) == stager.stage(night)
    assert {"ecg", "beats"} <= set(model_info(path)["channels"][0])
    assert model_info(path)["classes"] == ["NREM", "R", "W"]


def test_the_description_needs_no_loading(good, monkeypatch):
    monkeypatch.delattr(skops.io, "loads")
    info = model_info(good)
    assert (info["format"], info["model"]) == (_storage.FORMAT_VERSION, "sklearn.pipeline.Pipeline")
    assert info["versions"]["numpy"] == np.__version__
    assert info["versions"]["cardiosleep"] == cs.__version__


def test_a_foreign_type_needs_trust_to_save_and_to_load(path):
    model, name = Mine().fit(), f"{Mine.__module__}.Mine"
    with pytest.raises(cs.InputError, match=rf"model.skops.*trusted=\['{name}'\]"):
        save_model(model, path)
    assert not path.exists()
    save_model(model, path, trusted=[Mine])
    before = Mine.built
    with pytest.raises(cs.InputError, match=rf"trusted=\['{name}'\]"):
        load_model(path)
    assert Mine.built == before
    assert load_model(path, trusted=name).value_ == 3
    with pytest.raises(cs.InputError, match="trusted must list"):
        load_model(path, trusted=True)


def test_a_search_points_to_its_best_estimator(path):
    search = GridSearchCV(SVMClassifier(), {"C": [1, 2]}, cv=2).fit(X, Y)
    with pytest.raises(cs.InputError, match="best_estimator_") as refusal:
        save_model(search, path)
    names = json.loads(str(refusal.value).split("trusted=")[1].split(" to ")[0].replace("'", '"'))
    save_model(search, path, trusted=names)
    assert load_model(path, trusted=names).predict(X).tolist() == Y


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "model.skops", "an estimator and then a path"),
        (SVMClassifier, "not fitted"),
        (lambda: FunctionTransformer(lambda x: x), "not trusted.*lambda"),
        (lambda: FunctionTransformer(kw_args={"a": (n for n in [1])}), "cannot store"),
        (lambda: FunctionTransformer(kw_args={False: 1, True: 2}), "alters a value"),
        (lambda: DecisionTreeClassifier().fit(X, Y), "not trusted.*Tree"),
    ],
)
def test_what_would_not_load_is_not_saved(make, message, path):
    path.write_bytes(b"old")
    with pytest.raises(cs.InputError, match=message):
        save_model(make(), path)
    assert [(p.name, p.read_bytes()) for p in path.parent.iterdir()] == [(path.name, b"old")]


def test_a_trusted_function_must_be_importable(path):
    function = lambda x: x  # noqa: E731
    with pytest.raises(cs.InputError, match="importable by name"):
        save_model(FunctionTransformer(function), path, trusted=[function])


@pytest.mark.parametrize(
    "value", [print, cs.load_stager, SVMClassifier, CountVectorizer(input="filename")]
)
def test_functions_classes_and_file_readers_are_refused(value, good, path):
    write_unchecked(FunctionTransformer(kw_args={"a": value}), good, path)
    with pytest.raises(cs.InputError, match=f"not trusted.*{getattr(value, '__name__', 'Count')}"):
        load_model(path)


def test_recordings_and_loaders_are_refused_even_if_trusted(good, path, tmp_path):
    cs.io.write_edf(cs.Recording.from_arrays(spo2=([97, 96] * 30, 1)), tmp_path / "a.edf")
    night = cs.read_recording(tmp_path / "a.edf")
    signal = night.signals["spo2"]
    for value in (night, cs.Epochs(night), signal, signal._as_reference(), signal._load):
        write_unchecked(FunctionTransformer(kw_args={"a": value}), good, path)
        for trusted in (None, skops.io.get_untrusted_types(file=path)):
            with pytest.raises(cs.InputError, match="never holds recordings"):
                load_model(path, trusted=trusted)


def test_no_cache_folder_is_saved_or_loaded(good, path, tmp_path):
    folder = str(tmp_path / "cache")
    model = make_pipeline(CachedFeatures(HRVFeatures(), memory=folder), memory=folder)
    write_unchecked(model, good, path)
    loaded = load_model(path)
    assert (loaded.memory, loaded[0].memory) == (None, None)
    save_model(model.set_params(memory=joblib.Memory(folder)), path)
    assert b"cache\\" not in parts(path)[1]["schema.json"]
    assert model[0].memory == folder
    write_unchecked(GridSearchCV(model[0], {"memory": [folder]}), good, path)
    with pytest.raises(cs.InputError, match="cache folders"):
        load_model(path)


def test_a_file_cannot_replace_a_method(good, path):
    step = HRVFeatures()
    step._check_params = list
    write_unchecked(step, good, path)
    with pytest.raises(cs.InputError, match="replaces a method of HRVFeatures"):
        load_model(path)


@pytest.mark.parametrize("compress", [None, 0, "zlib", "gzip", "bz2", "xz", "lzma"])
def test_a_pickle_is_not_opened(compress, path):
    if compress is None:
        path.write_bytes(pickle.dumps(Mine().fit(), protocol=0))
    else:
        joblib.dump(Mine().fit(), path, compress=compress)
    before = Mine.built
    with pytest.raises(cs.InputError, match=r"model.skops: It looks like a pickle"):
        load_model(path)
    assert Mine.built == before


def test_other_files_are_told_apart(path, tmp_path):
    contents = {
        "not a model file": b"onset,stage",
        "cut short": b"",
        "plain skops file": skops.io.dumps(SVMClassifier()),
        "archive, but not a model": archive.pack({"a.txt": b"a"}),
        "description cannot be read": archive.pack({archive.MANIFEST: b"[1]"}),
        "format 99.*Upgrade": archive.pack({archive.MANIFEST: b'{"format": 99}'}),
    }
    for read in (load_model, model_info):
        for message, content in contents.items():
            path.write_bytes(content)
            with pytest.raises(cs.InputError, match=f"model.skops: .*{message}"):
                read(path)
        with pytest.raises(cs.InputError, match="not a file"):
            read(tmp_path)
        with pytest.raises(cs.InputError, match="cannot be read"):
            read(tmp_path / "absent")


def test_an_edit_fails_the_checksum(good, path):
    members = archive.unpack(io.BytesIO(good.read_bytes()))
    for name, content in members.items():
        edited = content.replace(b"Pipeline", b"Pipelime") if "json" in name else content + b"\0"
        path.write_bytes(archive.pack(members | {name: edited}))
        with pytest.raises(cs.InputError, match="checksum"):
            load_model(path)


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_damage_is_refused_or_harmless(good, place, bit):
    content, path = bytearray(good.read_bytes()), good.with_name("damaged.skops")
    at = int(place * len(content))
    path.write_bytes(content[:at])
    with pytest.raises(cs.InputError, match="cut short"):
        load_model(path)
    content[at] ^= 1 << bit
    path.write_bytes(content)
    try:
        load_model(path)
    except cs.InputError:
        return
    assert parts(path) == parts(good)


def test_a_claimed_size_is_refused_before_unpacking(good, path, monkeypatch):
    content = bytearray(good.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 4_000_000_000)
    path.write_bytes(content)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(cs.InputError, match=r"claims 4,000,\d+,\d+ bytes"):
        load_model(path)


def test_an_array_cannot_claim_more_than_its_bytes(good, path):
    info, members = parts(good)
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(header, claim)
    name = next(name for name in members if name.endswith(".npy"))
    path.write_bytes(archive.seal(info, members | {name: header.getvalue()}))
    with pytest.raises(cs.InputError, match="claims the shape"):
        load_model(path)

    def share(schema):
        for node in nodes(schema):
            if "file" in node:
                node["file"] = name

    rewrite_schema(good, path, share)
    with pytest.raises(cs.InputError, match="several objects claim one part"):
        load_model(path)


def test_an_unknown_estimator_of_ours_suggests_a_later_release(path):
    save_model(HRVFeatures(), path)
    rewrite_schema(path, path, lambda schema: schema.update(__class__="FutureFeatures"))
    with pytest.raises(cs.InputError, match=r"FutureFeatures.*later cardiosleep"):
        load_model(path)


def test_a_model_file_is_migrated(good, monkeypatch):
    change = {"cardiosleep.classifiers.SVMClassifier": lambda state: state | {"C": 7}}
    monkeypatch.setattr(_storage, "MIGRATIONS", {_storage.FORMAT_VERSION: change})
    monkeypatch.setattr(_storage, "FORMAT_VERSION", _storage.FORMAT_VERSION + 1)
    assert load_model(good)[-1].C == 7


def test_another_scikit_learn_warns_once_and_only_where_it_matters(good, path, monkeypatch):
    save_model(make_pipeline(SoftmaxClassifier()).fit(X, Y), path)
    major, minor, *_ = model_info(good)["versions"]["scikit-learn"].split(".")
    for version in (f"{major}.{minor}.99", "99.0.0"):
        monkeypatch.setattr("sklearn.__version__", version)
        monkeypatch.setattr("sklearn.base.__version__", version)
        load_model(path)  # a warning would be an error
        if version != "99.0.0":
            load_model(good)
    with pytest.warns(InputWarning, match=r"99.0.0.*SVC, StandardScaler") as caught:
        assert load_model(good).predict(X).tolist() == Y
    assert len(caught) == 1
