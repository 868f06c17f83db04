"""Classifiers on tables."""

from cardiosleep.core._storage import publish

from ._backprop import BackpropClassifier
from ._balanced import BalancedSubsampleClassifier
from ._elm import ELMClassifier
from ._hmm import HMMClassifier
from ._qdc import QuadraticDiscriminantClassifier
from ._similar import SimilarEpochsClassifier
from ._softmax import SoftmaxClassifier
from ._svm import SVMClassifier
from ._temporal import TemporalConvClassifier

__all__ = [
    "BackpropClassifier",
    "BalancedSubsampleClassifier",
    "ELMClassifier",
    "HMMClassifier",
    "QuadraticDiscriminantClassifier",
    "SVMClassifier",
    "SimilarEpochsClassifier",
    "SoftmaxClassifier",
    "TemporalConvClassifier",
]

publish(__name__)
