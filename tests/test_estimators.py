"""One battery for every estimator that discovery finds.

Estimators on tables get scikit-learn's checks. Those check almost nothing on estimators that take
epochs, which get the five invariants of docs/concepts.md instead.
"""

import functools
import importlib
import inspect
import io
import itertools
import pickle
import re

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks

import cardiosleep as cs
from cardiosleep.core import FeatureStep, SignalStep, _cache, clear_cache
from cardiosleep.core._keys import parameter_key

from ._discovery import CLASSES, ON_EPOCHS, ON_TABLES, UPSTREAM, build

GAP_S = (600, 1800)


def with_gap(night):
    start, stop = GAP_S
    signals = {
        kind: cs.Signal(np.where((s.times >= start) & (s.times < stop), np.nan, s.samples), s.rate)
        for kind, s in night.signals.items()
    }
    return night.replace(signals=signals)


@functools.cache
def simulated(gap=False):
    nights = [
        cs.datasets.simulate_night(hours=0.7, subject=f"s{seed}", random_state=seed)
        for seed in range(2)
    ]
    return [(with_gap(night) if gap else night).replace(events={}) for night in nights]


@functools.cache
def dataset(name, gap=False):
    """Return simulated nights as they reach this estimator in a pipeline."""
    nights = simulated(gap)
    for upstream, parameters in itertools.takewhile(lambda step: step[0] != name, UPSTREAM):
        nights = build(upstream).set_params(**parameters).fit_transform(nights)
    return cs.datasets.make_dataset(nights, stages=5)


@functools.cache
def fitted(name):
    data = dataset(name)
    return build(name).fit(data.data, data.target)


def outputs(estimator, epochs):
    """Return all that an estimator gives, as arrays with one row for each epoch."""
    if is_classifier(estimator):
        methods = [m for m in ("predict", "predict_proba") if hasattr(estimator, m)]
        return [getattr(estimator, method)(epochs) for method in methods]
    result = estimator.transform(epochs)
    if not isinstance(result, cs.Epochs):
        return [result]
    content = np.array([night.fingerprint for night in result.recordings])
    return [content[result.recording_index], result.starts, result.stops]


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        if a.dtype.kind == "f":
            np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-12)
        else:
            np.testing.assert_array_equal(a, b)


def test_discovery_finds_each_kind():
    assert {"QRSDetector", "EpochSegmenter", "HRVFeatures", "SleepStager"} <= set(ON_EPOCHS)
    assert {"ELMClassifier", "SVMClassifier"} <= set(ON_TABLES)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks([build(name) for name in ON_TABLES])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", CLASSES)
class TestEveryEstimator:
    def test_is_exported_and_pickles_under_its_public_path(self, name):
        package = CLASSES[name].__module__
        assert "._" not in package
        assert name in importlib.import_module(package).__all__
        assert "_cardiosleep_format" in build(name).__getstate__()

    def test_documents_its_parameters_and_has_an_example(self, name):
        doc = inspect.getdoc(CLASSES[name])
        section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w[\w ]*\n-+\n|\Z)", doc, re.S)
        entries = re.findall(r"^(\w[\w, ]*) :", section[1], re.M) if section else []
        documented = {part.strip() for entry in entries for part in entry.split(",")}
        assert documented == set(inspect.signature(CLASSES[name]).parameters)
        assert ">>>" in doc

    def test_constructor_only_stores(self, name):
        markers = {key: object() for key in inspect.signature(CLASSES[name]).parameters}
        assert vars(CLASSES[name](**markers)) == markers

    def test_clone_and_set_params(self, name):
        estimator = build(name)
        copy = clone(estimator)
        assert copy is not estimator
        assert parameter_key(copy) == parameter_key(estimator)
        markers = {key: object() for key in estimator.get_params(deep=False)}
        assert copy.set_params(**markers).get_params(deep=False) == markers


