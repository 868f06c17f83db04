"""Loaders, the downloader and the simulator."""

from ._dataset import make_dataset

__all__ = ["make_dataset"]
