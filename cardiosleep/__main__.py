"""Run the command as ``python -m cardiosleep``."""

from cardiosleep.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
