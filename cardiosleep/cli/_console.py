"""Messages for the person at the terminal."""

import re
import sys

# The library's messages name its keywords. These are options of the same name.
_KEYWORD = re.compile(
    r"(?<![\w/.-])(ecg|effort|airflow|ppg|spo2|eeg|beats|rr|heart_rate|time|time_unit|rate_hz"
    r"|encoding|sheet|coding|column|epoch_s|offset_s|subjects|hypnograms|on_error|signals|source)="
)


def tell(message: str) -> None:
    """Print one line on standard error."""
    message = _KEYWORD.sub(lambda match: f"--{match[1].replace('_', '-')}=", message)
    print("cardiosleep:", " ".join(message.split()).replace("=False", "=none"), file=sys.stderr)


def describe(error: Exception) -> str:
    """Word an error without Python's error numbers."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
