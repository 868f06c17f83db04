"""Agreement measures and scorers."""

from cardiosleep.core._storage import publish

from ._agreement import ccr_score, kappa_score, sleep_efficiency_error, stage_scores, total_scores
from ._detection import DetectionScore, detection_score, match_beats
from ._scorer_agreement import Agreement, scorer_agreement
from ._scorers import get_scorer
from ._significance import anova_by_stage, compare_ablations

__all__ = [
    "Agreement",
    "DetectionScore",
    "anova_by_stage",
    "ccr_score",
    "compare_ablations",
    "detection_score",
    "get_scorer",
    "kappa_score",
    "match_beats",
    "scorer_agreement",
    "sleep_efficiency_error",
    "stage_scores",
    "total_scores",
]

publish(__name__)
