"""What keeps pickles loadable: a format version, and import paths that do not move."""

import sys
from typing import Any

from ._errors import InputError

FORMAT_VERSION = 1
_VERSION_KEY = "_cardiosleep_format"


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickle state with the format version added."""
    return {**state, _VERSION_KEY: FORMAT_VERSION}


def unstamp(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickle state without its format version, refusing one from a later release."""
    state = dict(state)
    version = state.pop(_VERSION_KEY, FORMAT_VERSION)
    if version > FORMAT_VERSION:
        raise InputError(
            f"This object was stored in format {version}, and this cardiosleep reads formats up "
            f"to {FORMAT_VERSION}. Upgrade cardiosleep."
        )
    return state


def publish(package: str) -> None:
    """Make pickles name a package's exported classes by the package, not by a private module."""
    module = sys.modules[package]
    for name in module.__all__:
        exported = getattr(module, name)
        if isinstance(exported, type) and exported.__module__.startswith(f"{package}._"):
            exported.__module__ = package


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
