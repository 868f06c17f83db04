"""Subsets of columns, as masks."""

from cardiosleep.core._types import BoolArray


def toggled(subset: BoolArray, column: int) -> BoolArray:
    """Return the subset with one column added or removed."""
    changed = subset.copy()
    changed[column] = not subset[column]
    return changed
