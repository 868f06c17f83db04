"""The estimators that stage sleep from heart-rate readings, and altered nights to train them on."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.classifiers._temporal import TemporalConvClassifier
from cardiosleep.core import Events, Recording, SignalStep
from cardiosleep.core._keys import digest
from cardiosleep.dsp._tachogram import hann_smooth
from cardiosleep.features._context import ContextFeatures
from cardiosleep.features._heart_rate import HeartRateFeatures, usable_readings
from cardiosleep.features._night_scaler import NightScaler
from cardiosleep.features._time_of_night import TimeOfNight

from ._recipe import _NIGHT_S


def heart_rate_classifiers(random_state: Any) -> tuple[TemporalConvClassifier, Pipeline]:
    """Return a network and a linear model of the events ``"heart_rate"``, both unfitted."""
    network = TemporalConvClassifier(
        make_union(NightScaler(HeartRateFeatures()), TimeOfNight(min_duration_s=_NIGHT_S)),
        n_passes=10,
        random_state=random_state,
    )
    with_context = make_union(
        NightScaler(HeartRateFeatures()),
        ContextFeatures(NightScaler(HeartRateFeatures()), reach=5),
        ContextFeatures(NightScaler(HeartRateFeatures()), reach=20),
        ContextFeatures(HeartRateFeatures(), reach=5),
        TimeOfNight(min_duration_s=_NIGHT_S),
    )
    return network, make_pipeline(with_context, SoftmaxClassifier(C=0.003))


class _HeartRateVariant(SignalStep):
    """Rescale the rate and its variation, as if from another heart and another device.

    An odd `number` also thins the readings, to one in 10 s to 5 min. The draw follows from the
    readings and `number`, so that all folds share it through the cache.
    """

    def __init__(self, number: int) -> None:
        self.number = number

    def _process(self, recording: Recording) -> dict[str, Events]:
        times, log_bpm = usable_readings(recording)
        if not len(times):
            return {}
        rng = np.random.default_rng(int(digest(times, log_bpm, self.number), 16))
        slow, drift, level = hann_smooth(log_bpm, 5), hann_smooth(log_bpm, 45), np.median(log_bpm)
        gains = np.exp((rng.normal(0, 0.2) + rng.normal(0, 0.3, 3)) * [1, 1, 0.5])
        varied = gains @ np.array([log_bpm - slow, slow - drift, drift - level])
        bpm = np.exp(level + rng.normal(0, 0.1) + varied).round()
        if self.number % 2:
            period_s = rng.choice([10, 15, 30, 60, 60, 300])
            _, kept = np.unique((times / period_s + rng.random()) // 1, return_index=True)
            times, bpm = times[kept], bpm[kept]
        return {"heart_rate": Events(times, values={"bpm": bpm}, label="heart_rate")}
