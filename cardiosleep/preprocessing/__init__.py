"""Signal steps and the epoch segmenter."""

from cardiosleep.core._storage import publish

from ._breaths import BreathDetector
from ._edr import EDRDeriver
from ._qrs import QRSDetector
from ._respiration import RespirationFilter
from ._rr import RRCleaner
from ._rr_resampling import RRResampler
from ._segmenter import EpochSegmenter

__all__ = [
    "BreathDetector",
    "EDRDeriver",
    "EpochSegmenter",
    "QRSDetector",
    "RRCleaner",
    "RRResampler",
    "RespirationFilter",
]

publish(__name__)
