"""Remembers which outputs are finished, so that an interrupted run can go on."""

import functools
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from cardiosleep.core._keys import digest

from ._plan import Task

_NAME = ".cardiosleep-done"


class Journal:
    """A file beside the outputs, with one hash a line: of the settings, an input and its outputs.

    So a night is done again if its file or the settings changed, or if an output was changed,
    removed, or replaced by a run with other settings. A line that was cut off matches nothing.
    """

    def __init__(self, folder: Path, settings: object) -> None:
        self._path, self._settings = folder / _NAME, digest(settings)
        self._done = set(self._path.read_bytes().split()) if self._path.exists() else set()
        self._by_stem = functools.cache(_by_stem)

    def input_stamp(self, task: Task) -> str:
        """Return what identifies the input now. A WFDB record is all the files of its name."""
        parts = [task.source]
        if task.source.suffix == ".hea":
            parts = self._by_stem(task.source.parent).get(task.source.stem, parts)
        return digest(task.name, [_stamp(path) for path in parts])

    def has(self, stamp: str, outputs: list[Path]) -> bool:
        """Tell whether these outputs are, as they stand, those of this input."""
        return self._line(stamp, outputs) in self._done

    def add(self, stamp: str, outputs: list[Path]) -> None:
        """Record outputs that have just been written."""
        with self._path.open("ab") as file:
            file.write(b"\n" + self._line(stamp, outputs))

    def _line(self, stamp: str, outputs: list[Path]) -> bytes:
        return digest(self._settings, stamp, [_stamp(path) for path in outputs]).encode()


def _stamp(path: Path) -> tuple[str, int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return path.name, status.st_size, status.st_mtime_ns
    return None


def _by_stem(folder: Path) -> dict[str, list[Path]]:
    files = defaultdict(list)
    for path in sorted(folder.glob("*")):
        files[path.stem].append(path)
    return files
