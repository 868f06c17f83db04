"""Keys for the caches, from content and parameters."""

from collections.abc import Hashable, Mapping
from typing import Any

import joblib
import numpy as np
import xxhash


def digest(*parts: Any) -> str:
    """Hash arrays by their content and anything else by its `repr`."""
    state = xxhash.xxh3_128()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype.str}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).data)
        else:
            state.update(f"{part!r};".encode())
    return state.hexdigest()


def parameter_key(value: Any) -> tuple[Any, ...]:
    """Return a key that is equal for parameters, or unfitted estimators, that act the same."""
    if value is None or isinstance(value, str | int | float):
        return type(value), value
    if hasattr(value, "get_params") and not isinstance(value, type):
        parameters = value.get_params(deep=False)
        for name in ("n_jobs", "memory"):
            parameters.pop(name, None)
        return type(value), parameter_key(parameters)
    if isinstance(value, Mapping):
        return dict, tuple((name, parameter_key(item)) for name, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(parameter_key(item) for item in value)
    if isinstance(value, np.ndarray):
        return np.ndarray, value.dtype.str, parameter_key(value.tolist())
    if isinstance(value, Hashable):
        return type(value), value
    return type(value), joblib.hash(value)
