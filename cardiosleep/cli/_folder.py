"""The arguments that name a folder of scored recordings."""

import argparse
from pathlib import Path

import cardiosleep as cs

from . import _reading

_OPTIONS = (*_reading.SCORINGS, "encoding")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare them."""
    group = parser.add_argument_group("scored recordings")
    group.add_argument(
        "--data", type=Path, required=True, metavar="DIR", help="recordings with their hypnograms"
    )
    group.add_argument(
        "--subjects",
        type=Path,
        metavar="TABLE",
        help="subject, night, AHI, age, BMI, EPAP and IPAP of each (default: DIR/subjects.csv)",
    )
    group.add_argument(
        "--hypnograms", metavar="PATTERN", help="which files are the hypnograms, if that is unclear"
    )
    group.add_argument(
        "--on-error",
        choices=("raise", "warn"),
        default="raise",
        help="'warn' goes on without the nights that cannot be loaded (default: raise)",
    )
    _reading.add_arguments(parser, (*_reading.CHANNELS, *_OPTIONS))


def load(arguments: argparse.Namespace) -> "list[cs.Recording]":
    """Load the folder."""
    return cs.datasets.load_folder(
        arguments.data,
        subjects=arguments.subjects,
        hypnograms=arguments.hypnograms,
        on_error=arguments.on_error,
        channels=_reading.given(arguments, _reading.CHANNELS),
        **_reading.given(arguments, _OPTIONS),
    )
