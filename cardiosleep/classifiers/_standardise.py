"""Standardisation that lives in a model's own arrays and tolerates missing values."""

import numpy as np
from numpy.typing import NDArray

from cardiosleep.core._types import FloatArray

_LIMIT = 4.0


def column_moments(table: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each column's mean and scale. The scale of one that does not vary is infinite."""
    table = np.where(np.isfinite(table).any(axis=0), table, 0.0)
    mean, sd = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
    return mean, np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)


def standardise(table: FloatArray, mean: FloatArray, scale: FloatArray) -> NDArray[np.float32]:
    """Return scores between -4 and 4, with 0 for a missing value."""
    scores = ((table - mean) / scale).clip(-_LIMIT, _LIMIT).astype(np.float32)
    scores[np.isnan(scores)] = 0
    return scores
