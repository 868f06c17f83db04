"""Run a step's work once for each night: from the cache, or in parallel."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from ._cache import RESULTS

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_cached(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    keys: Sequence[Hashable],
    n_jobs: int | None,
) -> list[Result]:
    """Return ``work(item)`` for each item, computing only those whose key is not cached.

    A result is an array or a mapping of immutable parts. It is shared, so callers copy from it.
    """
    results = {key: RESULTS.get(key) for key in keys}
    missing = {key: item for key, item in zip(keys, items, strict=True) if results[key] is None}
    computed: Iterable[Result]
    if len(missing) > 1 and effective_n_jobs(n_jobs) > 1:
        # The kernels release the GIL. `joblib.parallel_config` can still ask for processes.
        parallel = Parallel(n_jobs=n_jobs, prefer="threads")
        computed = parallel(delayed(work)(item) for item in missing.values())
    else:
        computed = map(work, missing.values())
    for key, result in zip(missing, computed, strict=True):
        results[key] = result
        RESULTS.put(key, result, _size(result))
    return [results[key] for key in keys]


def _size(result: Any) -> int:
    parts = result.values() if isinstance(result, Mapping) else [result]
    return sum(part.nbytes for part in parts)
