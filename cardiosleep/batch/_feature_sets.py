"""The feature sets that the command knows by name."""

from typing import Any

from sklearn.pipeline import make_pipeline, make_union

from cardiosleep.core import InputError
from cardiosleep.features import (
    ARSpectrumFeatures,
    CachedFeatures,
    DFAFeatures,
    HRVFeatures,
    SleepFeatures,
    WakeFeatures,
)
from cardiosleep.preprocessing import EpochSegmenter, QRSDetector, RRCleaner


def make_feature_set(name: str, signals: str | None, window: float | None, memory: Any) -> Any:
    """Return ``"hrv"``, the ``"stager"``'s features or a study's, cached in `memory` if given."""
    if window is not None and name != "hrv":
        raise InputError(f"The set {name} has its own windows. Leave out --window.")
    if signals is not None and name in ("hrv", "stager", "werteni2014"):
        raise InputError(f"The set {name} has no choice of signals. Leave out --signals.")
    if name == "hrv":
        families = HRVFeatures(), ARSpectrumFeatures(), DFAFeatures([(4, 16)], orders=[1])
        union = make_union(*families, verbose_feature_names_out=False)
        segmenter = EpochSegmenter(300 if window is None else window).fit([])
        steps = make_pipeline(QRSDetector(), RRCleaner(), segmenter, union)
    elif name == "stager":
        union = make_union(SleepFeatures(), WakeFeatures(), verbose_feature_names_out=False)
        steps = make_pipeline(QRSDetector(), RRCleaner(), union)
    else:
        from cardiosleep import studies

        steps = getattr(studies, name).make_features(**({"signals": signals} if signals else {}))
    return CachedFeatures(steps, memory)
