"""Freeze small models, fitted on simulated nights, that every later version must reproduce.

    python tests/storage/write_fixtures.py          a new format's folder
    python tests/storage/write_fixtures.py --add    only the estimators that have no fixture yet

--overwrite replaces the current format's folder, and is for a format that was never released.
"""

import argparse
import gzip
import importlib
import inspect
import itertools
import json
import pickle
import shutil
import sys
import tempfile
import warnings
from datetime import datetime
from pathlib import Path
from unittest import mock

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import cardiosleep as cs
from cardiosleep.core import _storage
from cardiosleep.io._model_file import save_model

FIXTURES = Path(__file__).parent / "fixtures"
MAX_BYTES = 2_500_000  # half of it is the bundled stager inside PersonalStager
START = datetime(2020, 1, 1, 23, 58, 30)
STAGES = ["W", "N1", "N2", "N3", "R"]
SCORERS = ["ccr", "kappa", "total_accuracy", "neg_sleep_efficiency_error"]
# Settings that store other parts than the defaults do, by "<class>-<what>".
VARIANTS = {"SleepStager-heart_rate": {"source": "heart_rate", "channels": ()}}


def _import_battery():
    sys.path.insert(0, str(Path(__file__).parents[2]))
    return importlib.import_module("tests.test_estimators")


battery = _import_battery()


def read_night(folder):
    """Return the input of a folder's models, from plain arrays."""
    with np.load(folder / "night.npz") as arrays:
        kinds = [name for name in arrays if "." not in name]
        signals = {
            kind: (arrays[kind] * arrays[f"{kind}.step"], float(arrays[f"{kind}.rate"]))
            for kind in kinds
        }
    covariates = json.loads((folder / "covariates.json").read_text())
    return cs.Recording.from_arrays(**signals, covariates=covariates)


