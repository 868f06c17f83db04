"""The step that both searches are made of: try each column, and take the best."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from cardiosleep.core._types import BoolArray, FloatArray, IntArray

from ._folds import Fold, ShortcutFold
from ._subsets import toggled

# Scores closer than this differ only by rounding, and count as tied.
_TIE = 1e-12


def better(score: float, other: float) -> bool:
    """Return whether `score` beats `other`. Any number beats NaN."""
    return bool(score > other + _TIE or (np.isnan(other) and not np.isnan(score)))


def first_best(scores: FloatArray) -> int:
    """Return the index of the highest score, the first among ties."""
    known = np.where(np.isnan(scores), -np.inf, scores)
    return int(np.argmax(known >= known.max() - _TIE))


class Search:
    """Scores subsets of columns over folds, and remembers the best subset of each size."""

    def __init__(
        self, folds: Sequence[Fold], n_features: int, n_jobs: int | None, done: Callable[[int], Any]
    ) -> None:
        self.folds, self.n_jobs, self.done = folds, n_jobs, done
        self.curve = np.full(n_features, np.nan)
        self.subsets = np.zeros((n_features, n_features), dtype=bool)

    def best_change(self, subset: BoolArray, columns: IntArray) -> tuple[int, float]:
        """Return the one of `columns` that is best to add or remove, and the score after that.

        The columns are either all inside the subset or all outside it.
        """
        scores = self._mean_scores(subset, columns)
        self.done(len(columns))
        best = first_best(scores)
        return int(columns[best]), float(scores[best])

    def record(self, subset: BoolArray, score: float) -> None:
        """Put a subset on the curve, unless one of its size scored at least as well."""
        row = int(subset.sum()) - 1
        if not self.subsets[row].any() or better(score, self.curve[row]):
            self.curve[row], self.subsets[row] = score, subset

    def record_all_columns(self) -> None:
        """Put the whole table on the curve."""
        everything = np.ones(len(self.curve), dtype=bool)
        self.record(everything, self.best_change(toggled(everything, 0), np.array([0]))[1])

    def _mean_scores(self, subset: BoolArray, columns: IntArray) -> FloatArray:
        """Return the mean over the folds on which the score is defined."""
        workers = effective_n_jobs(self.n_jobs)
        if workers == 1:
            parts = [fold.scores(subset, columns) for fold in self.folds]
        else:
            # Each fold is cut so that the tasks divide evenly among the workers.
            n_chunks = min(len(columns), workers // np.gcd(workers, len(self.folds)))
            shared = any(isinstance(fold, ShortcutFold) for fold in self.folds)
            prefer = "threads" if shared else None
            parts = Parallel(n_jobs=self.n_jobs, prefer=prefer)(
                delayed(fold.scores)(subset, chunk)
                for fold in self.folds
                for chunk in np.array_split(columns, n_chunks)
            )
        scores = np.concatenate(parts).reshape(len(self.folds), len(columns))
        defined = (~np.isnan(scores)).sum(axis=0)
        return np.nansum(scores, axis=0) / np.where(defined, defined, np.nan)
