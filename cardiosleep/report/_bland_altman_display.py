"""The picture of how far two measurements of the same nights differ."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core import Hypnogram, InputError
from cardiosleep.core._checks import check_choice, frozen_vector
from cardiosleep.metrics._pairing import as_hypnograms, check_same_clock
from cardiosleep.metrics._scorer_agreement import Agreement

from ._axes import ACCENT, GREY, INK, get_axes, legend_above, literal
from ._statistics import sleep_statistics, span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIMIT_SD = 1.96


class BlandAltmanDisplay:
    """Differences against means, with their bias and 95% limits of agreement.

    The limits are the bias ± 1.96 standard deviations, which treats the pairs as independent.

    Parameters
    ----------
    reference, predicted : array-like, shape (n_nights,)
        The two measurements. A pair with a NaN is left out, and the plot says so.
    label : str, default=""
        What was measured, with its unit.

    Attributes
    ----------
    figure_, ax_, scatter_
        What `plot` drew on, and the points.
    bias_ : float
        The mean of predicted less reference.
    limits_ : (float, float)
        The limits of agreement, NaN with fewer than two pairs.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> BlandAltmanDisplay([400, 420, 380], [410, 440, 380]).plot(Figure().subplots()).bias_
    10.0
    """

    def __init__(self, reference: ArrayLike, predicted: ArrayLike, *, label: str = "") -> None:
        self.reference = reference
        self.predicted = predicted
        self.label = label

    @classmethod
    def from_agreement(
        cls, agreement: Agreement, *, ax: "Axes | None" = None, **kwargs: Any
    ) -> Self:
        """Plot the nights' total sleep from `scorer_agreement`. Other keywords go to `plot`."""
        sides = (agreement.nights[f"{side}_sleep_min"] for side in ("reference", "predicted"))
        return cls(*sides, label="Total sleep (min)").plot(ax, **kwargs)

    @classmethod
    def from_hypnograms(
        cls,
        reference: Sequence[Hypnogram],
        predicted: Sequence[Hypnogram],
        *,
        statistic: str = "total_sleep_min",
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot one of the `sleep_statistics` of some nights.

        Parameters
        ----------
        reference, predicted : list of Hypnogram
            One of each for every night. Both are measured over the reference's span, in the
            finest scheme that all allow.
        statistic : str, default="total_sleep_min"
            A key of `sleep_statistics`.
        ax : Axes, optional
            Where to draw. By default on a new figure.
        **kwargs
            For `plot`.
        """
        theirs, ours = as_hypnograms(reference), as_hypnograms(predicted)
        if not theirs or len(theirs) != len(ours):
            raise InputError("Pass two lists of Hypnograms, with one for every night in each.")
        scheme = min(len(night.classes) for night in theirs + ours)
        check_choice("statistic", statistic, sleep_statistics(theirs[0].merge(scheme)))
        values = []
        for pair in zip(theirs, ours, strict=True):
            check_same_clock(*pair)
            off, on = span(pair[0])
            both = (sleep_statistics(x.merge(scheme), lights_off=off, lights_on=on) for x in pair)
            values.append([each[statistic] for each in both])
        words = statistic.replace("_min", " (min)").replace("_percent", " (%)").replace("_", " ")
        label = words[0].upper() + words[1:].replace("em latency", "EM latency")
        return cls(*np.transpose(values), label=label).plot(ax, **kwargs)

    def plot(self, ax: "Axes | None" = None, **scatter_kwargs: Any) -> Self:
        """Draw on `ax`, or on a new figure. Other keywords go to matplotlib's ``scatter``."""
        reference = frozen_vector("reference", self.reference)
        predicted = frozen_vector("predicted", self.predicted)
        if len(reference) != len(predicted):
            raise InputError(
                f"reference has {len(reference)} values and predicted {len(predicted)}. Pass pairs."
            )
        known = ~np.isnan(reference + predicted)
        if not known.any():
            raise InputError("No pair has both its values, so there is nothing to plot.")
        means, differences = (predicted + reference)[known] / 2, (predicted - reference)[known]
        self.bias_ = float(differences.mean())
        reach = _LIMIT_SD * float(differences.std(ddof=1)) if len(means) > 1 else math.nan
        self.limits_ = low, high = self.bias_ - reach, self.bias_ + reach

        ax = get_axes(ax, (6, 4.2))
        colour: dict[str, Any] = {} if "c" in scatter_kwargs else {"color": INK}
        self.scatter_ = ax.scatter(means, differences, **colour | scatter_kwargs)
        ax.axhline(0, color="#d1d5db", linewidth=0.8, zorder=0)
        lines = [ax.axhline(self.bias_, color=ACCENT, label=f"Bias {self.bias_:+.4g}")]
        if len(means) > 1:
            ax.axhline(low, color=GREY, linestyle="--")
            name = f"95% limits {low:+.4g} to {high:+.4g}"
            lines.append(ax.axhline(high, color=GREY, linestyle="--", label=name))
        legend_above(ax, handles=lines)
        ax.margins(y=0.1)
        text, plain = literal(self.label)
        missing = "" if known.all() else f"\n{np.sum(~known)} of {len(known)} pairs undefined"
        ax.set_xlabel((f"{text}, mean of both" if text else "Mean of both") + missing, **plain)
        ax.set_ylabel("Predicted less reference")
        self.ax_, self.figure_ = ax, ax.figure
        return self
