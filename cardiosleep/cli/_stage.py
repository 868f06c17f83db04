"""``cardiosleep stage``."""

import argparse
from datetime import datetime, time
from pathlib import Path
from typing import Any

import cardiosleep as cs

from . import _files, _model, _reading

_READING = (*_reading.CHANNELS, *_reading.TABLES, "coding", "offset_s")


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    parser = commands.add_parser(
        "stage",
        help="stage nights",
        description="Stage each recording, and write NAME_staged.csv with the onset, stage, "
        "probabilities and signal quality of every 30 s.",
    )
    _files.add_arguments(parser, ("csv", "parquet", "tsv", "edf"))
    _model.add_arguments(parser, "a model from `cardiosleep train` (default: the bundled one)")
    for name in ("off", "on"):
        parser.add_argument(
            f"--lights-{name}",
            type=_moment,
            metavar="TIME",
            help="seconds, 23:15 or a date and time",
        )
    parser.add_argument(
        "--report",
        type=Path,
        nargs="?",
        const=True,
        default=False,
        metavar="HTML",
        help="also write a page for each night (default: beside the stages)",
    )
    parser.add_argument(
        "--reference", type=Path, metavar="FILE", help="a scorer's hypnogram, for the report"
    )
    _reading.add_arguments(parser, _READING)
    parser.set_defaults(run=_run)


def _moment(text: str) -> float | time | datetime:
    try:
        if ":" not in text:
            return float(text)
        if text.index(":") <= 2:
            return time.fromisoformat(text if text.index(":") == 2 else f"0{text}")
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not seconds, a time such as 23:15, or one such as 2024-03-01T23:15"
        ) from None


def _run(arguments: argparse.Namespace) -> int:
    from cardiosleep.batch._jobs import StageJob
    from cardiosleep.batch._plan import STAGED, is_batch

    report, reference = arguments.report, arguments.reference
    if isinstance(report, Path) and report.suffix.lower() not in (".html", ".htm"):
        raise cs.InputError(f"{report}: The report's name must end in .html.")
    if is_batch(arguments.paths) and (reference or isinstance(report, Path)):
        raise cs.InputError("--reference and a name after --report are for one recording only.")
    if reference and not report:
        raise cs.InputError("--reference is shown in the report. Add --report.")
    reading = _reading.given(arguments, _READING)
    if reference:
        reading["hypnogram"] = reference.absolute()
    lights = _reading.given(arguments, ("lights_off", "lights_on"))
    job = StageJob(_model.load(arguments), arguments.model, reading, lights, report)
    return _files.run(arguments, job, STAGED)
