"""What estimators have learnt, as plain arrays that need no pickle.

The arrays are numbered, and one more, ``layout``, holds JSON that says where each belongs. No class
is named in it: the estimators come from the recipe, and get only their fitted attributes back.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import FeatureUnion, Pipeline

from cardiosleep.core import Estimator, FeatureStep, InputError


def dump_state(estimators: Sequence[Any]) -> dict[str, np.ndarray]:
    """Return the fitted attributes of our own estimators, also inside pipelines and unions.

    Single-precision arrays, which are network weights, are stored in half precision.
    """
    arrays: dict[str, np.ndarray] = {}
    layout = json.dumps(_describe(list(estimators), arrays))
    return {"layout": np.frombuffer(layout.encode(), dtype=np.uint8), **arrays}


def restore_state(estimators: Sequence[Any], arrays: Mapping[str, np.ndarray]) -> list[Any]:
    """Return fitted copies of the unfitted estimators whose state `dump_state` gave."""
    return _build(json.loads(arrays["layout"].tobytes()), list(estimators), arrays)


def _parts(estimator: Any) -> list[Any]:
    named = estimator.steps if isinstance(estimator, Pipeline) else estimator.transformer_list
    return [part for _, part in named]


def _describe(value: Any, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    if isinstance(value, FeatureStep):
        return {"columns": value.get_feature_names_out().tolist()}
    if isinstance(value, Pipeline | FeatureUnion):
        return {"parts": [_describe(part, arrays) for part in _parts(value)]}
    if isinstance(value, Estimator):
        fitted = {name: item for name, item in vars(value).items() if name.endswith("_")}
        return {"fitted": {name: _describe(item, arrays) for name, item in fitted.items()}}
    if isinstance(value, BaseEstimator):
        raise TypeError(f"{type(value).__name__} is not ours, so its state may change with time.")
    if isinstance(value, list | tuple):
        return {"items": [_describe(item, arrays) for item in value]}
    if isinstance(value, np.ndarray):
        name, half = str(len(arrays)), value.dtype == np.float32
        arrays[name] = value.astype(
            np.float16 if half else str if value.dtype == object else value.dtype
        )
        return {"array": name}
    return {"value": value.item() if isinstance(value, np.generic) else value}


def _build(node: dict[str, Any], unfitted: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Rebuild a value. An estimator is a copy of `unfitted`, its counterpart in the recipe."""
    if "value" in node:
        return node["value"]
    if "array" in node:
        array = arrays[node["array"]]
        return array.astype(np.float32 if array.dtype == np.float16 else array.dtype)
    if "items" in node:
        items = node["items"]
        models = unfitted if isinstance(unfitted, list | tuple) else [unfitted] * len(items)
        _require(len(models) == len(items))
        return [_build(item, model, arrays) for item, model in zip(items, models, strict=True)]
    _require(isinstance(unfitted, BaseEstimator))
    return _fill(node, clone(unfitted), arrays)


def _fill(node: dict[str, Any], estimator: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if "columns" in node:
        _require(isinstance(estimator, FeatureStep))
        _require(estimator.get_feature_names_out().tolist() == node["columns"])
    elif "parts" in node:
        _require(isinstance(estimator, Pipeline | FeatureUnion))
        _require(len(_parts(estimator)) == len(node["parts"]))
        for inner, part in zip(node["parts"], _parts(estimator), strict=True):
            _fill(inner, part, arrays)
    else:
        _require(isinstance(estimator, Estimator) and not isinstance(estimator, FeatureStep))
        for name, inner in node["fitted"].items():
            # `features_` is a fitted copy of `features`, and `estimators_` of `estimator(s)`.
            given = getattr(estimator, name[:-1], getattr(estimator, name[:-2], None))
            setattr(estimator, name, _build(inner, given, arrays))
    return estimator


def _require(matches: bool) -> None:
    if not matches:
        raise InputError("The bundled model was made for other features. Reinstall cardiosleep.")