def outputs(model, night):
    """Return by name all that a pipeline gives. Of a signal step, that is a sample of its work."""
    if is_classifier(model):
        methods = "predict", "predict_proba", "decision_function"
        found = {name: getattr(model, name)(night) for name in methods if hasattr(model, name)}
        if hasattr(model[-1], "stage"):
            found["stage"] = model[-1].stage(model[:-1].transform(night)).stages
        return {name: x.astype(str) if x.dtype == object else x for name, x in found.items()}
    result = model.transform(night)
    if isinstance(result, cs.Epochs):
        return {"starts": result.starts, "stops": result.stops}
    if not isinstance(result, cs.Recording):
        return {"table": result, "names": model[-1].get_feature_names_out().astype(str)}
    before = model[:-1].transform(night) if len(model) > 1 else night
    found = {}
    for kind, signal in result.signals.items():
        if signal is not before.signals.get(kind):
            found[kind] = signal.samples
    for kind, events in result.events.items():
        if events is not before.events.get(kind):
            found |= {f"{kind}.times": events.times, f"{kind}.intervals": events.intervals}
            found |= {f"{kind}.{name}": values for name, values in events.values.items()}
    return {name: values[:: len(values) // 100 + 1] for name, values in found.items()}


def make_hypnogram():
    probabilities = np.vstack([np.eye(5) * 0.5 + 0.1, np.full(5, np.nan)])
    return cs.Hypnogram(
        [*STAGES, "?"],
        start_time=START,
        classes=STAGES,
        probabilities=probabilities,
        quality=[1, 1, 0.75, 1, 0.5, 0],
    )


def make_values():
    """Return the objects that are not estimators. The tests compare with these, so none changes."""
    night = cs.Recording.from_arrays(
        spo2=([97.0] * 90 + [np.nan] * 10 + [94.0] * 80, 1),
        beats=np.arange(0.5, 180, 0.75),
        hypnogram=make_hypnogram(),
        subject="s1",
        name="night 1",
        start_time=START,
        covariates={"age": 50},
    )
    splitters = [getattr(cs.model_selection, name) for name in cs.model_selection.__all__]
    return {
        "recording": night,
        "hypnogram": make_hypnogram(),
        "epochs": cs.Epochs(night, window=90, align="end")[[4, 1]],
        "splitters": [cls() for cls in splitters if inspect.isclass(cls)],
        "scorers": {name: cs.metrics.get_scorer(name) for name in SCORERS},
    }


def _pipeline(fixture):
    name = fixture.partition("-")[0]
    upstream = itertools.takewhile(lambda step: step[0] != name, battery.UPSTREAM)
    steps = [battery.build(step).set_params(**parameters) for step, parameters in upstream]
    estimator = battery.build(name).set_params(**VARIANTS.get(fixture, {}))
    if name in battery.ON_TABLES:
        features = cs.features.HRVFeatures(["mean", "sdnn", "rmssd"])
        steps = [*steps[:2], features, SimpleImputer(), StandardScaler()]
    elif isinstance(estimator, cs.core.FeatureStep):
        steps.append(cs.preprocessing.EpochSegmenter(window=300))
    small = {"n_hidden": 8, "max_iter": 30}
    estimator.set_params(**{k: v for k, v in small.items() if k in estimator.get_params()})
    return make_pipeline(*steps, estimator)


def _small_networks():
    """Shrink every network as it is fitted, also one that another estimator makes for itself."""
    cls = cs.classifiers.TemporalConvClassifier
    fit, sizes = cls.fit, {"n_channels": 4, "n_blocks": 2, "n_networks": 2}
    return mock.patch.object(
        cls, "fit", lambda self, *a, **k: fit(self.set_params(**sizes), *a, **k)
    )


def _simulate(seed, epochs_per_stage):
    stages = np.repeat(STAGES, epochs_per_stage)
    night = cs.datasets.simulate_night(
        len(stages) / 120, ecg_rate_hz=125, stages=stages, subject=f"s{seed}", random_state=seed
    )
    return night.replace(events={})


def _write_pickle(value, path):
    path.write_bytes(gzip.compress(pickle.dumps(value, protocol=4), mtime=0))


def _write_inputs(folder):
    night, arrays = _simulate(9, 4), {}
    (folder / "covariates.json").write_text(json.dumps(dict(night.covariates)) + "\n")
    for kind, signal in night.signals.items():
        step = np.nanmax(np.abs(signal.samples)) / 500
        samples = np.round(signal.samples / step).astype(np.int16)
        if kind == "ecg":
            samples[int(200 * signal.rate) : int(210 * signal.rate)] = 0  # an artefact to find
        arrays |= {kind: samples, f"{kind}.step": step, f"{kind}.rate": signal.rate}
    np.savez_compressed(folder / "night.npz", **arrays)
    _write_pickle(make_values(), folder / "values.pkl.gz")
    for suffix in (".csv", ".tsv", ".edf"):
        cs.io.write_hypnogram(make_hypnogram(), folder / f"hypnogram{suffix}")
    parts = [
        f"{package}.{name}" for package, names in _storage.STORED_PARTS.items() for name in names
    ]
    (folder / "paths.json").write_text(json.dumps(parts, indent=2) + "\n")


def _write_models(folder, names):
    night = read_night(folder)
    data = cs.datasets.make_dataset([_simulate(seed, 12) for seed in range(2)], stages=5)
    for name in names:
        with _small_networks(), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = _pipeline(name).fit(data.data, data.target)
        np.savez_compressed(folder / "models" / f"{name}.npz", **outputs(model, night))
        _write_pickle(model, folder / "models" / f"{name}.pkl.gz")
        save_model(model, folder / "models" / f"{name}.skops")


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--add", action="store_true")
    mode.add_argument("--overwrite", action="store_true")
    options = parser.parse_args(arguments)
    folder = FIXTURES / f"format{_storage.FORMAT_VERSION}"
    if folder.exists() and not (options.add or options.overwrite):
        sys.exit(f"{folder} is frozen. Pass --add for new estimators, or --overwrite.")
    with tempfile.TemporaryDirectory() as temporary:
        new = Path(temporary) / folder.name
        if options.add and folder.exists():
            shutil.copytree(folder, new)
        else:
            (new / "models").mkdir(parents=True)
            _write_inputs(new)
        frozen = {path.stem for path in new.glob("models/*.skops")}
        _write_models(new, [name for name in [*battery.CLASSES, *VARIANTS] if name not in frozen])
        size = sum(path.stat().st_size for path in new.rglob("*.*"))
        if size > MAX_BYTES:
            sys.exit(f"The fixtures would take {size:,} bytes. Make the models smaller.")
        if options.overwrite:
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(new, folder, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
