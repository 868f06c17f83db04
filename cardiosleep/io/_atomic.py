"""Outputs that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cardiosleep.core import InputError

from ._files import PathLike, as_path


@contextmanager
def atomic_write(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a temporary path to write to, which takes the place of `path` if the block succeeds.

    The temporary path has the same suffix, for writers that choose a format by it.

    Parameters
    ----------
    path : path-like
        The output. Its folder must exist.
    inputs : iterable of path-like, default=()
        Files that the output must not replace, under any name.
    """
    path = as_path(path)
    try:
        _check_target(path, inputs)
        if path.exists() and not path.is_file():
            yield path  # a pipe or a device must be written to, never replaced
            return
        target = path.resolve()
        temporary = target.with_name(f".{secrets.token_hex(8)}.partial{path.suffix}")
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        raise InputError(
            f"{path}: It cannot be written ({error.strerror or error}). Choose a folder that "
            "exists, is writable and has room."
        ) from None


def _check_target(path: Path, inputs: Iterable[PathLike]) -> None:
    if path.is_dir():
        raise InputError(f"{path}: It is a folder. Give the name of the file to write.")
    if path.exists() and any(p.exists() and p.samefile(path) for p in map(as_path, inputs)):
        raise InputError(f"{path}: The output would replace an input. Choose another name.")
