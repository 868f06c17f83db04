"""The quadratic discriminant's predictions for many subsets, from one covariance a class."""

import numpy as np

from cardiosleep.classifiers._qdc import QuadraticDiscriminantClassifier, fit_gaussians, whiten
from cardiosleep.core._types import BoolArray, FloatArray, IntArray


class SlicedQDC:
    """Factorises the current subset once, and gets each neighbour by a rank-one change."""

    def __init__(
        self,
        estimator: QuadraticDiscriminantClassifier,
        train: FloatArray,
        labels: np.ndarray,
        test: FloatArray,
    ) -> None:
        self.model = fit_gaussians(train, labels, estimator.priors, estimator.shrinkage)
        self.test = np.ascontiguousarray(((test - self.model.centre) * self.model.factor).T)

    def predict(self, subset: BoolArray, columns: IntArray) -> IntArray:
        """Return class indices, of shape (len(columns), n_test), with each column toggled."""
        model, removing = self.model, bool(subset[columns[0]])
        varies = model.factor > 0
        sizes = (varies & subset).sum() + (-1 if removing else 1) * varies[columns]
        distinct, which = np.unique(sizes, return_inverse=True)
        kept = np.array([model.kept(size) for size in distinct])[which]
        lowest = np.full((len(columns), self.test.shape[1]), np.inf)
        answers = np.zeros(lowest.shape, dtype=np.min_scalar_type(len(model.priors)))
        for code in np.flatnonzero(kept.any(axis=0)).tolist():
            costs = self._costs(code, np.flatnonzero(subset), columns, removing)
            costs[~kept[:, code]] = np.inf
            np.maximum(answers, (costs < lowest) * answers.dtype.type(code), out=answers)
            np.minimum(lowest, costs, out=lowest)
        return answers.astype(np.intp)

    def _costs(self, code: int, inside: IntArray, columns: IntArray, removing: bool) -> FloatArray:
        """Return minus twice one class's discriminant."""
        covariance, mean = self.model.covariances[code], self.model.means[code]
        matrix, log_det = whiten(covariance[np.ix_(inside, inside)])
        white = matrix.T @ (self.test[inside] - mean[inside, None])
        # A column's share is its squared residual given the others, over that residual's variance.
        if removing:
            rows = matrix[np.searchsorted(inside, columns)]
            variances = 1 / np.square(rows).sum(axis=1)
            residuals = (rows * variances[:, None]) @ white
        else:
            loadings = covariance[np.ix_(columns, inside)] @ matrix
            variances = covariance[columns, columns] - np.square(loadings).sum(axis=1)
            residuals = self.test[columns] - mean[columns, None] - loadings @ white
        sign = -1 if removing else 1
        costs = np.square(residuals, out=residuals)
        costs *= sign / variances[:, None]
        costs += (sign * np.log(variances) + log_det - 2 * np.log(self.model.priors[code]))[:, None]
        costs += np.einsum("ij,ij->j", white, white)
        return costs
