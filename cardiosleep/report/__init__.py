"""Sleep statistics, plots and the HTML report."""

from cardiosleep.core._storage import publish

from ._bland_altman_display import BlandAltmanDisplay
from ._confusion_display import StageConfusionDisplay
from ._hypnogram_display import HypnogramDisplay
from ._report import write_report
from ._selection_display import SelectionCurveDisplay
from ._signal_display import SignalDisplay
from ._statistics import sleep_statistics, stage_transitions

__all__ = [
    "BlandAltmanDisplay",
    "HypnogramDisplay",
    "SelectionCurveDisplay",
    "SignalDisplay",
    "StageConfusionDisplay",
    "sleep_statistics",
    "stage_transitions",
    "write_report",
]

publish(__name__)
