"""The parts of the page that are about the stages."""

import math
from typing import TYPE_CHECKING

from cardiosleep.core import UNSCORED, Hypnogram, stage_labels
from cardiosleep.metrics._scorer_agreement import scorer_agreement

from ._axes import GREY
from ._confusion_display import StageConfusionDisplay
from ._html import cards, columns, figure, table, tag
from ._hypnogram_display import HypnogramDisplay
from ._statistics import sleep_statistics, span, stage_transitions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DASH = "\N{EN DASH}"
_ROWS = {
    "time_in_bed_min": "Time in bed (min)",
    "total_sleep_min": "Total sleep (min)",
    "sleep_efficiency_percent": "Sleep efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "rem_latency_min": "REM latency (min)",
    "wake_after_onset_min": "Wake after onset (min)",
    "sleep_period_min": "Sleep period (min)",
    "unscored_min": "Unscored (min)",
    "awakenings": "Awakenings",
    "transitions": "Changes of stage",
}
_NAMES = {"W": "Wake", "R": "REM"}
_DEFINITIONS = (
    "Sleep latency runs from lights off to the first sleep, and REM latency from there. Wake after "
    "onset runs up to lights on. Unscored time counts as in bed, but as neither sleep nor wake. "
    "A dash means that a figure is undefined. Counts and latencies turn on single epochs, so they "
    "are less sure than the totals."
)


def number(value: float, form: str = ".1f", unit: str = "") -> str:
    """Return a number for display, or a dash for NaN."""
    return DASH if math.isnan(value) else f"{value:{form}}{unit}"


def length(minutes: float) -> str:
    """Return a length of time in minutes, or from an hour on in hours and whole minutes."""
    if not minutes >= 60:
        return number(round(minutes, 1), "g", " min")
    hours, rest = divmod(math.floor(minutes + 0.5), 60)
    return f"{hours} h {rest:02} min"


def headline(hypnogram: Hypnogram, bed: tuple[float, float]) -> list[str]:
    """Return the main figures, and what a reader must know before trusting them."""
    night = sleep_statistics(hypnogram, lights_off=bed[0], lights_on=bed[1])
    in_bed, unscored = night["time_in_bed_min"], night["unscored_min"]
    values = {
        "Total sleep": length(night["total_sleep_min"]),
        "Sleep efficiency": number(night["sleep_efficiency_percent"], ".0f", "%"),
        "Sleep latency": length(night["sleep_latency_min"]),
        "Wake after onset": length(night["wake_after_onset_min"]),
    }
    parts = [cards(values)]
    cautions = [
        (
            unscored > 0.05 * in_bed,
            f"Of {length(in_bed)} in bed, {length(unscored)} could not be staged. Sleep and wake "
            "in that time are missing from the figures.",
        ),
        (in_bed < 180, f"These figures cover {length(in_bed)}, which is not a whole night."),
        (
            in_bed > 14 * 60,
            f"All of {length(in_bed)} count as time in bed. For the figures of one night, give the "
            "times of lights off and lights on.",
        ),
    ]
    return parts + [tag("p", text, "notice") for applies, text in cautions if applies]


def stages_section(
    hypnogram: Hypnogram, reference: Hypnogram | None, bed: tuple[float, float]
) -> list[str]:
    """Return the plot of the night."""
    lights = [end for end, usual in zip(bed, span(hypnogram), strict=True) if end != usual]

    def draw(ax: "Axes") -> None:
        for panel in HypnogramDisplay(hypnogram, reference=reference).plot(ax).axes_.values():
            for seconds in lights:
                panel.axvline(seconds / 3600, color=GREY, linestyle="--", linewidth=1)

    height = 2.1 + 1.5 * (reference is not None)
    height += 1.3 * (hypnogram.probabilities is not None) + 0.8 * (hypnogram.quality is not None)
    caption = "One stage for every 30 s. W is wake" + ", R is REM sleep" * (
        "R" in hypnogram.classes
    )
    caption += "." + " Dashed lines mark the time in bed." * bool(lights)
    return [tag("h2", "Stages"), figure(draw, (9, height), "The stages over time", caption)]


def statistics_section(
    hypnogram: Hypnogram, reference: Hypnogram | None, bed: tuple[float, float]
) -> list[str]:
    """Return the sleep statistics, beside the reference's over the same time in bed."""
    off, on = bed
    sides = {"Staged": sleep_statistics(hypnogram, lights_off=off, lights_on=on)}
    if reference is not None and min(on, span(reference)[1]) > max(off, reference.onset):
        merged = reference.merge(min(len(reference.classes), len(hypnogram.classes)))
        sides["Reference"] = sleep_statistics(merged, lights_off=off, lights_on=on)
    labels = stage_labels(len(hypnogram.classes))
    rows = [
        [name, *(number(x[key], ".1f" if "(" in name else ".0f") for x in sides.values())]
        for key, name in _ROWS.items()
        if key != "rem_latency_min" or "R" in labels
    ]

    def time_in(label: str, night: dict[str, float]) -> str:
        share = night.get(f"{label}_percent", math.nan)
        minutes = number(night.get(f"{label}_min", math.nan))
        return minutes if math.isnan(share) else f"{minutes} ({share:.0f}%)"

    names = [_NAMES.get(label, label) for label in labels]
    times = [[_NAMES.get(x, x), *(time_in(x, night) for night in sides.values())] for x in labels]
    counts = stage_transitions(hypnogram, lights_off=off, lights_on=on).to_numpy()
    changes = [
        [names[i], *("·" if i == j else n for j, n in enumerate(row))]
        for i, row in enumerate(counts)
    ]
    right = table(["Minutes (% of sleep)", *sides], times) + table(
        ["Staged, from / to", *names], changes
    )
    return [
        tag("h2", "Sleep statistics"),
        columns(table(["Measure", *sides], rows), right),
        tag("p", _DEFINITIONS, "quiet"),
    ]


def agreement_section(hypnogram: Hypnogram, reference: Hypnogram) -> list[str]:
    """Return the comparison with a scorer."""
    heading = tag("h2", "Agreement with the reference")
    if (reference.stages == UNSCORED).all():
        return [heading, tag("p", "The reference has no scored epoch.")]
    agreement = scorer_agreement(reference, hypnogram)
    night = agreement.nights.iloc[0]
    rows = [
        ["Epochs compared", number(night["epochs"], ",.0f")],
        ["Cohen's kappa", number(night["kappa"], ".2f")],
        ["Epochs that agree", number(night["accuracy"], ".0%")],
        *(
            [f"{_NAMES.get(label, label)} found (recall)", number(night[f"recall_{label}"], ".0%")]
            for label in agreement.confusion.index
        ),
        ["Error in total sleep", number(night["total_sleep_error_min"], "+.1f", " min")],
    ]
    note = (
        "Over all the epochs that the reference scored; one that could not be staged counts as "
        "wrong. If the model was trained on this person, these figures flatter it."
    )
    matrix = figure(
        StageConfusionDisplay(agreement.confusion).plot,
        (4.3, 3.4),
        "The confusion matrix",
        "The share of each reference stage, and the number of epochs.",
    )
    return [heading, columns(table(["Measure", "Value"], rows) + tag("p", note, "quiet"), matrix)]
