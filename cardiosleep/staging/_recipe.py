"""The public estimators that `SleepStager` is made of by default."""

from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union

from cardiosleep.classifiers._similar import SimilarEpochsClassifier
from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.features._context import ContextFeatures
from cardiosleep.features._night_scaler import NightScaler
from cardiosleep.features._sleep import SleepFeatures
from cardiosleep.features._time_of_night import TimeOfNight
from cardiosleep.features._wake import WakeFeatures
from cardiosleep.preprocessing._qrs import QRSDetector
from cardiosleep.preprocessing._rr import RRCleaner

# A shorter recording may be an excerpt, whose start is not bedtime.
_NIGHT_S = 3600.0


def default_preprocessing() -> Pipeline:
    """Return the steps from an ECG or beats to clean intervals."""
    return make_pipeline(QRSDetector(), RRCleaner())


def default_classifiers(random_state: Any) -> tuple[SimilarEpochsClassifier]:
    """Return the vote of a network and a linear model, which make different mistakes."""
    models = [_network(random_state), _linear_model()]
    return (SimilarEpochsClassifier(models, _scaled(), weights=(2, 1)),)


def _scaled() -> FeatureUnion:
    return make_union(NightScaler(SleepFeatures()), NightScaler(WakeFeatures()))


def _time() -> TimeOfNight:
    return TimeOfNight(min_duration_s=_NIGHT_S, edges=True)


def _network(random_state: Any) -> TemporalConvClassifier:
    """Absolute values would let it recognise people, but for the shifts and the offsets."""
    return TemporalConvClassifier(
        make_union(_scaled(), SleepFeatures(), WakeFeatures(), _time()),
        n_passes=12,
        dropout=0.2,
        batch_size=6,
        shift=0.3,
        night_offsets=True,
        random_state=random_state,
    )


def _linear_model() -> Pipeline:
    with_context = make_union(
        _scaled(),
        ContextFeatures(NightScaler(SleepFeatures()), reach=5),
        ContextFeatures(NightScaler(SleepFeatures()), reach=20),
        ContextFeatures(SleepFeatures(), reach=5),
        _time(),
    )
    return make_pipeline(with_context, SoftmaxClassifier(C=0.003))
