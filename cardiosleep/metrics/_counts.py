"""Measures of confusion matrices, one or a stack of them.

`counts` has shape (..., k, m), with the reference in the rows. The first k columns are the rows'
labels, and any further ones are answers that are never right.
"""

from typing import Any

import numpy as np


def ratio(top: Any, bottom: Any) -> Any:
    """Divide, with NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


def recalls_of(counts: np.ndarray) -> Any:
    """Return each row's share of right epochs."""
    return ratio(counts.diagonal(axis1=-2, axis2=-1), counts.sum(axis=-1))


def ccr_of(counts: np.ndarray) -> Any:
    """Return the mean recall of the rows that have epochs."""
    recalls = recalls_of(counts)
    return ratio(np.nansum(recalls, axis=-1), np.isfinite(recalls).sum(axis=-1))


def kappa_of(counts: np.ndarray) -> Any:
    """Return Cohen's kappa."""
    true, predicted = counts.sum(axis=-1), counts.sum(axis=-2)
    n, by_chance = true.sum(axis=-1), (true * predicted[..., : true.shape[-1]]).sum(axis=-1)
    return ratio(n * counts.trace(axis1=-2, axis2=-1) - by_chance, n * n - by_chance)
