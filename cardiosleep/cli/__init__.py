"""The ``cardiosleep`` command."""

from ._main import main, run_process

__all__ = ["main", "run_process"]
