"""Bounded caches, keyed on content and parameters."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from ._checks import check_number
from ._shared import clear_shared
from ._spill import close_segment

_ENTRY_OVERHEAD_BYTES = 1024


class Cache:
    """A thread-safe store that drops the least recently used values past a size in bytes."""

    def __init__(self, max_bytes: float) -> None:
        self.max_bytes = max_bytes
        self.n_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        """Return the stored value, or None."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Any, n_bytes: int) -> None:
        """Store a value that nobody will change, unless it is larger than the whole cache."""
        n_bytes += _ENTRY_OVERHEAD_BYTES
        with self._lock:
            if n_bytes <= self.max_bytes and key not in self._entries:
                self._entries[key] = value, n_bytes
                self.n_bytes += n_bytes
        self.shrink(self.max_bytes)

    def shrink(self, n_bytes: float) -> None:
        """Drop the oldest values until at most `n_bytes` are held."""
        with self._lock:
            while self.n_bytes > n_bytes:
                self.n_bytes -= self._entries.popitem(last=False)[1][1]


# Two caches, because one night of raw samples would push out hundreds of nights of results.
RESULTS = Cache(4000e6)
SAMPLES = Cache(128e6)


def clear_cache() -> None:
    """Forget all cached results and samples in this process, and those its workers shared."""
    RESULTS.shrink(0)
    SAMPLES.shrink(0)
    close_segment()
    clear_shared()


def set_cache_size(results_mb: float = 4000, samples_mb: float = 128) -> None:
    """Bound the caches of this process. A size changes speed and memory, never a result.

    Parameters
    ----------
    results_mb : float, default=4000
        Room for what signal and feature steps computed. About 100 MB of it is in memory and the
        rest in temporary files. 0 turns that cache off.
    samples_mb : float, default=128
        Room for samples read from files.
    """
    check_number("results_mb", results_mb, at_least=0)
    check_number("samples_mb", samples_mb, at_least=0)
    for cache, megabytes in ((RESULTS, results_mb), (SAMPLES, samples_mb)):
        cache.max_bytes = megabytes * 1e6
        cache.shrink(cache.max_bytes)
