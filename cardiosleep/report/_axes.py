"""What the displays share: colours, axes, and text that is not markup."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

from cardiosleep.core._clock import format_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, ACCENT, GREY = "#1f4e79", "#d1495b", "#6b7280"
STAGE_COLOURS = {
    "W": "#f0b429",
    "R": ACCENT,
    "N1": "#bfe0f2",
    **dict.fromkeys(["N2", "Light", "NREM", "Sleep"], "#5fa8d3"),
    **dict.fromkeys(["N3", "Deep"], "#173753"),
}

_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760, 10080)
_INCHES_A_TICK = 0.85


def get_axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    """Return `ax`, or the axes of a new figure. Only the latter involves pyplot."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def printable(text: Any) -> str:
    """Return text with U+FFFD for control characters and for the bytes of an undecodable name."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in str(text))


def literal(text: Any) -> tuple[str, dict[str, Any]]:
    """Return a user's text, and the keywords with which matplotlib draws it as it is."""
    return printable(text), {"parse_math": False, "usetex": False}


def legend_above(ax: "Axes", **options: Any) -> None:
    """Put the legend in one row over the right end of the axes, where it hides no data."""
    options.setdefault("ncols", 6)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0.2,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=0.8,
        **options,
    )


def label_hours(ax: "Axes", start: datetime | None) -> None:
    """Label an axis of hours from time 0 with round clock times, or with the time elapsed."""
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    past_midnight = 0.0
    if start is not None:
        past_midnight = (
            start.hour + start.minute / 60 + (start.second + start.microsecond / 1e6) / 3600
        )

    class RoundTimes(MultipleLocator):
        def tick_values(self, vmin: float, vmax: float) -> Any:
            room = max(2.0, ax.bbox.width / ax.figure.dpi / _INCHES_A_TICK)
            fits = (x for x in _TICK_STEPS_MIN if abs(vmax - vmin) * 60 / x <= room)
            step = next(fits, 60 * abs(vmax - vmin)) / 60
            self.set_params(base=step, offset=-past_midnight % step)
            return super().tick_values(vmin, vmax)

    def label(hours: float, _: Any) -> str:
        shown = format_time(start, 3600 * hours)
        low, high = ax.get_xlim()
        if start is None or abs(high - low) <= 24:
            return shown
        return f"{shown}\nday {(hours + past_midnight + 1e-6) // 24 + 1:.0f}"

    ax.xaxis.set_major_locator(RoundTimes())
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlabel("Time from the start (h:min)" if start is None else "Clock time")
