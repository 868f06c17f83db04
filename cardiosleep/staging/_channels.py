"""Breathing and oxygen, for a stager that is fitted on nights that have them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from cardiosleep.classifiers._softmax import SoftmaxClassifier
from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._types import BoolArray, FloatArray
from cardiosleep.features._breath_pattern import BreathShapeFeatures, BreathSpectrumFeatures
from cardiosleep.features._context import ContextFeatures
from cardiosleep.features._heart_rate import HeartRateFeatures
from cardiosleep.features._night_scaler import NightScaler
from cardiosleep.features._sleep import SleepFeatures
from cardiosleep.features._spo2 import SpO2Features
from cardiosleep.preprocessing._edr import EDRDeriver
from cardiosleep.preprocessing._respiration import RespirationFilter

CHANNELS = "effort", "airflow", "edr", "spo2"
_WINDOWS_S = 30, 120


class _ChannelFeatures(FeatureStep):
    """Describe one raw channel in two windows, with NaN for a night that lacks it."""

    def __init__(self, channel: str) -> None:
        self.channel = channel

    def _steps(self) -> list[FeatureStep]:
        if self.channel == "spo2":
            return [SpO2Features()]
        return [BreathShapeFeatures(self.channel), BreathSpectrumFeatures(self.channel)]

    def _feature_names(self) -> list[str]:
        names = [name for step in self._steps() for name in step.get_feature_names_out()]
        return [f"{name}_{window}s" for window in _WINDOWS_S for name in names]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        if self.channel == "edr" and recording.has("ecg") and recording.has("beats"):
            night = EDRDeriver().transform(night)
        elif not recording.has(self.channel):
            return np.full((len(night), len(self._feature_names())), np.nan)
        elif self.channel in ("effort", "airflow"):
            night = RespirationFilter(self.channel, smooth_s=0).transform(night)
        windows = [night.with_window(window) for window in _WINDOWS_S]
        return np.hstack([step.transform(rows) for rows in windows for step in self._steps()])


def measured(epochs: Epochs, channels: Sequence[str]) -> BoolArray:
    """Tell where each channel is usable, in an array of shape (n_channels, n_epochs)."""
    known = [np.isfinite(_ChannelFeatures(c).transform(epochs)).any(axis=1) for c in channels]
    return np.array(known, dtype=bool).reshape(len(channels), len(epochs))


def scaled_heart(series: str) -> NightScaler:
    """Return the night-scaled features of beats or of heart rate."""
    return NightScaler(SleepFeatures() if series == "beats" else HeartRateFeatures())


def channel_classifier(channels: Sequence[str], series: str) -> Pipeline:
    """Return a linear model of the channels together with the heart, unfitted."""
    steps: list[Any] = [ContextFeatures(scaled_heart(series), reach=5)]
    for channel in channels:
        own = _ChannelFeatures(channel)
        steps += [own, NightScaler(own), ContextFeatures(NightScaler(own), reach=5)]
    return make_pipeline(make_union(*steps), SoftmaxClassifier(C=0.03))
