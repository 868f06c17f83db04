"""The course of sleep in a simulated night."""

import numpy as np

from cardiosleep.core import stage_labels
from cardiosleep.core._types import StrArray

_CYCLE_EPOCHS = 190
_LONG_RUN_EPOCHS = 11  # just over five minutes


def draw_stages(n_epochs: int, rng: np.random.Generator) -> StrArray:
    """Return five-stage labels: sleep cycles, or one compressed cycle in under 90 minutes."""
    runs = _nap(n_epochs, rng) if n_epochs < 180 else _night(n_epochs, rng)
    labels, weights = zip(*runs, strict=True)
    # The first run of each stage is never squeezed out, and is long wherever there is room.
    least = np.zeros(len(runs), dtype=np.intp)
    for stage in stage_labels(5):
        long = stage != "N1" and n_epochs >= 4 * _LONG_RUN_EPOCHS + 2
        least[labels.index(stage)] = _LONG_RUN_EPOCHS if long else max(1, min(n_epochs // 10, 2))
    wanted = np.array(weights) * n_epochs / sum(weights)
    extra = np.cumsum(np.maximum(wanted - least, 0.01))
    ends = np.rint(extra / extra[-1] * max(n_epochs - least.sum(), 0)).astype(np.intp)
    return np.repeat(labels, least + np.diff(ends, prepend=0))[:n_epochs]


def _nap(n_epochs: int, rng: np.random.Generator) -> list[tuple[str, float]]:
    runs = [("W", 20), ("N1", 11), ("N2", 25), ("N3", 21), ("R", 21)]
    if n_epochs >= 100:
        runs = [*runs[:4], ("N2", 10), runs[4], ("W", 6)]
    return [(stage, share * rng.uniform(0.85, 1.15)) for stage, share in runs]


def _night(n_epochs: int, rng: np.random.Generator) -> list[tuple[str, float]]:
    """Return runs with their typical lengths in epochs: N3 fades by the cycle, and R grows."""
    runs: list[tuple[str, float]] = [("W", 28), ("N1", 9)]
    for cycle in range(round(n_epochs / _CYCLE_EPOCHS)):
        late = min(cycle, 4)
        deep, rem = (62, 48, 26, 12, 0)[late], (20, 32, 42, 50, 52)[late]
        light = 165 - deep - rem
        runs.append(("N2", 0.45 * light))
        if deep:
            runs.append(("N3", deep))
        for _ in range(2):
            if rng.random() < 0.45:
                runs += [("W", 2), ("N1", 3)]
            runs.append(("N2", 0.27 * light))
        runs.append(("R", rem))
        if rng.random() < 0.75:
            runs.append(("W", 4 + rng.exponential(9)))
        runs.append(("N1", 7))
    runs[-1] = ("W", 14)
    return [(stage, epochs * rng.lognormal(0, 0.25)) for stage, epochs in runs]
