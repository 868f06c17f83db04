"""Scores, baselines and comparisons that every study reports."""

import math

import numpy as np

from cardiosleep.metrics import kappa_score


def majority(labels: np.ndarray) -> str:
    """Return the commonest label; of several, the first in alphabetical order."""
    names, counts = np.unique(labels, return_counts=True)
    return str(names[counts.argmax()])


def accuracy_pct(truth: np.ndarray, predicted: np.ndarray | str) -> float:
    """Return the accuracy in percent. One label stands for always giving that answer."""
    return 100 * float(np.mean(truth == predicted))


def kappa(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return Cohen's kappa, or NaN if the truth has one class and so cannot show any skill."""
    return kappa_score(truth, predicted) if len(np.unique(truth)) > 1 else math.nan


def verdict(ours: float, published: float, *, same_data: bool) -> str:
    """Say whether a published figure, of which more is better, was reached."""
    if math.isnan(published):
        return "not published"
    outcome = "reached" if round(ours, 2) >= published else "not reached"
    return outcome if same_data else f"{outcome} (other data)"
