"""How far into the recording an epoch lies."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray


class TimeOfNight(FeatureStep):
    """The time since the recording began, in three bounded forms.

    ``time_decay_15min`` and ``time_decay_1h`` fall from 1 with those time constants: people start
    awake, and deep sleep comes early. ``time_ramp_7h`` rises to 1 in seven hours, as REM does.

    Parameters
    ----------
    min_duration_s : float, default=0
        A shorter recording gives NaN: it may be an excerpt, whose start is not bedtime.
    edges : bool, default=False
        Adds ``time_decay_4min`` and ``time_left_15min``, which falls with the time before the end:
        the first and last minutes in bed are mostly wake.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from cardiosleep import Recording
    >>> TimeOfNight().fit_transform(Recording.from_arrays(beats=range(4000)))[120].round(2).tolist()
    [0.02, 0.37, 0.14]
    """

    def __init__(
        self, *, min_duration_s: float = 0.0, edges: bool = False, n_jobs: int | None = None
    ) -> None:
        self.min_duration_s = min_duration_s
        self.edges = edges
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_number("min_duration_s", self.min_duration_s, at_least=0)
        check_choice("edges", self.edges, (False, True))

    def _feature_names(self) -> list[str]:
        edges = ["time_decay_4min", "time_left_15min"] if self.edges else []
        return ["time_decay_15min", "time_decay_1h", "time_ramp_7h", *edges]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        if recording.duration < self.min_duration_s:
            return np.full((len(night), len(self._feature_names())), np.nan)
        hours = np.maximum(night.onsets, 0) / 3600
        columns = [np.exp(-4 * hours), np.exp(-hours), np.minimum(hours / 7, 1)]
        if self.edges:
            left = np.maximum(recording.duration - night.onsets - night.length, 0) / 3600
            columns += [np.exp(-15 * hours), np.exp(-4 * left)]
        return np.column_stack(columns)
