"""Which files to read, and where each one's output goes."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cardiosleep.core import InputError
from cardiosleep.io._edf_header import has_signals

# What the names of outputs end in. Not "_stages", which is a name for a scorer's hypnogram.
STAGED, FEATURES = "_staged", "_features"


class Task(NamedTuple):
    """One recording's file, the name that tells it from the others, and its main output."""

    source: Path
    name: str
    output: Path


def is_batch(paths: Sequence[Path]) -> bool:
    """Tell whether the output is a folder rather than one file."""
    return len(paths) > 1 or paths[0].is_dir()


def plan(paths: Sequence[Path], output: Path | None, ending: str, pattern: str = "*") -> list[Task]:
    """Return a task for each file, and for each recording in each folder.

    Parameters
    ----------
    paths : sequence of Path
        Files and folders.
    output : Path or None
        For one file, the output's name or an existing folder. Otherwise a folder, in which the
        subfolders of the input recur. By default the current folder.
    ending : str
        What follows a recording's name in that of its output, such as ``"_staged.csv"``.
    pattern : str, default="*"
        Which files of a folder to take.
    """
    if output is not None and not is_batch(paths) and not output.is_dir():
        return [Task(paths[0], paths[0].stem, output)]
    tasks: dict[Path, Task] = {}
    for path in paths:
        root = path if path.is_dir() else path.parent
        for file in _recordings_in(path, pattern) if path.is_dir() else [path]:
            name = file.relative_to(root).with_suffix("").as_posix()
            task = Task(file, name, (output or Path()) / f"{name}{ending}")
            tasks.setdefault(file.absolute(), task)
    by_name = defaultdict(list)
    for task in tasks.values():
        by_name[task.name.casefold()].append(task)
    for first, *others in by_name.values():
        if others:
            raise InputError(
                f"{first.source} and {others[0].source} would both be written to {first.output}. "
                "Name their common folder, choose with --pattern, or rename one."
            )
    return list(tasks.values())


def _recordings_in(folder: Path, pattern: str) -> list[Path]:
    from cardiosleep.datasets._folder import _group, _is_named_as_scoring, _list_files

    # A file that turns out not to be a recording is reported when its turn comes.
    found = sorted(
        path
        for files in _group(_list_files(folder, None), {})
        for path in files
        if path.match(pattern)
        and not path.stem.endswith((STAGED, FEATURES))
        and (has_signals(path) or not _is_named_as_scoring(path))
    )
    if not found:
        raise InputError(f"{folder}: It has no recording that matches {pattern!r}. Check the path.")
    return found
