"""Run a step's work once for each night: from the cache, or in parallel."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from ._cache import RESULTS
from ._progress import progress_bar
from ._shared import Entry, find_entry
from ._spill import release_pages, spill

Item = TypeVar("Item")
Result = TypeVar("Result")

# New results go to a temporary file once this much is cached or has been computed in one call.
RESIDENT_BYTES = 100e6


def map_cached(
    work: Callable[[Item], Result],
    item_at: Callable[[int], Item],
    keys: Sequence[Hashable],
    n_jobs: int | None,
    title: str,
) -> list[Result]:
    """Return ``work(item_at(i))`` for each key, making and computing only what is not cached.

    A result is an array or a mapping of immutable parts. It is shared, so callers copy from it.
    """
    cached = [RESULTS.get(key) for key in keys]
    missing = {keys[i]: item_at(i) for i, result in enumerate(cached) if result is None}
    computed = _compute(work, missing, n_jobs)
    if len(missing) > 1:
        computed = progress_bar(computed, title, len(missing), "nights")
    results, n_bytes = {}, 0
    for key, result in computed:
        size = _size(result)
        if max(n_bytes, RESULTS.n_bytes) > RESIDENT_BYTES:
            result = _spilled(result)
            release_pages()
        n_bytes += size
        results[key] = result
        RESULTS.put(key, result, size)
    return [results[key] if old is None else old for key, old in zip(keys, cached, strict=True)]


def _compute(
    work: Callable[[Item], Result], items: Mapping[Hashable, Item], n_jobs: int | None
) -> Iterable[tuple[Hashable, Result]]:
    """Yield each key with its result. The nights that other workers are at come last."""
    left = {key: (item, find_entry(key)) for key, item in items.items()}
    for wait in (False, True):
        jobs, left = left, {}
        run = partial(_fetch, work, wait)
        results: Iterable[Result | None] = map(run, jobs.values())
        if len(jobs) > 1 and effective_n_jobs(n_jobs) > 1:
            # The kernels release the GIL. `joblib.parallel_config` can still ask for processes.
            results = stream(run, jobs.values(), n_jobs=n_jobs, prefer="threads")
        for result, key in zip(results, jobs, strict=True):
            if result is None:
                left[key] = jobs[key]
            else:
                yield key, result


def _fetch(
    work: Callable[[Item], Result], wait: bool, job: tuple[Item, Entry | None]
) -> Result | None:
    item, entry = job
    return work(item) if entry is None else entry.fetch(partial(work, item), wait)


def stream(
    work: Callable[[Item], Result], items: Iterable[Item], **options: Any
) -> Iterable[Result]:
    """Return ``work(item)`` for each item through joblib, one by one if its back end can."""
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # the "multiprocessing" back end only returns lists
        parallel = Parallel(**options)
    return parallel(delayed(work)(item) for item in items)


def _size(result: Any) -> int:
    parts = result.values() if isinstance(result, Mapping) else [result]
    return sum(part.nbytes for part in parts)


def _spilled(result: Any) -> Any:
    if isinstance(result, np.ndarray):
        return spill(result)
    return {kind: part._with_arrays(spill) for kind, part in result.items()}
