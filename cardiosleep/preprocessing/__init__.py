"""Signal steps and the epoch segmenter."""

from cardiosleep.core._storage import publish

from ._segmenter import EpochSegmenter

__all__ = ["EpochSegmenter"]

publish(__name__)
