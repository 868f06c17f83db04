"""Running a job on many files: here, in other processes, or on a Dask cluster."""

import functools
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

from joblib import parallel_config

from cardiosleep.core import InputError, InputWarning, clear_cache
from cardiosleep.core._parallel import stream
from cardiosleep.core._progress import progress_bar
from cardiosleep.io._atomic import _check_target, atomic_write

from ._journal import Journal
from ._plan import Task

_CONNECT_S = 30


class Job(Protocol):
    """What to do with one file. It is pickled to the workers."""

    def outputs(self, task: Task) -> list[Path]:
        """Return the files that the task gives."""

    def inputs(self) -> list[Path]:
        """Return the files that are read besides the recordings."""

    def __call__(self, task: Task, outputs: list[Path]) -> tuple[str, Sequence[str]]:
        """Write those files to other paths, and return a summary and the reader's notes."""


class Outcome(NamedTuple):
    """How a task ended. `error` is empty if it succeeded."""

    task: Task
    error: str = ""
    summary: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    contents: Sequence[bytes] = ()
    skipped: bool = False


def run(
    job: Job,
    tasks: Sequence[Task],
    *,
    journal: Journal | None = None,
    force: bool = False,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Outcome]:
    """Yield each task's outcome once its outputs are in place. A failure stops no other task.

    Workers get a path and send back the outputs' bytes. Only this process writes, so a worker that
    dies leaves nothing behind. With a journal, finished tasks are skipped unless `force` is set.
    """
    sources = {_identity(task.source): task.source for task in tasks}
    todo = {}
    for task in tasks:
        outputs = job.outputs(task)
        for output in outputs:
            same = sources.get(_identity(output), task.source)
            _check_target(output, [same, *job.inputs()])
        stamp = journal.input_stamp(task) if journal else ""
        if journal and not force and journal.has(stamp, outputs):
            yield Outcome(task, skipped=True)
        else:
            todo[task] = stamp
    if not todo:
        return
    with _workers(n_jobs, scheduler):
        # The path is made absolute because a worker may have another working directory.
        sent = [task._replace(source=task.source.absolute()) for task in todo]
        outcomes = stream(functools.partial(_attempt, job), sent, batch_size=1)
        with progress_bar(outcomes, "Recordings", len(todo), "files") as bar:
            for outcome, (task, stamp) in zip(bar, todo.items(), strict=True):
                if not outcome.error:
                    _store(job.outputs(task), outcome.contents, make_folder=bool(journal))
                    if journal:
                        journal.add(stamp, job.outputs(task))
                bar.clear()
                yield outcome._replace(task=task, contents=())


def _identity(path: Path) -> object:
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path


def _attempt(job: Job, task: Task) -> Outcome:
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", InputWarning)
            scratch = [Path(folder, output.name) for output in job.outputs(task)]
            summary, notes = job(task, scratch)
            contents = [path.read_bytes() for path in scratch]
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Outcome(task, cause if task.source.name in cause else f"{task.source}: {cause}")
    finally:
        clear_cache()  # no night comes twice, so memory stays that of one
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    return Outcome(task, "", summary, notes, messages, contents)


def _store(outputs: list[Path], contents: Sequence[bytes], *, make_folder: bool) -> None:
    for output, content in zip(outputs, contents, strict=True):
        if make_folder:
            output.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(output) as target:
            target.write_bytes(content)


@contextmanager
def _workers(n_jobs: int | None, scheduler: str | None) -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    if scheduler is None:
        try:
            with parallel_config(n_jobs=n_jobs):
                yield
        except BrokenExecutor:
            raise InputError(
                "A worker process was killed, perhaps for lack of memory. Run the command again "
                "with fewer --jobs; finished recordings are kept."
            ) from None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install cardiosleep's 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address that "
            "`dask scheduler` printed."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start `dask worker {scheduler}`."
            ) from None
        with parallel_config(backend="dask", n_jobs=n_jobs or -1):
            yield
