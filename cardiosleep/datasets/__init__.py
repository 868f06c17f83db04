"""Loaders, the downloader and the simulator."""

from ._dataset import make_dataset
from ._folder import load_folder
from ._simulate import simulate_cohort, simulate_night
from ._slpdb import fetch_slpdb, load_slpdb
from ._ucddb import load_ucddb
from ._watch import load_watch

__all__ = [
    "fetch_slpdb",
    "load_folder",
    "load_slpdb",
    "load_ucddb",
    "load_watch",
    "make_dataset",
    "simulate_cohort",
    "simulate_night",
]
