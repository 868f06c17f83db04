"""The stage labels, and how finer ones merge into coarser ones."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_choice
from ._errors import InputError
from ._types import StrArray

EPOCH_S = 30.0
UNSCORED = "?"

# For each number of stages: its labels in display order, and the finer labels each one takes in.
_SCHEMES: dict[int, dict[str, tuple[str, ...]]] = {
    5: {"W": (), "N1": (), "N2": (), "N3": (), "R": ()},
    4: {"W": (), "Light": ("N1", "N2"), "Deep": ("N3",), "R": ()},
    3: {"W": (), "NREM": ("N1", "N2", "N3", "Light", "Deep"), "R": ()},
    2: {"W": (), "Sleep": ("N1", "N2", "N3", "Light", "Deep", "NREM", "R")},
}
_KNOWN = [*dict.fromkeys(label for scheme in _SCHEMES.values() for label in scheme), UNSCORED]


def stage_labels(stages: int) -> tuple[str, ...]:
    """Return the labels of a scheme with 2, 3, 4 or 5 stages.

    Examples
    --------
    >>> stage_labels(4)
    ('W', 'Light', 'Deep', 'R')
    """
    check_choice("stages", stages, sorted(_SCHEMES))
    return tuple(_SCHEMES[stages])


def check_labels(labels: ArrayLike) -> StrArray:
    """Return stage labels as a new 1-D string array, refusing anything that is not a stage."""
    array = np.array(labels, dtype=str)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise InputError(f"The stages have shape {array.shape}. Pass one label per epoch.")
    unknown = sorted(set(array.tolist()).difference(_KNOWN))
    if unknown:
        raise InputError(
            f"Unknown stage labels {unknown[:6]}. Map them to {_KNOWN}; numbers are refused "
            "because the codings in use conflict."
        )
    return array.astype("U5")


def count_stages(labels: ArrayLike) -> int:
    """Return the number of stages of the finest scheme that has all of these labels."""
    present = set(check_labels(labels).tolist()) - {UNSCORED}
    for stages, scheme in _SCHEMES.items():
        if present <= scheme.keys():
            return stages
    raise InputError(
        f"The stage labels {sorted(present)} mix schemes. Use merge_stages to bring them to one."
    )


def merge_stages(labels: ArrayLike, stages: int) -> StrArray:
    """Merge stage labels into a scheme with 2, 3, 4 or 5 stages. ``?`` stays as it is.

    Examples
    --------
    >>> merge_stages(["W", "N1", "N3", "R", "?"], stages=3).tolist()
    ['W', 'NREM', 'NREM', 'R', '?']
    """
    wanted = stage_labels(stages)
    merged = check_labels(labels)
    for label, finer in _SCHEMES[stages].items():
        merged[np.isin(merged, finer)] = label
    too_coarse = sorted(set(merged.tolist()).difference(wanted, UNSCORED))
    if too_coarse:
        raise InputError(
            f"The labels {too_coarse} cannot be split into the {stages} stages {list(wanted)}. "
            "Ask for fewer stages."
        )
    return merged


def sort_labels(labels: ArrayLike) -> list[Any]:
    """Return the different labels: stages in their usual order, any others sorted after them."""
    present = np.unique(labels).tolist()
    usual = [label for label in _KNOWN if label not in ("R", UNSCORED)] + ["R", UNSCORED]
    return [x for x in usual if x in present] + [x for x in present if x not in usual]
