"""Keeps the results of a large cohort out of memory.

A pipeline takes every night through one step before the next, so all their beats and derived
signals exist at once: several megabytes a night. Past a budget, those arrays move to a temporary
file and come back as read-only maps of it, which take memory only while they are read.
"""

import mmap
import os
import tempfile
import threading
import weakref
from typing import IO

import numpy as np

_SEGMENT_BYTES = 1 << 28
ALIGNMENT = 64


class _Segment:
    """A file without a name, which vanishes with the last array that lies in it."""

    def __init__(self, n_bytes: int) -> None:
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self.file.truncate(n_bytes)
        self.map = map_file(self.file)
        self.used = 0

    def store(self, array: np.ndarray) -> np.ndarray:
        # Written through the file, where a full disk is an error, and not the map, where it kills.
        self.file.seek(self.used)
        if self.file.write(np.ascontiguousarray(array).data) != array.nbytes:
            raise OSError("The temporary folder is full.")
        stored = np.frombuffer(self.map, array.dtype, array.size, self.used).reshape(array.shape)
        self.used += -(-array.nbytes // ALIGNMENT) * ALIGNMENT
        return stored


_maps: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()
_lock = threading.RLock()
_current: _Segment | None = None


def map_file(file: IO[bytes]) -> mmap.mmap:
    """Return a read-only map of a whole file, whose memory `release_pages` gives back."""
    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with _lock:
        _maps.add(mapped)
    return mapped


def spill(array: np.ndarray) -> np.ndarray:
    """Return an equal, read-only array that lies on disk, or the same one if there is no room."""
    global _current
    if not array.size:
        return array
    with _lock:
        try:
            if _current is None or _current.used + array.nbytes > len(_current.map):
                _current = _Segment(max(_SEGMENT_BYTES, array.nbytes))
            return _current.store(array)
        except OSError:
            return array


def release_pages() -> None:
    """Give back the memory of spilled arrays that were read. They stay valid."""
    if hasattr(mmap, "MADV_DONTNEED"):
        with _lock:
            for mapped in _maps:
                mapped.madvise(mmap.MADV_DONTNEED)


def close_segment() -> None:
    """Write no more to the current file, so that it can vanish."""
    global _current
    _current = None


if hasattr(os, "register_at_fork"):  # or parent and child would write over each other
    os.register_at_fork(after_in_child=close_segment)
