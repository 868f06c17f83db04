"""The entry point. Subcommands import the library only when they run, to keep --help quick."""

import argparse
import gc
import warnings
from collections.abc import Sequence
from typing import Any

import cardiosleep as cs

from . import _evaluate, _features, _reproduce, _stage, _train
from ._console import describe, tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(prog="cardiosleep", description="Stage sleep without EEG.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {cs.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (_stage, _features, _train, _evaluate, _reproduce):
        command.add_to(commands)
    arguments = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", cs.core.InputWarning)
            warnings.showwarning = _show_warning
            return arguments.run(arguments)
    except (cs.InputError, OSError) as error:
        tell(f"error: {describe(error)}")
        return 1
    except KeyboardInterrupt:
        tell("interrupted")
        return 130


def run_process() -> int:
    """Run the command as a process of its own, which ends afterwards."""
    # Imports make half a million objects that stay, and each collection would go through them.
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()  # nor need the interpreter search them once more on its way out


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")
