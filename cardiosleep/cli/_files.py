"""The arguments and the messages of the commands that take files and folders."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cardiosleep as cs

from ._console import tell

# These change where or how fast a run goes, and not what it writes.
_NOT_SETTINGS = ("run", "paths", "output", "pattern", "force", "jobs", "scheduler", "cache")


def jobs(text: str) -> int:
    """Parse a number of processes."""
    if not int(text):
        raise argparse.ArgumentTypeError("give a number of processes, or -1 for all cores")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    """Declare them. The first of the formats is the default."""
    parser.add_argument(
        "paths", type=Path, nargs="+", metavar="PATH", help="recordings, or folders of them"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="the file to write; for several recordings, the folder (default: the current folder)",
    )
    parser.add_argument(
        "--format",
        choices=formats,
        default=formats[0],
        help=f"unless --output names a file (default: {formats[0]})",
    )
    group = parser.add_argument_group(
        "cohorts", "A run on several recordings goes on where an earlier one stopped."
    )
    group.add_argument("--pattern", default="*", help="which files of a folder, such as '*.edf'")
    group.add_argument("--force", action="store_true", help="do finished recordings again")
    group.add_argument("--jobs", type=jobs, metavar="N", help="processes to use; -1 for all cores")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(arguments: argparse.Namespace, job: Any, ending: str) -> int:
    """Run a job on the files, tell how it went, and return the exit status."""
    from cardiosleep.batch import _journal, _plan, _run

    paths = arguments.paths
    tasks = _plan.plan(paths, arguments.output, f"{ending}.{arguments.format}", arguments.pattern)
    batch, folder, journal = _plan.is_batch(paths), arguments.output or Path(), None
    if batch:
        if folder.suffix.lower() == f".{arguments.format}" or folder.is_file():
            raise cs.InputError(f"{folder}: Each recording gets its own file. Name a folder.")
        settings = {k: v for k, v in vars(arguments).items() if k not in _NOT_SETTINGS}
        contents = [path.read_bytes() for path in job.inputs()]
        journal = _journal.Journal(folder, (cs.__version__, sorted(settings.items()), contents))
    options = {"force": arguments.force, "n_jobs": arguments.jobs, "scheduler": arguments.scheduler}
    failed = skipped = 0
    for outcome in _run.run(job, tasks, journal=journal, **options):
        failed, skipped = failed + bool(outcome.error), skipped + outcome.skipped
        if outcome.error:
            tell(f"error: {outcome.error}")
        if outcome.warnings:
            tell(f"warning: {' '.join(outcome.warnings)}")
        for note in () if batch else outcome.notes:
            if not any(note in warning for warning in outcome.warnings):
                tell(note)
        if outcome.summary:
            names = ", ".join(map(str, job.outputs(outcome.task)))
            print(f"{names}: {outcome.summary}", flush=True)
    if batch:
        print(f"{len(tasks) - failed - skipped} written, {skipped} done before, {failed} failed")
    return int(failed > 0)
