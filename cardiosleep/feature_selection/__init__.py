"""Selectors that search for the columns on which a classifier scores best."""

from cardiosleep.core._storage import publish

from ._eliminator import CCRFeatureEliminator
from ._floating import FloatingForwardSelector

__all__ = ["CCRFeatureEliminator", "FloatingForwardSelector"]

publish(__name__)
