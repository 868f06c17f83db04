"""The arguments that name a folder of scored recordings."""

import argparse
from pathlib import Path

import cardiosleep as cs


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
        "--coding", metavar="NAME", help="what numbered stages mean: yasa, profusion, ucddb..."
    )


def load(arguments: argparse.Namespace) -> "list[cs.Recording]":
    """Load the folder."""
    return cs.datasets.load_folder(
        arguments.data,
        subjects=arguments.subjects,
        hypnograms=arguments.hypnograms,
        coding=arguments.coding,
    )
