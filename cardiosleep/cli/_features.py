"""``cardiosleep features``."""

import argparse
from pathlib import Path
from typing import Any

from . import _files, _reading
from ._reproduce import STUDIES

_READING = (*_reading.CHANNELS, *_reading.TABLES)


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "features",
        help="write tables of features",
        description="Write NAME_features.csv for each recording, with a row for every 30 s.",
    )
    _files.add_arguments(parser, ("csv", "parquet"))
    parser.add_argument(
        "--set",
        choices=("hrv", "stager", *STUDIES),
        default="hrv",
        help="general heart-rate variability, the stager's features or a study's (default: hrv)",
    )
    parser.add_argument("--signals", help="the study's variant, such as hrv+effort")
    parser.add_argument(
        "--window", type=float, metavar="S", help="what each row of 'hrv' describes (default: 300)"
    )
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the tables here for reuse")
    _reading.add_arguments(parser, _READING)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from cardiosleep.batch._feature_sets import make_feature_set
    from cardiosleep.batch._jobs import FeaturesJob
    from cardiosleep.batch._plan import FEATURES

    memory = arguments.cache and arguments.cache.absolute()
    features = make_feature_set(arguments.set, arguments.signals, arguments.window, memory)
    return _files.run(
        arguments, FeaturesJob(features, _reading.given(arguments, _READING)), FEATURES
    )
