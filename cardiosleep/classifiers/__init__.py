"""Classifiers on tables."""

from cardiosleep.core._storage import publish

from ._backprop import BackpropClassifier
from ._elm import ELMClassifier
from ._svm import SVMClassifier

__all__ = ["BackpropClassifier", "ELMClassifier", "SVMClassifier"]

publish(__name__)
