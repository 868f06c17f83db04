"""Named frequency bands and their ratios, as the parameters of a step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiosleep.core import InputError
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray

Edges = Mapping[str, tuple[float, float]]
Ratios = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Bands:
    """Bands in Hz by name, and the pairs of names to divide."""

    edges: Edges
    ratios: Ratios

    @classmethod
    def checked(cls, edges: Any, ratios: Any, default: Edges) -> "Bands":
        """Check a step's `bands` and `ratios`. The default ratio is LF over HF, if both exist."""
        edges = default if edges is None else edges
        if not (isinstance(edges, Mapping) and edges and all(map(_is_pair, edges.values()))):
            raise InputError(f"bands must be like {{'lf': (0.04, 0.15)}}, not {edges!r}.")
        for name, (low, high) in edges.items():
            check_number(f"The lower edge of band {name}", low, at_least=0)
            check_number(f"The upper edge of band {name}", high, above=low)
        if ratios is None:
            ratios = [("lf", "hf")] if {"lf", "hf"} <= set(edges) else []
        if not isinstance(ratios, Sequence) or not all(
            _is_pair(pair) and all(name in list(edges) for name in pair) for pair in ratios
        ):
            raise InputError(f"ratios must be a list of pairs from {list(edges)}, not {ratios!r}.")
        if len(set(map(tuple, ratios))) < len(ratios):
            raise InputError(f"ratios={ratios!r} names a pair twice. Give each once.")
        return cls(edges, ratios)

    def names(self, band_suffix: str, ratio_suffix: str) -> list[str]:
        """Return the names of the columns of `with_ratios`."""
        names = [f"{band}_{band_suffix}" for band in self.edges]
        return names + [f"{above}_{below}_{ratio_suffix}" for above, below in self.ratios]

    def with_ratios(self, table: FloatArray) -> FloatArray:
        """Append the ratios to a table that has a column for each band."""
        column = dict(zip(self.edges, table.T, strict=True))
        return np.column_stack([table, *(_divide(column[a], column[b]) for a, b in self.ratios)])

    def shares(self, energies: FloatArray) -> FloatArray:
        """Return each band's share of the sum over all bands, then the ratios."""
        return self.with_ratios(_divide(energies, energies.sum(axis=1, keepdims=True)))


def _divide(above: FloatArray, below: FloatArray) -> FloatArray:
    return above / np.where(below > 0, below, np.nan)


def _is_pair(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2
