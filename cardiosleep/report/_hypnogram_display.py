"""The picture of a night's stages."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cardiosleep.core import EPOCH_S, Hypnogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP_TO_BOTTOM = ("W", "R", "Sleep", "NREM", "Light", "N1", "N2", "Deep", "N3")


class HypnogramDisplay:
    """A hypnogram as a step plot, with a break wherever an epoch is unscored.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages to draw.

    Attributes
    ----------
    figure_, ax_, line_
        What `plot` drew on, and the line.
    """

    def __init__(self, hypnogram: Hypnogram) -> None:
        self.hypnogram = hypnogram

    def plot(self, ax: "Axes | None" = None, **line_kwargs: Any) -> Self:
        """Draw on `ax`, or on a new figure. Other keywords go to matplotlib's ``step``."""
        import matplotlib.pyplot as plt

        if ax is None:
            _, ax = plt.subplots(figsize=(10, 2.5), layout="constrained")
        order = [label for label in _TOP_TO_BOTTOM if label in self.hypnogram.classes]
        levels = [order.index(s) if s in order else np.nan for s in self.hypnogram.stages]
        hours = (self.hypnogram.onsets[:, None] + [0, EPOCH_S]).ravel() / 3600
        (self.line_,) = ax.step(hours, np.repeat(levels, 2), where="post", **line_kwargs)
        ax.set_yticks(range(len(order)), order)
        ax.set(xlabel="Time (h)", ylim=(len(order) - 0.5, -0.5))
        self.ax_, self.figure_ = ax, ax.figure
        return self
