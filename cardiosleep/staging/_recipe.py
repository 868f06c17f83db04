"""The public estimators that `SleepStager` is made of by default."""

from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.features._context import ContextFeatures
from cardiosleep.features._night_scaler import NightScaler
from cardiosleep.features._sleep import SleepFeatures
from cardiosleep.features._time_of_night import TimeOfNight
from cardiosleep.preprocessing._qrs import QRSDetector
from cardiosleep.preprocessing._rr import RRCleaner

# A shorter recording may be an excerpt, whose start is not bedtime.
_NIGHT_S = 3600.0


def default_preprocessing() -> Pipeline:
    """Return the steps from an ECG or beats to clean intervals."""
    return make_pipeline(QRSDetector(), RRCleaner())


def default_classifiers(random_state: Any) -> tuple[TemporalConvClassifier, Pipeline]:
    """Return two classifiers of clean intervals that make different mistakes.

    The network sees only values scaled by night: given absolute ones it learns to recognise
    people. The linear model is too stiff for that, and gets both.
    """
    network = TemporalConvClassifier(
        make_union(NightScaler(SleepFeatures()), TimeOfNight(min_duration_s=_NIGHT_S)),
        n_passes=10,
        random_state=random_state,
    )
    with_context = make_union(
        NightScaler(SleepFeatures()),
        ContextFeatures(NightScaler(SleepFeatures()), reach=5),
        ContextFeatures(NightScaler(SleepFeatures()), reach=20),
        ContextFeatures(SleepFeatures(), reach=5),
        TimeOfNight(min_duration_s=_NIGHT_S),
    )
    return network, make_pipeline(with_context, SoftmaxClassifier(C=0.003))
