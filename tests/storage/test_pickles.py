"""Plain pickle and joblib: round trips, stable paths, the format version and migrations."""

import pickle
import pkgutil
import re
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import cardiosleep as cs
from cardiosleep.classifiers import SVMClassifier
from cardiosleep.core import _storage, clear_cache
from cardiosleep.features import HRVFeatures
from cardiosleep.metrics._scorers import _SCORERS
from cardiosleep.model_selection import GappedBlockKFold, TimeBlockKFold


@pytest.fixture(params=["pickle", "joblib"])
def trip(request, tmp_path):
    def through_joblib(value):
        joblib.dump(value, tmp_path / "value.joblib", compress=1)
        return joblib.load(tmp_path / "value.joblib")

    return through_joblib if request.param == "joblib" else lambda x: pickle.loads(pickle.dumps(x))


def study_result():
    tables = {"summary": pd.DataFrame({"kappa": [0.5]}, index=["svm"])}
    return cs.studies.StudyResult("example", "unbiased", False, ("Made up.",), tables)


def test_the_scan_sees_a_private_path(private_paths):
    assert private_paths([_storage.stamp]) == ["cardiosleep.core._storage.stamp"]


def test_values_survive(trip, writer, private_paths):
    values = writer.make_values() | {"result": study_result()}
    again = trip(values)
    assert again["recording"].fingerprint == values["recording"].fingerprint
    assert again["hypnogram"] == values["hypnogram"]
    assert again["epochs"].starts.tolist() == [60, -30]
    assert str(again["result"]) == str(values["result"])
    assert list(map(vars, again["splitters"])) == list(map(vars, values["splitters"]))
    assert not private_paths(values)


def test_every_scorer_and_measure_has_a_public_path(private_paths):
    measures = [getattr(cs.metrics, name) for name in cs.metrics.__all__]
    assert not private_paths([_SCORERS, measures])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_every_estimator_survives_joblib(writer, tmp_path):
    folder = writer.FIXTURES / f"format{_storage.FORMAT_VERSION}"
    models = [joblib.load(path)[-1] for path in sorted(folder.glob("models/*.pkl.gz"))]
    joblib.dump(models, tmp_path / "models.joblib")
    again = joblib.load(tmp_path / "models.joblib")
    assert len(again) > 40
    for first, second in zip(models, again, strict=True):
        assert (repr(first), vars(first).keys()) == (repr(second), vars(second).keys())


def test_a_search_survives(trip, private_paths):
    stages = ["W", "N3"] * 9
    night = cs.datasets.simulate_night(0.15, channels="beats", stages=stages)
    data = cs.datasets.make_dataset(night)
    search = GridSearchCV(
        make_pipeline(HRVFeatures(["mean"]), SVMClassifier()),
        {"svmclassifier__C": [1, 10]},
        scoring=cs.metrics.get_scorer("total_accuracy"),
        cv=TimeBlockKFold(2),
    ).fit(data.data, data.target)
    assert trip(search).score(data.data, data.target) == search.score(data.data, data.target)
    assert not private_paths(search)


@pytest.mark.parametrize("form", ["edf", "wfdb"])
@pytest.mark.parametrize("unit", ["mV", "uV"])
def test_epochs_of_a_file_name_its_loader_by_a_public_path(form, unit, tmp_path, private_paths):
    samples = np.sin(np.arange(6000) / 9) * (1000 if unit == "uV" else 1)
    if form == "edf":
        import edfio

        signal = edfio.EdfSignal(samples, 100, label="ECG", physical_dimension=unit)
        edfio.Edf([signal]).write(path := tmp_path / "a.edf")
    else:
        import wfdb

        wfdb.wrsamp("a", 100, [unit], ["ECG"], samples[:, None], fmt=["16"], write_dir=tmp_path)
        path = tmp_path / "a.hea"
    epochs = cs.Epochs(cs.read_recording(path))
    assert not private_paths(epochs)
    stored = pickle.dumps(epochs)
    assert len(stored) < samples.nbytes / 10
    clear_cache()
    found = pickle.loads(stored).recordings[0].signals["ecg"].samples
    np.testing.assert_allclose(found, np.sin(np.arange(6000) / 9), atol=1e-3)


def test_a_private_estimator_is_not_named_by_its_file(private_paths):
    found, stack = [], [cs.staging.SleepStager, cs.core.Estimator]
    while stack:
        found.append(cls := stack.pop())
        stack += cls.__subclasses__()
    private = [cls for cls in found if cls.__name__[0] == "_" and "cardiosleep" in cls.__module__]
    assert private
    assert not private_paths(private)


def test_every_loader_of_a_reader_is_a_stored_part():
    loaders = set()
    for path in Path(cs.io.__file__).parent.glob("_*.py"):
        source = path.read_text(encoding="utf-8")
        names = re.findall(r"load\b.*\bpartial\((\w+)", source)
        names += re.findall(r"^class (\w*Loader)", source, re.M)
        loaders |= {f"{path.stem}.{name}" for name in names}
    assert "_edf._Loader" in loaders
    assert loaders <= set(_storage.STORED_PARTS["cardiosleep.io"].values())


def test_every_stored_part_is_where_the_table_says():
    for package, parts in _storage.STORED_PARTS.items():
        for name, place in parts.items():
            part = pkgutil.resolve_name(f"{package}.{place}")
            assert (part.__module__, part.__qualname__) == (package, name)


def test_everything_refuses_a_later_format(writer, monkeypatch):
    values = writer.make_values()
    things = [values[name] for name in ("recording", "hypnogram", "epochs")]
    for thing in [*things, *values["splitters"], study_result(), HRVFeatures(), SVMClassifier()]:
        with monkeypatch.context() as patch:
            patch.setattr(_storage, "FORMAT_VERSION", 99)
            assert thing.__getstate__()["_cardiosleep_format"] == 99
            stored = pickle.dumps(thing)
        with pytest.raises(cs.InputError, match=r"format 99.*Upgrade"):
            pickle.loads(stored)


@pytest.mark.parametrize("version", ["1", None, 0, True])
def test_a_format_that_is_no_version_is_refused(version):
    with pytest.raises(cs.InputError, match="damaged"):
        HRVFeatures().__setstate__({"_cardiosleep_format": version})


def test_migrations_run_once_each_in_order_and_reach_subclasses(monkeypatch):
    now = _storage.FORMAT_VERSION
    old = pickle.dumps(
        [GappedBlockKFold(3), SVMClassifier(C=3), cs.Hypnogram(["W"]), HRVFeatures()]
    )
    splitter, svm = (
        "cardiosleep.model_selection.TimeBlockKFold",
        "cardiosleep.classifiers.SVMClassifier",
    )
    migrations = {
        now: {
            splitter: lambda state: state | {"n_splits": state["n_splits"] + 1},
            svm: lambda state: state | {"C": state["C"] + 1},
            "cardiosleep.core.Hypnogram": lambda state: state | {"onset": state["onset"] + 30},
        },
        now + 1: {svm: lambda state: state | {"C": state["C"] * 10}},
    }
    monkeypatch.setattr(_storage, "MIGRATIONS", migrations)
    monkeypatch.setattr(_storage, "FORMAT_VERSION", now + 2)
    once = pickle.loads(old)
    for folds, model, hypnogram, untouched in (once, pickle.loads(pickle.dumps(once))):
        assert (folds.n_splits, model.C, hypnogram.onset) == (4, 40, 30)
        assert vars(untouched) == vars(HRVFeatures())
