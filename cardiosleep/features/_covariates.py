"""What is known of the subject, as columns."""

import math
from collections.abc import Sequence

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, InputError, Recording
from cardiosleep.core._types import FloatArray

VENTILATOR_COVARIATES = ("age", "bmi", "epap", "ipap")


class CovariateFeatures(FeatureStep):
    """Repeat some of a recording's covariates for each of its epochs.

    A covariate that is absent or NaN is an `InputError`: nothing is filled in. With few subjects
    these columns tell who is sleeping, so validate on other subjects.

    Parameters
    ----------
    names : sequence of str, default=("age", "bmi", "epap", "ipap")
        The covariates, which name the columns. The default is that of Sady and others (2013).
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from cardiosleep import Recording
    >>> night = Recording.from_arrays(beats=range(61), covariates={"age": 65, "bmi": 32.5})
    >>> CovariateFeatures(["age", "bmi"]).fit_transform(night).tolist()
    [[65.0, 32.5], [65.0, 32.5]]
    """

    def __init__(
        self, names: Sequence[str] = VENTILATOR_COVARIATES, *, n_jobs: int | None = None
    ) -> None:
        self.names = names
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        names = self.names
        listed = isinstance(names, list | tuple | np.ndarray) and len(names) > 0
        if not listed or not all(isinstance(n, str) for n in names) or len(set(names)) < len(names):
            raise InputError(
                f"names must be a list of different covariates, such as ['age'], not {names!r}."
            )

    def _feature_names(self) -> list[str]:
        return list(self.names)

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        if missing := missing_covariates(recording, self.names):
            raise InputError(
                f"{recording.title} has no {', '.join(missing)}. Fill in the subject table, use "
                "recording.replace(covariates=...), or leave these features out."
            )
        return np.tile([recording.covariates[name] for name in self.names], (len(night), 1))


def missing_covariates(recording: Recording, names: Sequence[str]) -> list[str]:
    """Return the names for which a recording has no finite number."""
    return [name for name in names if not math.isfinite(recording.covariates.get(name, math.nan))]
