"""Results that a process shares with its joblib workers, through a private temporary folder.

Without it, each worker of a parallel search would process every night, and the refit would do so
again. A worker locks an entry while it computes it, so the workers divide the nights. The system
frees the lock of one that dies. The folder's owner only reads, and so pays nothing on serial work.
"""

import atexit
import contextlib
import multiprocessing
import os
import pickle
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib.externals.loky.backend import resource_tracker

from ._keys import digest

# A class of anyone else's can be redefined under the same name, which is all that an entry records.
_KNOWN_PACKAGES = ("builtins", "cardiosleep", "numpy", "sklearn")
_BLOCK_BYTES = 4096


class Folder(NamedTuple):
    """Where the processes meet, who made it, and how many bytes of results it may hold."""

    path: Path
    owner: int
    max_bytes: float

    @property
    def is_ours(self) -> bool:
        """Whether this process made it."""
        return self.owner == os.getpid()


_folder: Folder | None = None


def open_folder(max_bytes: float) -> Folder | None:
    """Return this process's folder, or None in a worker and where files have no `flock`."""
    global _folder
    if os.name != "posix" or multiprocessing.parent_process() is not None:
        return None
    if _folder is None or not _folder.is_ours or not _folder.path.is_dir():
        _folder = Folder(Path(tempfile.mkdtemp(prefix="cardiosleep-")), os.getpid(), max_bytes)
        resource_tracker.register(str(_folder.path), "folder")  # removes it if we are killed
        atexit.register(_close, _folder)
    _folder = _folder._replace(max_bytes=max_bytes)
    return _folder


def _close(folder: Folder) -> None:
    if folder.is_ours:
        shutil.rmtree(folder.path, ignore_errors=True)
        resource_tracker.unregister(str(folder.path), "folder")


def join_folder(folder: Folder) -> None:
    """Make this worker share its results in its parent's folder."""
    global _folder
    _folder = folder


def clear_shared() -> None:
    """Forget what this process's workers have shared."""
    if _folder is not None and _folder.is_ours:
        _empty(_folder)


def _empty(folder: Folder) -> None:
    for path in folder.path.glob("result*"):
        path.unlink(missing_ok=True)


class Entry(NamedTuple):
    """The place of one result."""

    folder: Folder
    path: Path

    def fetch(self, compute: Callable[[], Any], wait: bool) -> Any:
        """Return the stored result or compute it, or None if another worker is at it."""
        import fcntl

        writes = not self.folder.is_ours
        try:
            file = self.path.open("a+b" if writes else "rb", buffering=0)
        except OSError:
            return compute()
        with file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return None
            except OSError:  # a file system without locks
                return compute()
            file.seek(0)
            # An entry is empty when new, and cut short after a full disk or a killed worker.
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                return pickle.loads(file.read())
            result = compute()
            if writes:
                with contextlib.suppress(OSError):
                    content = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
                    file.truncate(0)
                    file.write(content)
                    self._count(len(content))
            return result

    def _count(self, n_bytes: int) -> None:
        # One byte for each block in use: appending is atomic, so the tally needs no lock.
        with (self.folder.path / "results.tally").open("ab", buffering=0) as tally:
            tally.write(bytes(-(-n_bytes // _BLOCK_BYTES)))
            if tally.tell() * _BLOCK_BYTES > self.folder.max_bytes:
                _empty(self.folder)


def find_entry(key: Any) -> Entry | None:
    """Return the place of the result with this cache key, or None if it is not shared."""
    if _folder is None or not _folder.max_bytes or not _means_the_same_everywhere(key):
        return None
    return Entry(_folder, _folder.path / f"result-{digest(key)}")


def _means_the_same_everywhere(key: Any) -> bool:
    if isinstance(key, tuple):
        return all(map(_means_the_same_everywhere, key))
    if isinstance(key, type):
        return key.__module__.partition(".")[0] in _KNOWN_PACKAGES
    return key is None or isinstance(key, str | int | float | np.number | np.bool_)