@pytest.mark.parametrize("name", ON_EPOCHS)
class TestEstimatorOnEpochs:
    def test_1_a_row_does_not_depend_on_the_others(self, name):
        estimator, X = fitted(name), dataset(name).data
        whole = outputs(estimator, X)
        for rows in (np.random.default_rng(0).integers(len(X), size=9), [len(X) - 1]):
            clear_cache()
            assert_same(outputs(estimator, X[rows]), [output[rows] for output in whole])

    def test_2_the_hypnogram_is_not_read(self, name):
        data = dataset(name)
        expected = outputs(fitted(name), data.data)
        wrong = [night.replace(hypnogram=["R"] * 20) for night in data.data.recordings]
        X = cs.Epochs(wrong)
        clear_cache()
        assert_same(outputs(build(name).fit(X, data.target), X), expected)

    def test_3_a_night_is_worked_on_once(self, name, monkeypatch):
        data, calls = dataset(name), []
        for cls in CLASSES.values():
            for method in ("_process", "_extract"):
                if method in vars(cls):
                    monkeypatch.setattr(cls, method, counted(vars(cls)[method], calls))
        clear_cache()
        for _ in range(2):
            calls.clear()
            for fold in (slice(0, None, 2), slice(1, None, 2)):
                outputs(build(name).fit(data.data[fold], data.target[fold]), data.data)
            assert len(calls) == len(set(calls))
        assert not calls

    def test_3_the_cache_changes_no_result(self, name, monkeypatch):
        estimator, X = fitted(name), dataset(name).data
        for output in outputs(estimator, X):
            if output.dtype.kind == "f":
                output[:] = -1
        cached = outputs(estimator, X)
        clear_cache()
        monkeypatch.setattr(_cache.RESULTS, "max_bytes", 0)
        assert_same(outputs(estimator, X), cached)

    def test_4_the_pickle_is_small_and_holds_no_recording(self, name):
        class Watcher(pickle.Pickler):
            def persistent_id(self, value):
                assert not isinstance(
                    value, cs.Recording | cs.Signal | cs.Events | cs.Epochs | _cache.Cache
                )

        estimator, X = fitted(name), dataset(name).data
        expected = outputs(estimator, X)
        file = io.BytesIO()
        Watcher(file).dump(estimator)
        assert file.tell() < (1_000_000 if is_classifier(estimator) else 5_000)
        clear_cache()
        assert_same(outputs(pickle.loads(file.getvalue()), X), expected)

    def test_5_nothing_is_made_up_in_a_gap(self, name):
        estimator, X = fitted(name), dataset(name, gap=True).data
        start, stop = GAP_S
        middle = np.abs(X.onsets - (start + stop) / 2) <= 30
        if isinstance(estimator, SignalStep):
            night = estimator.transform(X).recordings[0]
            for events in night.events.values():
                assert not ((events.times > start + 1) & (events.times < stop - 1)).any()
                assert not (events.intervals > stop - start - 2).any()
            for signal in night.signals.values():
                inside = (signal.times > start + 1) & (signal.times < stop - 1)
                assert np.isnan(signal.samples[inside]).all()
        elif isinstance(estimator, FeatureStep):
            table = estimator.transform(X)
            assert not np.isinf(table).any()
            # A column that the gap leaves unchanged, such as the time, measures no signal.
            unchanged = table == estimator.transform(dataset(name).data)
            names = estimator.get_feature_names_out()
            measured = [not re.search("quality|coverage", column) for column in names]
            assert (np.isnan(table) | unchanged.all(axis=0))[middle][:, measured].all()
        elif hasattr(estimator, "stage"):
            assert set(estimator.stage(X.recordings[0]).at(X.onsets[middle])) == {"?"}
        else:
            assert not any(np.isinf(o).any() for o in outputs(estimator, X) if o.dtype.kind == "f")

    def test_takes_a_recording_or_a_list(self, name):
        estimator, X = fitted(name), dataset(name).data
        night = X.recordings[0]
        if isinstance(estimator, SignalStep):
            expected = estimator.transform(X).recordings[0]
            assert estimator.transform(night).fingerprint == expected.fingerprint
            assert estimator.transform([night])[0].hypnogram == night.hypnogram
        else:
            expected = outputs(estimator, X[X.recording_index == 0])
            assert_same(outputs(estimator, night), expected)
            assert_same(outputs(estimator, [night]), expected)

    def test_refuses_a_table(self, name):
        assert not get_tags(build(name)).input_tags.two_d_array
        with pytest.raises(cs.InputError, match="Recording"):
            build(name).fit(np.zeros((4, 2)), ["W", "R", "W", "R"])


@pytest.mark.parametrize("name", [n for n in ON_EPOCHS if issubclass(CLASSES[n], FeatureStep)])
def test_feature_names_are_unique_and_reach_pandas(name):
    X = dataset(name).data.with_window(300)
    frame = build(name).set_output(transform="pandas").fit_transform(X)
    assert frame.columns.is_unique
    assert list(frame.columns) == list(fitted(name).get_feature_names_out())
    assert frame.notna().any().all()
    np.testing.assert_array_equal(frame, fitted(name).transform(X))


def counted(method, calls):
    def wrapper(self, recording, *night):
        windows = [(epochs.window, len(epochs)) for epochs in night]
        calls.append((parameter_key(self), recording.fingerprint, *windows))
        return method(self, recording, *night)

    return wrapper
