"""``cardiosleep reproduce``."""

import argparse
import inspect
from typing import Any

import cardiosleep as cs

from . import _files, _folder

STUDIES = ("werteni2014", "ebrahimi2015", "ebrahimi2017", "redmond2006", "sady2013")


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "reproduce",
        help="run a published study",
        description="Run a study, and print its tables beside the published values and the "
        "majority baseline.",
    )
    parser.add_argument("study", choices=STUDIES, metavar="STUDY", help=", ".join(STUDIES))
    _folder.add_arguments(parser)
    parser.add_argument(
        "--signals", help="the study's variant, such as hrv+effort (default: what the data allows)"
    )
    parser.add_argument(
        "--grid", choices=("coarse", "full"), help="how much of the paper's grid to search"
    )
    parser.add_argument(
        "--protocol",
        choices=("unbiased", "paper"),
        default="unbiased",
        help="'paper' lets test data reach training or selection as the paper did, and is "
        "optimistic (default: unbiased)",
    )
    parser.add_argument(
        "--jobs", type=_files.jobs, metavar="N", help="processes to use; -1 for all cores"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random draws (default: 0)")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    evaluate = getattr(cs.studies, arguments.study).evaluate
    options = {name: value for name in ("signals", "grid") if (value := getattr(arguments, name))}
    for name in options.keys() - inspect.signature(evaluate).parameters:
        raise cs.InputError(f"{arguments.study} has no choice of {name}. Leave out --{name}.")
    result = evaluate(
        _folder.load(arguments),
        protocol=arguments.protocol,
        n_jobs=arguments.jobs,
        random_state=arguments.seed,
        **options,
    )
    print(result)
    return 0
