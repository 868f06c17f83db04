"""What a model file may contain, judged from its schema before any object is built."""

import gc
import io
import math
from collections.abc import Iterable, Iterator
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.lib import format as npy
from sklearn.base import BaseEstimator
from sklearn.model_selection import BaseCrossValidator

import cardiosleep
from cardiosleep.core import Estimator, InputError

from ._model_archive import Members, damaged

Node = dict[str, Any]

_KNOWN = "cardiosleep.", "sklearn."
# Plain data that fitted estimators of ours hold and skops does not list, with the only way in
# which each may be built. skops itself would also let a file call a name that is trusted.
_HELD = {
    "numpy.dtype": "DTypeNode",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer": "ObjectNode",
}
# skops trusts these, but with input="filename" they open the files that their input names.
_OPEN_FILES = "sklearn.feature_extraction.text."
# A signal can hold a loader, which reads a path of the file's choosing.
_NEVER = (
    "cardiosleep.core.Signal",
    "cardiosleep.core.Recording",
    "cardiosleep.core.Epochs",
    "cardiosleep.io.",
)


def nodes(schema: Any) -> Iterator[Node]:
    """Yield every object that a skops schema describes."""
    stack = [schema]
    while stack:
        item = stack.pop()
        if isinstance(item, dict):
            if isinstance(item.get("__loader__"), str):
                yield item
            stack.extend(item.values())
        elif isinstance(item, list):
            stack.extend(item)


def type_name(node: Node) -> str:
    """Return the import path of a node's type."""
    return f"{node['__module__']}.{node['__class__']}"


def trusted_names(trusted: Iterable[Any] | None) -> set[str]:
    """Return the import paths of what a caller trusts."""
    items = [trusted] if isinstance(trusted, str) or callable(trusted) else trusted or []
    if isinstance(items, Iterable):
        items = list(items)
        if all(isinstance(item, str) or hasattr(item, "__qualname__") for item in items):
            return {i if isinstance(i, str) else f"{i.__module__}.{i.__name__}" for i in items}
    raise InputError(f"trusted must list classes, functions or their names, not {trusted!r:.60}.")


def admit(schema: Node, unknown: Iterable[str], trusted: set[str]) -> list[str]:
    """Return the names to pass to skops as trusted, or refuse the file.

    `unknown` holds the names in the file that skops does not trust by itself.
    """
    ways: dict[str, set[str]] = {}
    for node in nodes(schema):
        ways.setdefault(type_name(node), set()).add(node["__loader__"])
    names = {*unknown, *(name for name in ways if name.startswith(_OPEN_FILES))}
    if never := sorted(name for name in names if name.startswith(_NEVER)):
        raise InputError(
            f"The model holds {', '.join(never)}. A model file never holds recordings or anything "
            "that reads them, whatever trusted= says. Keep them out of the estimator."
        )
    refused = sorted(name for name in names - trusted if ways.get(name) != {_way_to_build(name)})
    if refused:
        search = type_name(schema).startswith("sklearn.model_selection.")
        remedy = "Store the search's best_estimator_ alone, or if" if search else "If"
        if any(name.startswith("cardiosleep.") and not _find(name) for name in refused):
            remedy = "A later cardiosleep may know them. Otherwise, if"
        raise InputError(
            f"The model holds types that are not trusted: {', '.join(refused)}. {remedy} you "
            f"trust them and the model's source, pass trusted={sorted({*refused, *trusted})} to "
            "save_model and load_model."
        )
    return sorted(names)


def _find(name: str) -> Any:
    """Return what a public package of ours has under this path, importing nothing else."""
    package, _, attribute = name.rpartition(".")
    top, _, inner = package.partition(".")
    if top != "cardiosleep" or inner not in cardiosleep._PACKAGES:
        return None
    return vars(import_module(package)).get(attribute)


def _way_to_build(name: str) -> str | None:
    found = _find(name)
    if isinstance(found, type) and issubclass(found, Estimator | BaseCrossValidator):
        return "ObjectNode"
    return _HELD.get(name)


def check_arrays(schema: Node, members: Members) -> None:
    """Require that building the arrays takes no more memory than the file has bytes for."""
    owners: dict[str, Any] = {}
    for node in nodes(schema):
        if "file" not in node:
            continue
        # skops reads a member once for each identity that refers to it.
        if not node["__id__"] or owners.setdefault(node["file"], node["__id__"]) != node["__id__"]:
            raise damaged("several objects claim one part")
        if node["__loader__"] == "NdArrayNode":
            _check_array(node, members[node["file"]])


def _check_array(node: Node, content: bytes) -> None:
    file = io.BytesIO(content)
    short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise damaged("an array holds a pickle")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(content):
        raise damaged(f"an array claims the shape {shape}, more than its bytes fill")
    # These two, given a number, allocate that many bytes.
    if type_name(node) in ("numpy.void", "numpy.bytes_") and not np.issubdtype(dtype, np.flexible):
        raise damaged("a value is not of the type it claims")


def omit_caches(schema: Node) -> None:
    """Leave cache folders out of what is saved: they belong to one machine."""
    plain = {"__class__": "str", "__module__": "builtins", "__loader__": "JsonNode"}
    for node in nodes(schema):
        if node["__loader__"] == "ObjectNode" and type_name(node).startswith(_KNOWN):
            state = node.get("content", {}).get("content")
            if isinstance(state, dict) and "memory" in state:
                state["memory"] = {**plain, "content": "null", "is_json": True}


def disarm(model: Any) -> None:
    """Take the cache folders from a loaded model, as it would unpickle what it finds in them.

    This works on the objects, because a schema can spell one attribute in many ways.
    """
    estimators = _estimators(model)
    for estimator in estimators:
        if "memory" in vars(estimator):
            vars(estimator)["memory"] = None
    for estimator in estimators:
        state, cls = vars(estimator), type(estimator)
        if isinstance(estimator, Estimator) and any(
            isinstance(getattr(cls, name, None), FunctionType) for name in state
        ):
            raise damaged(f"it replaces a method of {cls.__name__}")
        grids = [state.get("param_grid"), state.get("param_distributions")]
        pairs = (p for item in _reachable(grids) if isinstance(item, dict) for p in item.items())
        if any(str(key).split("__")[-1] == "memory" and value is not None for key, value in pairs):
            raise InputError("The model searches over cache folders. Store its best_estimator_.")


def _estimators(model: Any) -> list[BaseEstimator]:
    found = [item for item in _reachable(model) if isinstance(item, BaseEstimator)]
    return [item for item in found if type(item).__module__.startswith(_KNOWN)]


def _reachable(root: Any) -> Iterator[Any]:
    """Yield all the data that an object holds, without calling any method of it."""
    stack, seen = [root], {}
    while stack:
        item = stack.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType | np.ufunc):
            continue
        seen[id(item)] = item
        yield item
        stack.extend(gc.get_referents(item))
        if isinstance(item, np.ndarray) and item.dtype == object:
            stack.extend(np.asarray(item).flat)
