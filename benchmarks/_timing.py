"""Timing two ways to do the same work, side by side."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from cardiosleep.core import clear_cache


def race(ours, peer, runs, *, warm=True):
    """Run both in turn on one thread, with our cache empty, and return their median seconds."""
    seconds = np.empty((runs + warm, 2))
    with threadpool_limits(1):
        for row in seconds:
            for side, work in enumerate((ours, peer)):
                clear_cache()
                start = time.perf_counter()
                work()
                row[side] = time.perf_counter() - start
    return np.median(seconds[warm:], axis=0)


def show_gain(name, ours_s, peer_s, target):
    """Print how many times faster we are."""
    gain = peer_s / ours_s
    print(
        f"{name}: {ours_s:.3g} s against {peer_s:.3g} s, {gain:.2f}x faster "
        f"(target {target:g}x: {'met' if gain >= target else 'MISSED'})",
        flush=True,
    )


def show_cost(name, ours, base, limit, unit="s"):
    """Print how many times the base we cost."""
    print(
        f"{name}: {ours:.3g} {unit} against {base:.3g} {unit}, {ours / base:.2f} times "
        f"(limit {limit:g}: {'met' if ours / base <= limit else 'MISSED'})",
        flush=True,
    )
