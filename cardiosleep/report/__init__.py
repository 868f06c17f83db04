"""Sleep statistics and plots."""

from cardiosleep.core._storage import publish

from ._hypnogram_display import HypnogramDisplay

__all__ = ["HypnogramDisplay"]

publish(__name__)
