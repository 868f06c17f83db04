"""A series of timed events: beats, pulses, breaths or heart-rate readings."""

from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_duration, frozen_vector
from ._errors import InputError
from ._keys import digest
from ._storage import Immutable
from ._types import FloatArray


class Events(Immutable):
    """Event times, the interval that ends at each, and any values measured at each.

    Parameters
    ----------
    times : array-like, shape (n_events,)
        Seconds from the start of the recording, in order.
    intervals : array-like, shape (n_events,), optional
        Seconds since the event before, by default the differences of `times`. NaN stands for
        the first interval, one that spans a gap and one that a cleaner rejected, so a
        successive difference across any of them is NaN too. Zero and less become NaN.
    values : mapping of str to array-like of shape (n_events,), optional
        Measurements by name, such as ``"amplitude"`` or ``"bpm"``.
    label : str, default=""
        What the events are, for messages.

    Examples
    --------
    >>> Events([0.5, 1.5, 2.25]).intervals.tolist()
    [nan, 1.0, 0.75]
    """

    times: FloatArray
    intervals: FloatArray
    values: Mapping[str, FloatArray]
    label: str

    def __init__(
        self,
        times: ArrayLike,
        intervals: ArrayLike | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        label: str = "",
    ) -> None:
        name = label or "events"
        times = frozen_vector(f"The times of {name}", times)
        if np.isnan(times).any():
            raise InputError(f"The times of {name} include NaN or infinity. Leave those out.")
        steps = np.diff(times, prepend=np.nan)
        if (steps < 0).any():
            at = int(np.argmax(steps < 0))
            raise InputError(
                f"The times of {name} go back from {times[at - 1]:g} to {times[at]:g} s at index "
                f"{at}. Pass times in order; the times of intervals are their cumulative sum."
            )
        check_duration(f"The series of {name}", np.abs(times).max(initial=0))

        def column(title: str, array: ArrayLike) -> FloatArray:
            array = frozen_vector(f"The {title} of {name}", array)
            if len(array) != len(times):
                raise InputError(
                    f"{name} has {len(times)} times but {len(array)} values of {title}. "
                    "Pass one for each time."
                )
            return array

        steps = steps if intervals is None else column("intervals", intervals)
        self._set(
            times=times,
            intervals=column("intervals", np.where(steps > 0, steps, np.nan)),
            values=MappingProxyType({k: column(k, v) for k, v in (values or {}).items()}),
            label=label,
        )

    def _arguments(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "intervals": self.intervals,
            "values": dict(self.values),
            "label": self.label,
        }

    def replace(self, **changes: Any) -> "Events":
        """Return a copy with other values for some of the constructor's arguments."""
        return Events(**{**self._arguments(), **changes})

    def _with_arrays(self, move: Callable[[FloatArray], FloatArray]) -> "Events":
        """Return an equal series whose arrays lie where `move` puts them."""
        events = Events.__new__(Events)
        events._set(
            times=move(self.times),
            intervals=move(self.intervals),
            values=MappingProxyType({name: move(x) for name, x in self.values.items()}),
            label=self.label,
            fingerprint=self.fingerprint,
        )
        return events

    @property
    def nbytes(self) -> int:
        """The memory that the series holds."""
        return self.times.nbytes * (2 + len(self.values))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        return digest(self.times, self.intervals, list(self.values), *self.values.values())

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<Events: {len(self)} {self.label or 'times'}>"
