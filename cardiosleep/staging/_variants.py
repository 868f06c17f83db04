"""Altered copies of training nights: the same sleep, as if from another heart and detector."""

import numpy as np

from cardiosleep.core import Epochs, Events, Recording, SignalStep
from cardiosleep.core._keys import digest
from cardiosleep.dsp._tachogram import hann_smooth

from ._heart_rate_recipe import _HeartRateVariant


class _Variant(SignalStep):
    """Rescale the rate and the fast, slow and very slow variation, then add jitter and losses.

    Beat times stay, so labels stay in place. The draw follows from the beats and `number`, so that
    all folds share it through the cache.
    """

    def __init__(self, number: int) -> None:
        self.number = number

    def _process(self, recording: Recording) -> dict[str, Events]:
        beats = recording.get_events("beats")
        log_rr = np.log(beats.intervals)
        if not np.isfinite(log_rr).any():
            return {}
        rng = np.random.default_rng(int(digest(beats.times, self.number), 16))
        slow, drift, level = hann_smooth(log_rr, 13), hann_smooth(log_rr, 219), np.nanmedian(log_rr)
        gains = np.exp((rng.uniform(-0.6, 0.3) + rng.normal(0, 0.3, 3)) * [1, 1, 0.5])
        varied = gains @ np.array([log_rr - slow, slow - drift, drift - level])
        rr = np.exp(level + rng.normal(0, 0.1) + varied)
        rr += np.diff(rng.normal(0, rng.uniform(0, 0.005), len(rr) + 1))
        rr[rng.random(len(rr)) < rng.uniform(0, 0.03)] = np.nan
        return {"beats": beats.replace(intervals=rr)}


def with_variants(epochs: Epochs, n_variants: int, series: str = "beats") -> Epochs:
    """Return the rows, followed by the same rows of each altered copy of their nights."""
    nights, step = list(epochs.recordings), _Variant if series == "beats" else _HeartRateVariant
    for number in range(n_variants):
        nights += step(number).transform(epochs.recordings)
    whole = Epochs(nights, epochs.grids * (n_variants + 1)).with_window(epochs.window, epochs.align)
    sizes = [len(grid) for grid in epochs.grids]
    rows = (np.cumsum(sizes) - sizes)[epochs.recording_index] + epochs.grid_index
    return whole[(rows + sum(sizes) * np.arange(n_variants + 1)[:, None]).ravel()]
