"""Signal steps and the epoch segmenter."""

from cardiosleep.core._storage import publish

from ._qrs import QRSDetector
from ._rr import RRCleaner
from ._segmenter import EpochSegmenter

__all__ = ["EpochSegmenter", "QRSDetector", "RRCleaner"]

publish(__name__)
