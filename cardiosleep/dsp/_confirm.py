"""Keep a detector that cannot tell noise from beats out of the noise, with one that can."""

import numpy as np

from cardiosleep.core import Events
from cardiosleep.core._types import BoolArray, FloatArray

from ._rr_cleaning import GAP_S


def confirmed(events: Events, witness: Events) -> Events:
    """Drop the events far from any of the witness, and the intervals far from any that it knows.

    The two need not agree beat by beat, so the first detector keeps its own timing and errors.
    """
    kept = _near(events.times, witness.times)
    known = _near(events.times, witness.times[np.isfinite(witness.intervals)]) & np.roll(kept, 1)
    return events.replace(
        times=events.times[kept],
        intervals=np.where(known, events.intervals, np.nan)[kept],
        values={name: values[kept] for name, values in events.values.items()},
    )


def _near(times: FloatArray, others: FloatArray) -> BoolArray:
    return np.searchsorted(others, times + GAP_S) > np.searchsorted(others, times - GAP_S)
