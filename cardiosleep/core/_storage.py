"""What keeps pickles loadable: a format version, migrations, and import paths that do not move."""

import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ._errors import InputError

State = dict[str, Any]

FORMAT_VERSION = 1
_VERSION_KEY = "_cardiosleep_format"

# By format, then by a class's public path: what turns its state into that of the next format.
# Subclasses inherit an entry, and a class without one keeps its state.
MIGRATIONS: dict[int, dict[str, Callable[[State], State]]] = {}

# Private parts that pickles refer to: by package, the name they are stored under and where they
# are now. The names on the left never change.
STORED_PARTS = {
    "cardiosleep.io": {
        "StoredEDFColumn": "_edf._Column",
        "StoredEDFLoader": "_edf._Loader",
        "StoredJoinLoader": "_join._Loader",
        "StoredSourceFile": "_files.SourceFile",
        "StoredWFDBLoader": "_wfdb._Loader",
        "StoredWFDBSegment": "_wfdb._Segment",
        "stored_load_scaled": "_channels._load_scaled",
        "stored_load_mne": "_mne._load",
        "stored_load_table": "_recording_table._spread",
    },
    "cardiosleep.metrics": {
        "stored_efficiency_miss": "_scorers._efficiency_miss",
        "stored_total": "_scorers._total",
    },
}
# The packages whose exported functions end up in pickles, inside scorers.
_STORED_FUNCTIONS = ("cardiosleep.metrics",)


def check_format(version: Any) -> int:
    """Return a stored format version, refusing one from a later release."""
    if type(version) is not int or version < 1:
        raise InputError(f"The stored format is {version!r:.40}, so it is damaged. Copy it again.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This object was stored in format {version}, and this cardiosleep reads formats up "
            f"to {FORMAT_VERSION}. Upgrade cardiosleep."
        )
    return version


def stamp(state: State) -> State:
    """Return a pickle state with the format version added."""
    return {**state, _VERSION_KEY: FORMAT_VERSION}


def unstamp(state: State) -> State:
    """Return a pickle state without its format version, refusing one from a later release."""
    state = dict(state)
    check_format(state.pop(_VERSION_KEY, FORMAT_VERSION))
    return state


def migrate(cls: type, state: State) -> State:
    """Return a stamped state of this class, brought up to the current format."""
    stored = check_format(state.get(_VERSION_KEY, 1))
    state = unstamp(state)
    for version in range(stored, FORMAT_VERSION):
        for base in reversed(cls.__mro__):
            if change := MIGRATIONS.get(version, {}).get(f"{base.__module__}.{base.__name__}"):
                state = change(state)
    return stamp(state)


def publish(package: str) -> None:
    """Make pickles name a package's classes by the package, and carry the format version."""
    module = sys.modules[package]
    kinds = (type, FunctionType) if package in _STORED_FUNCTIONS else (type,)
    for name in module.__all__:
        exported = getattr(module, name)
        if isinstance(exported, kinds) and exported.__module__.startswith(f"{package}._"):
            exported.__module__ = package
            _add_version(exported)
    for name, place in STORED_PARTS.get(package, {}).items():
        private, _, attribute = place.rpartition(".")
        if part := getattr(sys.modules.get(f"{package}.{private}"), attribute, None):
            part.__module__, part.__name__, part.__qualname__ = package, name, name
            setattr(module, name, part)
            _add_version(part)
    # A private estimator can sit inside a fitted one. It keeps its name, but loses its file's.
    for name, inner in list(sys.modules.items()):
        if not name.startswith(f"{package}._"):
            continue
        for part in filter(_is_private_estimator, list(vars(inner).values())):
            if part.__module__ == name and vars(module).setdefault(part.__name__, part) is part:
                part.__module__ = package


def _is_private_estimator(part: Any) -> bool:
    stamped = isinstance(part, type) and hasattr(getattr(part, "__setstate__", None), "migrates")
    return stamped and part.__name__.startswith("_") and hasattr(part, "get_params")


def _add_version(cls: Any) -> None:
    """Make a class migrate its state on loading, and stamp it unless it has its own way."""
    if not isinstance(cls, type) or issubclass(cls, tuple | BaseException):
        return
    restore = getattr(cls, "__setstate__", None)
    if hasattr(restore, "migrates"):
        return

    def __getstate__(self: Any) -> State:
        return stamp(vars(self))

    def __setstate__(self: Any, state: State) -> None:
        state = migrate(type(self), state)
        if restore is None:
            vars(self).update(unstamp(state))
        else:
            restore(self, state)

    __setstate__.migrates = True  # type: ignore[attr-defined]
    cls.__setstate__ = __setstate__  # type: ignore[attr-defined]
    if restore is None:
        cls.__getstate__ = __getstate__  # type: ignore[method-assign, assignment]


class Immutable:
    """A value whose attributes are set once, and which is rebuilt from its arguments on loading.

    The stored state is the constructor's keywords, so private attributes are free to change.
    """

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: {name!r} cannot be set.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: {name!r} cannot be deleted.")

    def __getstate__(self) -> dict[str, Any]:
        return stamp(self._arguments())

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **unstamp(state))
