"""The summary figures of a night."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, stage_labels
from cardiosleep.core._clock import Moment, to_span
from cardiosleep.core._types import BoolArray, StrArray

if TYPE_CHECKING:
    import pandas as pd

_EPOCH_MIN = EPOCH_S / 60


def sleep_statistics(
    hypnogram: Hypnogram, *, lights_off: Moment | None = None, lights_on: Moment | None = None
) -> dict[str, float]:
    """Return a night's sleep statistics by the definitions of the AASM.

    A ``?`` epoch is time in bed, but neither sleep nor wake, and no change of stage is counted
    across it. So where ``unscored_min`` is not zero, the times in stages, the efficiency and the
    counts may be too low, and the latencies wrong by up to that time. What is undefined is NaN.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages, in any scheme.
    lights_off, lights_on : float, datetime or time, optional
        The ends of the time in bed, in seconds from time 0 or by the clock; by default those of
        the hypnogram. An epoch is in bed if its middle is. Time in bed that the hypnogram does
        not cover is ``?``. A time of day is taken on the first day on which it fits.

    Returns
    -------
    dict of str to float
        ``time_in_bed_min``
            From lights off to lights on.
        ``total_sleep_min``, ``sleep_efficiency_percent``
            The time in any stage of sleep, and its share of the time in bed.
        ``sleep_latency_min``
            From lights off to sleep onset, the first epoch of any sleep.
        ``rem_latency_min``
            From sleep onset to the first epoch of R.
        ``wake_after_onset_min``
            All wake from sleep onset to lights on.
        ``sleep_period_min``, ``wake_in_sleep_period_min``
            From sleep onset to the end of the last sleep, and the wake within that.
        ``awakenings``, ``transitions``
            The changes from sleep to wake, the last one included, and those between any stages.
        ``unscored_min``
            The time in bed that is ``?``.
        ``<stage>_min``, ``<stage>_percent``
            The time in each stage of the scheme, and each sleep stage's share of total sleep.

    Examples
    --------
    >>> night = sleep_statistics(Hypnogram(["W", "W", "N1", "N2", "W", "R", "?", "W"]))
    >>> night["total_sleep_min"], night["rem_latency_min"], night["wake_after_onset_min"]
    (1.5, 1.5, 1.0)
    """
    stages = _in_bed(hypnogram, lights_off, lights_on)
    wake, unscored = stages == "W", stages == UNSCORED
    sleep = ~wake & ~unscored
    scale = math.nan if unscored.all() else 1.0  # with nothing scored, a zero would be a claim

    def minutes(mask: BoolArray) -> float:
        return int(mask.sum()) * _EPOCH_MIN * scale

    onset, end = _first(sleep), len(stages) - _first(sleep[::-1])
    index, slept = np.arange(len(stages)), sleep.any()
    in_bed, total = len(stages) * _EPOCH_MIN, minutes(sleep)
    changes = (stages[:-1] != stages[1:]) & ~unscored[:-1] & ~unscored[1:]
    labels = stage_labels(len(hypnogram.classes))
    times = {label: minutes(stages == label) for label in labels}
    return {
        "time_in_bed_min": in_bed,
        "total_sleep_min": total,
        "sleep_efficiency_percent": _percent(total, in_bed),
        "sleep_latency_min": onset * _EPOCH_MIN,
        "rem_latency_min": (_first(stages == "R") - onset) * _EPOCH_MIN,
        "wake_after_onset_min": minutes(wake & (index > onset)) if slept else math.nan,
        "sleep_period_min": (end - onset) * _EPOCH_MIN,
        "wake_in_sleep_period_min": (
            minutes(wake & (index > onset) & (index < end)) if slept else math.nan
        ),
        "awakenings": int(np.sum(changes & wake[1:])) * scale,
        "transitions": int(changes.sum()) * scale,
        "unscored_min": int(unscored.sum()) * _EPOCH_MIN,
        **{f"{label}_min": times[label] for label in labels},
        **{f"{label}_percent": _percent(times[label], total) for label in labels[1:]},
    }


def stage_transitions(
    hypnogram: Hypnogram, *, lights_off: Moment | None = None, lights_on: Moment | None = None
) -> "pd.DataFrame":
    """Count how often an epoch of each stage (rows) is followed by one of each stage (columns).

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages. A pair of epochs with a ``?`` in it is left out.
    lights_off, lights_on : float, datetime or time, optional
        As for `sleep_statistics`.

    Examples
    --------
    >>> stage_transitions(Hypnogram(["W", "W", "Sleep", "?", "W"])).to_numpy().tolist()
    [[1, 1], [0, 0]]
    """
    import pandas as pd

    stages = _in_bed(hypnogram, lights_off, lights_on)
    labels = stage_labels(len(hypnogram.classes))
    member = (stages[:, None] == np.array(labels)).astype(int)
    return pd.DataFrame(
        member[:-1].T @ member[1:],
        index=pd.Index(labels, name="from"),
        columns=pd.Index(labels, name="to"),
    )


def check_hypnogram(name: str, given: Any) -> None:
    """Require a `Hypnogram`."""
    if not isinstance(given, Hypnogram):
        raise InputError(
            f"{name} must be a Hypnogram, not {type(given).__name__}. Wrap the labels in "
            "cardiosleep.Hypnogram, or use read_hypnogram."
        )


def span(hypnogram: Hypnogram) -> tuple[float, float]:
    """Return the start of the first epoch and the end of the last, in seconds."""
    return hypnogram.onset, hypnogram.onset + EPOCH_S * len(hypnogram)


def _in_bed(hypnogram: Hypnogram, lights_off: Moment | None, lights_on: Moment | None) -> StrArray:
    check_hypnogram("hypnogram", hypnogram)
    ends = to_span(lights_off, lights_on, hypnogram.start_time, span(hypnogram))
    first, stop = (math.ceil((end - hypnogram.onset) / EPOCH_S - 0.5) for end in ends)
    return hypnogram.at(hypnogram.onset + EPOCH_S * (np.arange(first, stop) + 0.5))


def _first(mask: BoolArray) -> float:
    return float(mask.argmax()) if mask.any() else math.nan


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 0 else math.nan
