"""Keeps a result on simulated nights from reading as a claim of accuracy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cardiosleep.core import Recording
from cardiosleep.datasets._simulate import SIMULATED

from ._result import StudyResult

if TYPE_CHECKING:
    import pandas as pd

_NO_VERDICT = "none (simulated)"


def mark_simulated(result: StudyResult, recordings: Sequence[Recording]) -> StudyResult:
    """Return the result with a first note and without its verdicts, if any night is simulated."""
    count = sum(SIMULATED in night.notes for night in recordings)
    if not count:
        return result
    note = (
        f"SIMULATED: {count} of {len(recordings)} nights. The scores show only that the steps fit "
        "together. They say nothing about accuracy on people, or about the published figures."
    )
    tables = {name: _without_verdicts(table) for name, table in result.tables.items()}
    return replace(result, notes=(note, *result.notes), tables=tables)


def _without_verdicts(table: "pd.DataFrame") -> "pd.DataFrame":
    judged = table.map(lambda cell: str(cell).startswith(("reached", "not reached")))
    return table.mask(judged, _NO_VERDICT) if judged.to_numpy().any() else table
