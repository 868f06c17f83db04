"""Agreement measures and scorers."""

from cardiosleep.core._storage import publish

from ._detection import DetectionScore, detection_score, match_beats

__all__ = ["DetectionScore", "detection_score", "match_beats"]

publish(__name__)
