"""Training on as many rows of each class."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.utils import Tags, _safe_indexing, check_array, column_or_1d, get_tags, indexable
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from cardiosleep.core import Estimator
from cardiosleep.core._types import FloatArray
from cardiosleep.model_selection._balanced import draw_balanced


def _inner_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


class BalancedSubsampleClassifier(ClassifierMixin, MetaEstimatorMixin, Estimator):
    """Fit a classifier on a random draw with as many rows of each class.

    Only training is balanced: every row gets a prediction, and probabilities are those of equally
    likely classes. It takes whatever the inner classifier takes, a table or `Epochs`.

    Parameters
    ----------
    estimator : classifier
        The classifier, pipeline or search to fit. It is cloned.
    share : float, default=1
        Each class gives this share of the rarest one's rows, rounded down. Ebrahimi and others
        (2017) use 0.3.
    train_size : float, optional
        Each class gives fewer if the draw would exceed this share of all rows. Sady and others
        (2013) train on about 0.12.
    min_per_class : int, default=1
        Each class gives at least this many, or all that it has. The draw is then uneven, but a
        stage with one epoch cannot starve the others.
    random_state : int, RandomState or None, default=None
        Seeds the draw. The inner classifier keeps its own seed.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray, shape (n_classes,)
        The labels.
    sample_indices_ : ndarray of int
        The rows that were drawn, in order and without repeats.

    Examples
    --------
    >>> from sklearn.neighbors import NearestCentroid
    >>> X, y = [[0], [1], [2], [3], [8], [9]], ["N2", "N2", "N2", "N2", "W", "W"]
    >>> model = BalancedSubsampleClassifier(NearestCentroid(), random_state=0).fit(X, y)
    >>> [y[row] for row in model.sample_indices_], model.predict([[7]]).tolist()
    (['N2', 'N2', 'W', 'W'], ['W'])
    """

    def __init__(
        self,
        estimator: Any,
        *,
        share: float = 1.0,
        train_size: float | None = None,
        min_per_class: int = 1,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.share = share
        self.train_size = train_size
        self.min_per_class = min_per_class
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike, **params: Any) -> Self:
        """Draw the rows and fit on them.

        Other arguments, such as ``groups`` or ``sample_weight``, go to the inner classifier's
        ``fit``. Those with a value for each row are cut to the rows drawn.
        """
        labels = column_or_1d(y, warn=True)
        labels = check_array(labels, ensure_2d=False, dtype=None, input_name="y")
        check_classification_targets(labels)
        X, labels = indexable(X, labels)
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).estimator.fit
        rows = draw_balanced(
            labels, self.share, self.train_size, self.min_per_class, self.random_state
        )
        params = {
            name: _safe_indexing(value, rows) if _has_rows(value, len(labels)) else value
            for name, value in params.items()
        }
        self.estimator_ = clone(self.estimator).fit(_safe_indexing(X, rows), labels[rows], **params)
        self.classes_, self.sample_indices_ = np.unique(labels), rows
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the inner classifier's labels."""
        check_is_fitted(self)
        return self.estimator_.predict(X)

    @available_if(_inner_has("predict_proba"))
    def predict_proba(self, X: Any) -> FloatArray:
        """Return the inner classifier's probabilities."""
        check_is_fitted(self)
        return self.estimator_.predict_proba(X)

    @available_if(_inner_has("decision_function"))
    def decision_function(self, X: Any) -> FloatArray:
        """Return the inner classifier's scores."""
        check_is_fitted(self)
        return self.estimator_.decision_function(X)

    @property
    def n_features_in_(self) -> int:
        """The number of columns that the inner classifier saw."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of those columns, if they had any."""
        return self.estimator_.feature_names_in_

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the arguments of ``fit`` to the inner classifier."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=self).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags


def _has_rows(value: Any, count: int) -> bool:
    if isinstance(value, list | tuple):
        return len(value) == count
    return getattr(value, "shape", ())[:1] == (count,)
