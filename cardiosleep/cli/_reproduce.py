"""``cardiosleep reproduce``."""

import argparse
from pathlib import Path
from typing import Any

import cardiosleep as cs

STUDIES = ("werteni2014",)


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "reproduce",
        help="run a published study",
        description="Run a study, and print its tables beside the published values and the "
        "majority baseline.",
    )
    parser.add_argument("study", choices=STUDIES, metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the recordings")
    parser.add_argument(
        "--protocol",
        choices=("unbiased", "paper"),
        default="unbiased",
        help="'paper' lets test data reach training or selection as the paper did, and is "
        "optimistic (default: unbiased)",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes to use; -1 for all cores")
    parser.add_argument("--seed", type=int, default=0, help="of the random draws (default: 0)")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    result = getattr(cs.studies, arguments.study).evaluate(
        cs.datasets.load_slpdb(arguments.data),
        protocol=arguments.protocol,
        n_jobs=arguments.jobs,
        random_state=arguments.seed,
    )
    print(result)
    return 0
