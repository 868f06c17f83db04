"""The picture of a night's stages."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, Recording, stage_labels
from cardiosleep.core._types import FloatArray
from cardiosleep.metrics._pairing import check_same_clock

from ._axes import ACCENT, GREY, INK, STAGE_COLOURS, get_axes, label_hours, legend_above
from ._statistics import check_hypnogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_TOP_TO_BOTTOM = ("W", "R", "Sleep", "NREM", "Light", "N1", "N2", "Deep", "N3")
# Each panel's title, and its height in inches.
_PANELS = {
    "stages": ("Staged", 1.5),
    "reference": ("Reference", 1.5),
    "probabilities": ("Probability", 1.1),
    "quality": ("Usable signal", 0.5),
}


class HypnogramDisplay:
    """A hypnogram as a step plot, above its reference, probabilities and signal quality.

    R is drawn in bold. Unscored epochs are shaded, and break the line. The x values are hours
    from time 0, labelled as clock times if the start time is known.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages to draw.
    reference : Hypnogram, optional
        A scorer's stages on the same clock. If finer, they are merged into the same scheme.

    Attributes
    ----------
    figure_, ax_, line_
        The figure, the axes of the stages, and their line.
    axes_ : dict of str to Axes
        The panels drawn, among ``stages``, ``reference``, ``probabilities`` and ``quality``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from cardiosleep import Hypnogram
    >>> display = HypnogramDisplay(Hypnogram(["W", "R"]), reference=Hypnogram(["W", "N1"]))
    >>> list(display.plot(Figure().subplots()).axes_)
    ['stages', 'reference']
    """

    def __init__(self, hypnogram: Hypnogram, *, reference: Hypnogram | None = None) -> None:
        self.hypnogram = hypnogram
        self.reference = reference

    @classmethod
    def from_estimator(
        cls,
        stager: Any,
        recording: Recording,
        *,
        reference: Hypnogram | None = None,
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Stage a recording with a fitted `SleepStager` and plot it. Keywords go to `plot`."""
        if not hasattr(stager, "stage"):
            raise InputError(
                f"{type(stager).__name__} has no stage method. Pass a SleepStager, or wrap its "
                "predictions in a Hypnogram and use from_hypnogram."
            )
        return cls.from_hypnogram(stager.stage(recording), reference=reference, ax=ax, **kwargs)

    @classmethod
    def from_hypnogram(
        cls,
        hypnogram: Hypnogram,
        *,
        reference: Hypnogram | None = None,
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot a hypnogram. Other keywords go to `plot`."""
        return cls(hypnogram, reference=reference).plot(ax, **kwargs)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        probabilities: bool = True,
        quality: bool = True,
        **line_kwargs: Any,
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : Axes, optional
            The subplot whose room the panels share. By default that of a new figure.
        probabilities, quality : bool, default=True
            Whether to draw these, if the hypnogram has them.
        **line_kwargs
            For matplotlib's ``step``.
        """
        night, reference = self.hypnogram, self.reference
        check_hypnogram("hypnogram", night)
        if reference is not None:
            check_hypnogram("reference", reference)
            check_same_clock(reference, night)
            reference = reference.merge(min(len(reference.classes), len(night.classes)))
        wanted = {
            "stages": True,
            "reference": reference is not None,
            "probabilities": probabilities and night.probabilities is not None,
            "quality": quality and night.quality is not None,
        }
        heights = {name: _PANELS[name][1] for name in _PANELS if wanted[name]}
        ax = get_axes(ax, (10, 0.7 + sum(heights.values()) + 0.3 * len(heights)))
        axes = _split(ax, heights)
        self.line_ = _draw_stages(ax, night, line_kwargs)
        if reference is not None:
            _draw_stages(axes["reference"], reference, {"color": GREY})
        if "probabilities" in axes:
            _draw_probabilities(axes["probabilities"], night)
        if night.quality is not None and "quality" in axes:
            shares = np.repeat(night.quality, 2)
            axes["quality"].fill_between(_edges(night), shares, color="#9fb8a5", linewidth=0)
        for name, panel in axes.items():
            panel.margins(x=0)
            if len(axes) > 1:
                panel.set_title(_PANELS[name][0], loc="left", fontsize="medium", pad=4)
            if name in ("probabilities", "quality"):
                panel.set(ylim=(0, 1), yticks=[0, 1])
        *upper, lowest = axes.values()
        label_hours(lowest, night.start_time)
        for panel in upper:
            panel.tick_params(labelbottom=False)
        self.ax_, self.axes_, self.figure_ = ax, axes, ax.figure
        return self


def _split(ax: "Axes", heights: dict[str, float]) -> dict[str, "Axes"]:
    """Divide the room of `ax` among panels, of which it becomes the first."""
    axes = {"stages": ax}
    if len(heights) > 1:
        room = ax.get_subplotspec()
        if room is None:
            raise InputError("ax is not a subplot, so it cannot be divided. Make it with subplots.")
        spacing = None if ax.figure.get_layout_engine() else 0.45
        grid = room.subgridspec(len(heights), 1, height_ratios=[*heights.values()], hspace=spacing)
        ax.set_subplotspec(grid[0])
        for row, name in enumerate(list(heights)[1:], start=1):
            axes[name] = get_axes(ax.figure.add_subplot(grid[row], sharex=ax), (0, 0))
    return axes


def _edges(hypnogram: Hypnogram) -> FloatArray:
    """Return the start and end of each epoch in hours, in one series."""
    return (hypnogram.onsets[:, None] + [0, EPOCH_S]).ravel() / 3600


def _draw_stages(ax: "Axes", hypnogram: Hypnogram, style: dict[str, Any]) -> "Line2D":
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    order = [label for label in _TOP_TO_BOTTOM if label in hypnogram.classes]
    hours, stages = _edges(hypnogram), np.repeat(hypnogram.stages, 2)
    levels = np.array([order.index(s) if s in order else np.nan for s in stages])
    style = {"color": INK, "linewidth": 1.1, **normalize_kwargs(style, Line2D)}
    (line,) = ax.step(hours, levels, where="post", **style)
    rem = np.where(stages == "R", levels, np.nan)
    ax.plot(hours, rem, color=ACCENT, linewidth=4, solid_capstyle="butt")
    if (unscored := stages == UNSCORED).any():
        shade: dict[str, Any] = {"color": "#e0e2e6", "linewidth": 0, "label": "Unscored"}
        area = ax.fill_between(hours, 0, 1, unscored, transform=ax.get_xaxis_transform(), **shade)
        legend_above(ax, handles=[area])
    ax.set_yticks(range(len(order)), order)
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.grid(axis="y", color="#eceef1")
    ax.set_axisbelow(True)
    return line


def _draw_probabilities(ax: "Axes", hypnogram: Hypnogram) -> None:
    upwards = [label for label in reversed(_TOP_TO_BOTTOM) if label in hypnogram.classes]
    columns = hypnogram.columns()
    areas = ax.stackplot(
        _edges(hypnogram),
        [np.repeat(columns[f"p_{label}"], 2) for label in upwards],
        colors=[STAGE_COLOURS[label] for label in upwards],
        labels=upwards,
        linewidth=0,
    )
    usual = stage_labels(len(upwards))
    legend_above(ax, handles=[areas[upwards.index(label)] for label in usual])
