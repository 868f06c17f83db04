"""Run the command as ``python -m cardiosleep``."""

from cardiosleep.cli import run_process

if __name__ == "__main__":
    raise SystemExit(run_process())
