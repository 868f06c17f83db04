"""``cardiosleep evaluate``."""

import argparse
from pathlib import Path
from typing import Any

import cardiosleep as cs

from . import _files, _folder, _model


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "evaluate",
        help="compare a stager with a scorer",
        description="Compare a stager with the hypnograms of a folder, for each night and pooled, "
        "with intervals bootstrapped by subject.",
    )
    _model.add_arguments(parser, "a model from `cardiosleep train` (default: the bundled one)")
    protocol = parser.add_mutually_exclusive_group()
    protocol.add_argument(
        "--folds", type=int, metavar="K", help="train anew, in this many folds by subject"
    )
    protocol.add_argument(
        "--personalise",
        action="store_true",
        help="adapt to the first third of each night, and test on the rest",
    )
    parser.add_argument("--jobs", type=_files.jobs, metavar="N", help="processes for the folds")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the nights' rows as CSV or Parquet"
    )
    _folder.add_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from cardiosleep.batch import _validation
    from cardiosleep.batch._table import write_table
    from cardiosleep.core._stages import count_stages

    _folder.check_output(arguments, (".csv", ".parquet"))
    if arguments.personalise:
        model = _model.personal(arguments)
    elif arguments.folds is not None and not arguments.model:
        model = cs.SleepStager(**_model.settings(arguments))
    else:
        model = _model.load(arguments)
    stager = hasattr(model, "stages")
    stages = model.stages if stager else count_stages(model.classes_)
    gather = _validation.finest_dataset if stager else cs.datasets.make_dataset
    data = gather(_folder.load(arguments), stages)
    if arguments.folds is not None:
        result = _validation.judge_in_folds(model, data, stages, arguments.folds, arguments.jobs)
    elif arguments.personalise:
        before, result = _validation.judge_personalised(model, data, stages)
        _show("Pooled, before personalising", before.pooled)
    else:
        result = _validation.judge(model, data, stages)
    _show("Nights", result.nights)
    _show("Epochs, with the scorer's stage in the rows", result.confusion)
    _show("Pooled", result.pooled)
    if arguments.folds is None:
        seen = (
            ""
            if arguments.model
            else " The bundled one has seen slpdb, ucddb and Walch's watch data."
        )
        print(f"These figures hold only for people that the model was not trained on.{seen}")
    if arguments.output:
        write_table(result.nights.reset_index(), arguments.output)
    return 0


def _show(title: str, table: Any) -> None:
    print(f"{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='-')}\n")
