"""Find every estimator of the package, for the batteries that test them all."""

import importlib
import inspect
import pkgutil
import re

from sklearn.base import BaseEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import cardiosleep as cs
from cardiosleep.core._base import EpochsInputMixin

# Signal steps whose output other steps read, in the order that they run.
UPSTREAM = [
    ("QRSDetector", {}),
    ("RRCleaner", {}),
    ("HeartRateDeriver", {}),
    ("RRResampler", {}),
    ("EDRDeriver", {}),
    ("RespirationFilter", {}),
    ("BreathDetector", {"source": "effort"}),
    ("BreathDetector", {"source": "airflow"}),
    ("PulseDetector", {}),
    ("EEGConditioner", {}),
]


def discover():
    found = {}
    for info in pkgutil.walk_packages(cs.__path__, "cardiosleep."):
        for name, cls in inspect.getmembers(importlib.import_module(info.name), inspect.isclass):
            # Base classes have no fit, or live in core or in a module named _base.
            ours = re.match(r"cardiosleep\.(?!core|\w+\._base$)", cls.__module__)
            if ours and issubclass(cls, BaseEstimator) and hasattr(cls, "fit") and name[0] != "_":
                found[name] = cls
    return dict(sorted(found.items()))


CLASSES = discover()
ON_EPOCHS = [name for name, cls in CLASSES.items() if issubclass(cls, EpochsInputMixin)]
ON_TABLES = [name for name in CLASSES if name not in ON_EPOCHS]


def build(name):
    """Return an instance with the defaults, and a small inner estimator where one is required."""
    cls = CLASSES[name]
    parameters = inspect.signature(cls).parameters
    arguments = {"random_state": 0} if "random_state" in parameters else {}
    for key, parameter in parameters.items():
        if parameter.default is not parameter.empty:
            continue
        if name in ON_TABLES:
            arguments[key] = LogisticRegression()
        elif key in ("estimator", "estimators"):
            steps = build("HRVFeatures"), SimpleImputer(), StandardScaler(), LogisticRegression()
            arguments[key] = make_pipeline(*steps)
            if key == "estimators":
                arguments[key] = [arguments[key]]
        else:
            arguments[key] = build("HRVFeatures")
    return cls(**arguments)
