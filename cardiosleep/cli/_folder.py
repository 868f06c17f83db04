"""The arguments that name a folder of scored recordings."""

import argparse
from pathlib import Path

import cardiosleep as cs

from . import _reading

_OPTIONS = (*_reading.SCORINGS, "encoding", "rate_hz", "time_unit")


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


def check_output(arguments: argparse.Namespace, suffixes: tuple[str, ...]) -> None:
    """Refuse, before the long work, an output that cannot be written or may be an input."""
    output = arguments.output
    if output is None:
        return
    if output.suffix.lower() not in suffixes:
        raise cs.InputError(f"{output}: The output's name must end in {' or '.join(suffixes)}.")
    if output.is_dir() or not output.parent.is_dir():
        raise cs.InputError(f"{output}: It cannot be written. Name a file in a folder that exists.")
    named = [path for path in (arguments.model, arguments.subjects) if path and path.exists()]
    among_data = output.suffix == ".csv" and arguments.data.resolve() in output.resolve().parents
    if output.exists() and (among_data or any(map(output.samefile, named))):
        raise cs.InputError(f"{output}: The output would replace an input. Choose another name.")
