"""Model files, which load without running code from the file."""

import io
import json
import platform
import warnings
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from sklearn.base import BaseEstimator
from sklearn.exceptions import InconsistentVersionWarning, NotFittedError
from sklearn.utils.validation import check_is_fitted

import cardiosleep
from cardiosleep.core import InputError, InputWarning, _storage

from ._atomic import atomic_write
from ._files import PathLike, as_path, naming
from ._model_archive import SCHEMA, Members, pack, read_archive, seal, unpack, unseal
from ._model_channels import needed_channels, needed_covariates, optional_channels
from ._model_trust import admit, check_arrays, disarm, nodes, omit_caches, trusted_names, type_name

_LIBRARIES = "scikit-learn", "numpy", "scipy", "skops"
# These only hold other estimators, and learn nothing themselves.
_CONTAINERS = "sklearn.pipeline.Pipeline", "sklearn.pipeline.FeatureUnion"


def save_model(model: Any, path: PathLike, *, trusted: Iterable[Any] | None = None) -> None:
    """Write a fitted estimator to a file that `load_model` opens without running code from it.

    The file is loaded and compared with the model first, and appears whole or not at all.

    Parameters
    ----------
    model : estimator
        A fitted `SleepStager`, pipeline or any other estimator.
    path : path-like
        The file to write. The usual suffix is ``.skops``.
    trusted : list of classes, functions or their names, optional
        Further types that the model holds. `load_model` will need the same list.

    Examples
    --------
    >>> import tempfile
    >>> from cardiosleep.classifiers import SVMClassifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(SVMClassifier().fit([[0], [1]], ["W", "R"]), f"{folder}/svm.skops")
    ...     model = load_model(f"{folder}/svm.skops")
    >>> model.predict([[0.1]]).tolist()
    ['W']
    """
    if not isinstance(model, BaseEstimator):
        raise InputError(
            f"save_model takes an estimator and then a path, not a {type(model).__name__}. Store "
            "recordings and results with pickle or joblib."
        )
    path, names = as_path(path), trusted_names(trusted)
    with naming(path):
        try:
            check_is_fitted(model)
        except NotFittedError:
            raise InputError(f"The {type(model).__name__} is not fitted. Call fit first.") from None
        members = _dump(model)
        content = seal(_describe(model), members)
        again = _dump(_build(*unseal(io.BytesIO(content)), names))
        if _content(again) != _content(members):
            raise InputError(
                "The model would not load as it is: skops alters a value in it, such as a dict "
                "with True and False for keys. Use strings or integers, or store it with joblib."
            )
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)


def load_model(path: PathLike, *, trusted: Iterable[Any] | None = None) -> Any:
    """Return the estimator that `save_model` wrote, running no code from the file.

    Parameters
    ----------
    path : path-like
        The model file. A pickle is refused.
    trusted : list of classes, functions or their names, optional
        Types to admit besides cardiosleep's estimators and those that skops trusts. The file can
        call what is listed with arguments of its own, so list only what you know to be harmless.

    Warns
    -----
    InputWarning
        Once, if the model holds estimators that another release of scikit-learn fitted.
    """
    path, names = as_path(path), trusted_names(trusted)
    with naming(path):
        info, members = read_archive(path)
        model = _build(info, members, names)
    _warn_of_release(path, info, members)
    return model


def model_info(path: PathLike) -> dict[str, Any]:
    """Return what a model file says of itself, after checking it but without loading the model.

    Parameters
    ----------
    path : path-like
        The model file.

    Returns
    -------
    dict
        ``"format"``; ``"model"``, the class; ``"versions"`` of Python and the libraries;
        ``"classes"``, or None for a transformer; ``"covariates"``; and ``"channels"``, a list of
        needs, each a list of kinds of which one is enough. ``[["ecg", "beats"], ["effort"]]``
        asks for effort, and for an ECG or beats. It is None if a step does not tell what it reads.
        ``"optional_channels"`` are those that a stager learnt from, but can do without.
    """
    path = as_path(path)
    with naming(path):
        return read_archive(path)[0]


def _describe(model: Any) -> dict[str, Any]:
    classes = getattr(model, "classes_", None)
    plain = isinstance(classes, np.ndarray) and all(
        isinstance(label, str | int | float) for label in classes.tolist()
    )
    return {
        "format": _storage.FORMAT_VERSION,
        "model": f"{type(model).__module__}.{type(model).__name__}",
        "versions": {
            "cardiosleep": cardiosleep.__version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "channels": needed_channels(model),
        "optional_channels": optional_channels(model),
        "covariates": needed_covariates(model),
        "classes": np.asarray(classes).tolist() if plain else None,
    }


def _dump(model: Any) -> Members:
    import skops.io

    try:
        content = skops.io.dumps(model)
    except Exception as error:  # the state of any object is asked for, and may raise anything
        raise InputError(
            f"The model holds something that skops cannot store ({error!r:.200}). Take it out, or "
            "store the model with joblib."
        ) from error
    members = unpack(io.BytesIO(content))
    schema = json.loads(members[SCHEMA])
    omit_caches(schema)
    return {**members, SCHEMA: json.dumps(schema).encode()}


def _content(members: Members) -> Any:
    """Return what is stored, without the memory addresses that skops names things by."""
    schema = json.loads(members[SCHEMA])
    for node in nodes(schema):
        node.pop("__id__", None)
        if "file" in node:
            node["file"] = members[node["file"]]
    for node in reversed(list(nodes(schema))):
        if node["__loader__"] == "SetNode":
            node["content"].sort(key=repr)
    return schema


def _build(info: dict[str, Any], members: Members, trusted: set[str]) -> Any:
    import skops.io

    try:
        schema = json.loads(members[SCHEMA])
        check_arrays(schema, members)
        content = pack(members)
        names = admit(schema, skops.io.get_untrusted_types(data=content), trusted)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)
            model = skops.io.loads(content, trusted=names)
        disarm(model)
    except InputError:
        raise
    except Exception as error:  # skops passes on whatever a type raises while it is rebuilt
        versions = ", ".join(f"{name} {version}" for name, version in info["versions"].items())
        raise InputError(
            f"The model cannot be rebuilt from its file ({error!r:.200}). It needs {versions:.200} "
            "or compatible releases, and its own classes and functions must be importable by name."
        ) from error
    if not isinstance(model, BaseEstimator):
        raise InputError(f"It holds a {type(model).__name__}, not a model. Check the path.")
    return model


def _warn_of_release(path: Path, info: dict[str, Any], members: Members) -> None:
    saved = str(info["versions"].get("scikit-learn"))
    if saved.split(".")[:2] == sklearn.__version__.split(".")[:2]:
        return
    theirs = {
        node["__class__"]
        for node in nodes(json.loads(members[SCHEMA]))
        if type_name(node).startswith("sklearn.") and type_name(node) not in _CONTAINERS
    }
    if theirs:
        warnings.warn(
            f"{path}: It was saved with scikit-learn {saved}, and this is {sklearn.__version__}, "
            f"which does not promise the same results from its {', '.join(sorted(theirs))}. Check "
            f"the model on a night you know, fit it again, or install scikit-learn {saved}.",
            InputWarning,
            stacklevel=3,
        )
