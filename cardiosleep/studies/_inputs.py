"""What every study says about its input."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cardiosleep.core import Recording
from cardiosleep.core._types import FloatArray


def record_names(recordings: Sequence[Recording]) -> list[str]:
    """Return a different row label for each recording."""
    names = [night.name or night.subject or "recording" for night in recordings]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{i}" for i, name in enumerate(names)]


def missing_notes(table: FloatArray) -> list[str]:
    """Return a note on the epochs whose features had to be filled in, if there are any."""
    missing = np.isnan(table)
    if not missing.any():
        return []
    return [
        f"{missing.any(axis=1).sum()} of {len(table)} epochs lack some feature, and "
        f"{missing.all(axis=1).sum()} lack all. They are scored too, with the training median "
        "in place of what is missing."
    ]
