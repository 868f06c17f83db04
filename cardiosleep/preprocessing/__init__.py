"""Signal steps and the epoch segmenter."""

from cardiosleep.core._storage import publish

from ._artefacts import ArtefactFlagger
from ._breaths import BreathDetector
from ._edr import EDRDeriver
from ._eeg import EEGConditioner
from ._heart_rate import HeartRateDeriver
from ._pulses import PulseDetector
from ._qrs import QRSDetector
from ._respiration import RespirationFilter
from ._rr import RRCleaner
from ._rr_resampling import RRResampler
from ._segmenter import EpochSegmenter

__all__ = [
    "ArtefactFlagger",
    "BreathDetector",
    "EDRDeriver",
    "EEGConditioner",
    "EpochSegmenter",
    "HeartRateDeriver",
    "PulseDetector",
    "QRSDetector",
    "RRCleaner",
    "RRResampler",
    "RespirationFilter",
]

publish(__name__)
