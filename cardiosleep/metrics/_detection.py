"""Agreement between detected and reference beats."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiosleep.core import InputError


class DetectionScore(NamedTuple):
    """Counts of a beat-by-beat comparison. A ratio with nothing to count is NaN."""

    true_positives: int
    false_positives: int
    false_negatives: int

    @property
    def sensitivity(self) -> float:
        """The share of reference beats that were detected."""
        return _ratio(self.true_positives, self.false_negatives)

    @property
    def precision(self) -> float:
        """The share of detections that are reference beats."""
        return _ratio(self.true_positives, self.false_positives)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision."""
        return _ratio(2 * self.true_positives, self.false_positives + self.false_negatives)


def _ratio(right: int, wrong: int) -> float:
    return float(right / (right + wrong)) if right + wrong else float("nan")


def _as_times(values: ArrayLike, name: str) -> NDArray[np.float64]:
    times = np.asarray(values, dtype=np.float64)
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise InputError(f"{name} is not a list of beat times. Pass finite seconds, in order.")
    return times


def match_beats(
    reference: ArrayLike, detected: ArrayLike, tolerance_s: float = 0.15
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pair reference and detected beats one to one, making as many pairs as possible.

    Parameters
    ----------
    reference, detected : array-like of shape (n_beats,)
        Beat times in seconds, in order.
    tolerance_s : float, default=0.15
        The largest distance within a pair.

    Returns
    -------
    reference_index, detected_index : ndarray of shape (n_pairs,)
        The members of each pair.

    Examples
    --------
    >>> match_beats([1.0, 2.0, 3.0], [0.9, 1.02, 3.1])
    (array([0, 2]), array([1, 2]))
    """
    if not tolerance_s >= 0:
        raise InputError(f"tolerance_s is {tolerance_s}. Pass zero or more seconds.")
    true = [*_as_times(reference, "reference").tolist(), np.inf]
    found = [*_as_times(detected, "detected").tolist(), np.inf]
    limit = tolerance_s + 1e-9  # Times made from sample numbers carry rounding error.
    pairs = []
    i = j = 0
    while i < len(true) - 1 and j < len(found) - 1:
        distance = abs(found[j] - true[i])
        # A nearer partner is preferred only when that cannot cost a later pair.
        if found[j] < true[i] - limit or (
            abs(found[j + 1] - true[i]) < distance and true[i + 1] - found[j + 1] > limit
        ):
            j += 1
        elif true[i] < found[j] - limit or (
            abs(true[i + 1] - found[j]) < distance and found[j + 1] - true[i + 1] > limit
        ):
            i += 1
        else:
            pairs.append((i, j))
            i, j = i + 1, j + 1
    index = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return index[:, 0], index[:, 1]


def detection_score(
    reference: ArrayLike, detected: ArrayLike, tolerance_s: float = 0.15
) -> DetectionScore:
    """Count right, false and missed beats.

    To pool records, add their counts: ``DetectionScore(*np.sum(scores, axis=0))``.

    Parameters
    ----------
    reference, detected : array-like of shape (n_beats,)
        Beat times in seconds, in order.
    tolerance_s : float, default=0.15
        The largest distance at which a detection is right.

    Returns
    -------
    DetectionScore
        The counts, with ``sensitivity``, ``precision`` and ``f1``.

    Examples
    --------
    >>> detection_score([1.0, 2.0, 3.0], [1.02, 3.1]).f1
    0.8
    """
    hits = len(match_beats(reference, detected, tolerance_s)[0])
    return DetectionScore(hits, np.size(detected) - hits, np.size(reference) - hits)
