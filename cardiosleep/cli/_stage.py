"""``cardiosleep stage``."""

import argparse
from pathlib import Path
from typing import Any

import cardiosleep as cs

from ._console import tell


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "stage",
        help="stage a night with a bundled model",
        description="Stage a night, and write a CSV of onset, stage and probabilities.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="EDF, BDF, WFDB or an RR list")
    parser.add_argument(
        "-o", "--output", type=Path, help="the CSV to write (default: NAME_stages.csv, here)"
    )
    parser.add_argument(
        "--stages", type=int, choices=(2, 3, 4, 5), default=4, help="how many (default: 4)"
    )
    parser.add_argument("--ecg", metavar="LABEL", help="the ECG channel (default: found by label)")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    output = arguments.output or Path(f"{arguments.file.stem}_stages.csv")
    if output.exists() and output.samefile(arguments.file):
        raise cs.InputError(f"{output} is the input. Choose another --output.")
    night = cs.read_recording(arguments.file, ecg=arguments.ecg)
    hypnogram = cs.load_stager(stages=arguments.stages).stage(night)
    cs.io.write_hypnogram(hypnogram, output)
    for note in night.notes:
        tell(note)
    print(f"{output}: {repr(hypnogram).strip('<>')}")
    return 0
