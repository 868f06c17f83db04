"""Messages for the person at the terminal."""

import sys


def tell(message: str) -> None:
    """Print one line on standard error."""
    print("cardiosleep:", " ".join(message.split()), file=sys.stderr)


def describe(error: Exception) -> str:
    """Word an error without Python's error numbers."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
