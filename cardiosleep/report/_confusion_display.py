"""The picture of which stages are taken for which."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cardiosleep.core import UNSCORED
from cardiosleep.metrics._scorer_agreement import Stages, scorer_agreement

from ._axes import get_axes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class StageConfusionDisplay:
    """A confusion matrix of stages: each cell's share of its row, above its count.

    Unlike scikit-learn's display it keeps the stages in their usual order, merges the two sides
    into one scheme, and gives a predicted ``?`` a column but no row.

    Parameters
    ----------
    confusion : DataFrame
        Counts with the reference in the rows, such as `Agreement.confusion`.

    Attributes
    ----------
    figure_, ax_, im_
        What `plot` drew on, and the mesh of shares.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> display = StageConfusionDisplay.from_predictions(["W", "N2"], ["Sleep", "Sleep"], ax=ax)
    >>> display.confusion["Sleep"].tolist()
    [1, 1]
    """

    def __init__(self, confusion: "pd.DataFrame") -> None:
        self.confusion = confusion

    @classmethod
    def from_predictions(
        cls,
        y_true: Stages,
        y_pred: Stages,
        *,
        stages: int | None = None,
        ax: "Axes | None" = None,
        cmap: str = "Blues",
    ) -> Self:
        """Plot labels or hypnograms, which are paired as by `scorer_agreement`."""
        agreement = scorer_agreement(y_true, y_pred, stages=stages, n_resamples=0)
        return cls(agreement.confusion).plot(ax, cmap=cmap)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, y: Stages, **kwargs: Any) -> Self:
        """Plot a fitted classifier's predictions. Keywords go to `from_predictions`."""
        return cls.from_predictions(y, estimator.predict(X), **kwargs)

    def plot(self, ax: "Axes | None" = None, *, cmap: str = "Blues") -> Self:
        """Draw on `ax`, or on a new figure, with the colour map `cmap`."""
        table = self.confusion
        if UNSCORED in table and not table[UNSCORED].any():
            table = table.drop(columns=UNSCORED)
        counts = table.to_numpy()
        shares = table.div(table.sum(axis=1), axis=0).to_numpy(dtype=float)
        ax = get_axes(ax, (4.8, 4.2))
        rows, columns = (np.arange(n) for n in counts.shape)
        self.im_ = ax.pcolormesh(
            columns, rows, shares, cmap=cmap, vmin=0, vmax=1, edgecolors="white", linewidth=1
        )
        colours = self.im_.to_rgba(np.nan_to_num(shares))
        for (row, column), share in np.ndenumerate(shares):
            text = "\N{EN DASH}" if np.isnan(share) else f"{share:.0%}\n{counts[row, column]:,}"
            dark = colours[row, column, :3] @ [0.3, 0.59, 0.11] < 0.5
            colour = "white" if dark else "black"
            ax.text(column, row, text, ha="center", va="center", color=colour, usetex=False)
        ax.set_xticks(columns, table.columns, parse_math=False)
        ax.set_yticks(rows, table.index, parse_math=False)
        ax.set(xlabel="Staged as", ylabel="Reference", ylim=(len(rows) - 0.5, -0.5))
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
        self.ax_, self.figure_ = ax, ax.figure
        return self
