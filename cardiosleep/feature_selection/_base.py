"""What the selectors share: checks, folds, metadata, progress and the fitted attributes."""

import warnings
from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from cardiosleep.classifiers._qdc import DROPPED
from cardiosleep.core import Estimator, InputError, InputWarning
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._progress import progress_bar
from cardiosleep.core._types import BoolArray, IntArray
from cardiosleep.metrics._scorers import get_scorer

from ._folds import make_folds
from ._search import Search


class SearchSelector(SelectorMixin, MetaEstimatorMixin, Estimator):
    """Base of the selectors that add or remove one column at a time.

    A subclass implements ``_run(search)``, which returns the chosen columns and the ranking.
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    estimator: Any
    n_features_to_select: int | None
    scoring: str | Callable[..., float]
    cv: Any
    progress: bool
    n_jobs: int | None

    def _run(self, search: Search) -> tuple[BoolArray, IntArray]:
        raise NotImplementedError

    def _n_subsets(self) -> int | None:
        """Return how many subsets the search will score, if that is known."""
        return None

    def fit(
        self, X: ArrayLike, y: ArrayLike, *, groups: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Run the search.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_features)
            The table.
        y : array-like of shape (n_epochs,)
            The labels.
        groups : array-like of shape (n_epochs,), default=None
            Each row's subject, for `cv`. With metadata routing it is requested by default.
        **params : dict
            For the estimator's ``fit``. With metadata routing, for whichever of the estimator,
            the scorer and the splitter requests them.
        """
        finite = "allow-nan" if get_tags(self).input_tags.allow_nan else True
        table, labels = validate_data(self, X, y, dtype=np.float64, ensure_all_finite=finite)
        check_classification_targets(labels)
        check_choice("progress", self.progress, (True, False))
        if (size := self.n_features_to_select) is not None:
            check_number("n_features_to_select", size, at_least=1, integer=True)
            if size > table.shape[1]:
                raise InputError(
                    f"n_features_to_select is {size}, but X has {table.shape[1]} feature(s). "
                    "Ask for fewer, or pass None to let the score decide."
                )
        if groups is not None and np.shape(groups) != labels.shape:
            raise InputError(f"groups has shape {np.shape(groups)}. Pass one for each row of X.")

        for_fit, for_score, for_split = self._route(groups, params)
        splits = self._splits(table, labels, groups, for_split)
        folds = make_folds(self.estimator, self.scoring, table, labels, splits, for_fit, for_score)
        bar = progress_bar(None, type(self).__name__, self._n_subsets(), "subsets", self.progress)
        with bar, warnings.catch_warnings():
            # A subset that is too wide for a rare class pays for it in its score.
            warnings.filterwarnings("ignore", DROPPED, InputWarning)
            search = Search(folds, table.shape[1], self.n_jobs, bar.update)
            self.support_, self.ranking_ = self._run(search)
        self.scores_, self.subsets_ = search.curve, search.subsets
        self.n_features_ = int(self.support_.sum())
        self.best_score_ = float(self.scores_[self.n_features_ - 1])
        if np.isnan(self.best_score_):
            warnings.warn(
                f"scoring={self.scoring!r} is undefined on every fold, so the choice of features "
                "is arbitrary. Check that the folds hold more than one class.",
                InputWarning,
                stacklevel=2,
            )
        return self

    def _route(self, groups: Any, params: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        """Return the arguments of the estimator's fit, of the scorer and of the splitter."""
        subjects = {} if groups is None else {"groups": groups}
        if not get_config()["enable_metadata_routing"]:
            return params, {}, subjects
        routed = process_routing(self, "fit", **subjects, **params)
        for_split = routed["splitter"]["split"] if hasattr(self.cv, "split") else {}
        return routed["estimator"]["fit"], routed["scorer"]["score"], for_split

    def _splits(
        self, table: np.ndarray, labels: np.ndarray, groups: Any, params: dict[str, Any]
    ) -> list[tuple[IntArray, IntArray]]:
        if self.cv is None or isinstance(self.cv, Integral):
            pairs = _stratified_splits(5 if self.cv is None else int(self.cv), labels, groups)
        else:
            pairs = list(check_cv(self.cv, labels, classifier=True).split(table, labels, **params))
        rows = np.arange(len(labels))
        splits = [(rows[train], rows[test]) for train, test in pairs if len(train) and len(test)]
        if not splits:
            raise InputError("cv gave no split with rows on both sides. Pass a splitter or a list.")
        return splits

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        return self.support_

    def get_metadata_routing(self) -> MetadataRouter:
        """Return where `fit` sends metadata: to the estimator, the scorer and the splitter."""
        router = MetadataRouter(owner=self).add_self_request(self)
        children = [
            ("estimator", self.estimator, "fit"),
            ("scorer", get_scorer(self.scoring), "score"),
        ]
        if hasattr(self.cv, "split"):
            children.append(("splitter", self.cv, "split"))
        for name, child, method in children:
            mapping = MethodMapping().add(caller="fit", callee=method)
            mapping.add(caller="fit_transform", callee=method)
            router.add(method_mapping=mapping, **{name: child})
        return router

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        # A pipeline's tags do not tell whether it takes NaN, so its own steps are left to refuse.
        tags.input_tags.allow_nan = (
            isinstance(self.estimator, Pipeline) or get_tags(self.estimator).input_tags.allow_nan
        )
        return tags


def _stratified_splits(n_splits: int, labels: np.ndarray, groups: Any) -> list[Any]:
    """Return up to `n_splits` stratified folds, by subject if there are several."""
    check_number("cv", n_splits, at_least=2, integer=True)
    largest = int(np.unique(labels, return_counts=True)[1].max())
    if largest < 2:
        raise InputError("y has only 1 sample of each class. Cross-validation needs more epochs.")
    n_splits = min(n_splits, largest)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")  # usual with sleep stages
        if groups is None or (n_groups := len(np.unique(groups))) == 1:
            return list(StratifiedKFold(n_splits).split(labels, labels))
        return list(StratifiedGroupKFold(min(n_splits, n_groups)).split(labels, labels, groups))
