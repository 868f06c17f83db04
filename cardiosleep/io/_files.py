"""Input files: their identity, and errors that name them."""

import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from cardiosleep.core import InputError, InputWarning

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Return a path with ``~`` expanded, refusing what is not one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected a path, not {path!r:.60}. Pass a string or a Path.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~name.edf"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before each `InputError`, and turn the system's errors into one."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{path}: It cannot be read ({error.strerror or error}). Check the path and its "
            "permissions."
        ) from None


def warn_of_loss(path: Path, note: str) -> str:
    """Warn that part of a file could not be used, and return the note for the recording."""
    warnings.warn(f"{path}: {note}", InputWarning, stacklevel=2)
    return note


def decode(raw: bytes) -> str:
    """Decode UTF-16 that has a byte order mark, UTF-8, or failing those Latin-1."""
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and raw[error.start] in b"\xc2\xc3":
            return raw[: error.start].decode("utf-8-sig")  # a field's width cut a letter in two
        return raw.decode("latin-1")


@dataclass(frozen=True)
class SourceFile:
    """A file as it was when first read, so that a later change is noticed."""

    path: Path
    size: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> "SourceFile":
        """Describe a regular file."""
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("It is not a file. Give the path of one recording.")
        return cls(path.resolve(), status.st_size, status.st_mtime_ns)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Require the same file before and after a read, and name it in any error."""
        self.check()
        with naming(self.path):
            yield
        self.check()

    def check(self) -> None:
        """Require that the file is as it was."""
        with naming(self.path):
            if not self.path.exists():
                raise InputError(
                    "The file was moved or removed before its signals were loaded. Put it back, "
                    "or read it again from its new place."
                )
            if SourceFile.of(self.path) != self:
                raise InputError("The file has changed since it was opened. Read it again.")
