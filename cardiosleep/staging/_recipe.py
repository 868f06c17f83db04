"""The public estimators that `SleepStager` is made of by default."""

from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.features._night_scaler import NightScaler
from cardiosleep.features._sleep import SleepFeatures
from cardiosleep.features._time_of_night import TimeOfNight
from cardiosleep.preprocessing._qrs import QRSDetector
from cardiosleep.preprocessing._rr import RRCleaner


def default_preprocessing() -> Pipeline:
    """Return the steps from an ECG or beats to clean intervals."""
    return make_pipeline(QRSDetector(), RRCleaner())


def default_classifier(random_state: Any) -> TemporalConvClassifier:
    """Return the classifier of clean intervals."""
    features = make_union(SleepFeatures(), NightScaler(SleepFeatures()), TimeOfNight())
    return TemporalConvClassifier(features, random_state=random_state)
