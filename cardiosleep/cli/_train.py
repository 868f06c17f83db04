"""``cardiosleep train``."""

import argparse
from pathlib import Path
from typing import Any

import cardiosleep as cs

from . import _folder, _model


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "train",
        help="train a stager, or adapt one to a person",
        description="Train a stager on scored recordings, for `cardiosleep stage --model`.",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="such as model.skops"
    )
    parser.add_argument(
        "--personalise",
        nargs="?",
        const=True,
        metavar="SUBJECT",
        help="adapt a stager to one person, whose nights may be scored only in part",
    )
    _model.add_arguments(parser, "the stager to personalise (default: the bundled one)")
    _folder.add_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from cardiosleep.batch._validation import finest_dataset, of_one_subject

    if arguments.model and not arguments.personalise:
        raise cs.InputError("--model is the stager to adapt. Add --personalise, or leave it out.")
    _folder.check_output(arguments, (".skops",))
    nights = _folder.load(arguments)
    model: Any
    if arguments.personalise:
        subject = None if arguments.personalise is True else arguments.personalise
        nights, model = of_one_subject(nights, subject), _model.personal(arguments)
    else:
        model = cs.SleepStager(**_model.settings(arguments))
    data = finest_dataset(nights, model.stages)
    cs.save_model(model.fit(data.data, data.target), arguments.output)
    print(
        f"{arguments.output}: {model.stages} stages, from {len(data.target)} epochs of "
        f"{len(nights)} recording{'s' * (len(nights) > 1)}. "
        f"It stages from {' or '.join(model.sources_)}"
        + "".join(f", with {channel}" for channel in model.channels_)
    )
    return 0
