"""The picture of a feature search."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_number, frozen_vector

from ._axes import ACCENT, INK, get_axes, legend_above, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SelectionCurveDisplay:
    """A selector's best score against the number of features, with its choice marked.

    These scores guided the search, so they flatter: they are no estimate for new data.

    Parameters
    ----------
    scores : array-like, shape (n_features,)
        ``scores[k - 1]`` is the score with k features, or NaN if the search did not get there.
    n_selected : int, optional
        How many features were chosen.
    score_name : str, default="Score"
        The label of the y axis.

    Attributes
    ----------
    figure_, ax_, line_, marker_
        What `plot` drew on, the curve, and the choice (None without `n_selected`).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> display = SelectionCurveDisplay([0.5, 0.7, 0.6], n_selected=2).plot(Figure().subplots())
    >>> display.marker_.get_label()
    'Chosen: 2, scoring 0.700'
    """

    def __init__(
        self, scores: ArrayLike, *, n_selected: int | None = None, score_name: str = "Score"
    ) -> None:
        self.scores = scores
        self.n_selected = n_selected
        self.score_name = score_name

    @classmethod
    def from_estimator(cls, selector: Any, *, ax: "Axes | None" = None, **kwargs: Any) -> Self:
        """Plot a fitted `CCRFeatureEliminator` or `FloatingForwardSelector`.

        Other keywords go to `plot`.
        """
        if not all(hasattr(selector, name) for name in ("scores_", "n_features_", "scoring")):
            raise InputError(
                f"This {type(selector).__name__} has no selection curve. Pass a fitted "
                "CCRFeatureEliminator or FloatingForwardSelector; of a pipeline, that step."
            )
        name = selector.scoring if isinstance(selector.scoring, str) else "score"
        name = "CCR" if name == "ccr" else name.replace("_", " ").capitalize()
        display = cls(selector.scores_, n_selected=selector.n_features_, score_name=name)
        return display.plot(ax, **kwargs)

    def plot(self, ax: "Axes | None" = None, **line_kwargs: Any) -> Self:
        """Draw on `ax`, or on a new figure. Other keywords go to matplotlib's ``plot``."""
        from matplotlib.cbook import normalize_kwargs
        from matplotlib.lines import Line2D
        from matplotlib.ticker import MaxNLocator

        scores, n = frozen_vector("scores", self.scores), self.n_selected
        if n is not None:
            check_number("n_selected", n, at_least=1, at_most=len(scores), integer=True)
        ax = get_axes(ax, (6, 3.6))
        style: dict[str, Any] = {"color": INK, "marker": "."} | normalize_kwargs(
            line_kwargs, Line2D
        )
        (self.line_,) = ax.plot(np.arange(1, len(scores) + 1), scores, **style)
        self.marker_ = None
        if n is not None:
            name = f"Chosen: {n}, scoring {scores[n - 1]:.3f}"
            (self.marker_,) = ax.plot(n, scores[n - 1], "o", color=ACCENT, label=name)
            legend_above(ax, handles=[self.marker_])
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        text, plain = literal(self.score_name)
        ax.set_ylabel(text, **plain)
        ax.set_xlabel("Number of features")
        self.ax_, self.figure_ = ax, ax.figure
        return self
