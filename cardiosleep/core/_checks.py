"""Checks of arguments, each raising `InputError`."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._types import FloatArray

MAX_DURATION_S = 21 * 86400.0


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Require that `value` is one of `choices`."""
    if isinstance(value, np.ndarray) or value not in tuple(choices):
        raise InputError(f"{name}={value!r} is not known. Use one of {list(choices)}.")


def check_selection(name: str, chosen: Any, choices: Collection[Any]) -> None:
    """Require a list of different items, all among `choices`."""
    if isinstance(chosen, str) or not isinstance(chosen, Sequence | np.ndarray) or not len(chosen):
        raise InputError(f"{name} must be a list of some of {list(choices)}, not {chosen!r}.")
    for item in chosen:
        check_choice(name, item, choices)
    if len(set(chosen)) < len(chosen):
        raise InputError(f"{name}={chosen!r} names an item twice. Give each once.")


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    integer: bool = False,
) -> None:
    """Require a finite number within the given bounds."""
    if (
        not isinstance(value, bool)
        and isinstance(value, Integral if integer else Real)
        and math.isfinite(number := float(value))
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (at_most is None or number <= at_most)
    ):
        return
    bounds = {"above": above, "at least": at_least, "at most": at_most}
    limits = " and ".join(f"{word} {x:g}" for word, x in bounds.items() if x is not None)
    wanted = f"{'a whole' if integer else 'a finite'} number {limits}".strip()
    raise InputError(f"{name} must be {wanted}, not {value!r}.")


def check_duration(name: str, seconds: float) -> None:
    """Require that a length of time is within the package's limit."""
    if seconds > MAX_DURATION_S:
        raise InputError(
            f"{name} lasts {seconds / 86400:.4g} days, over the limit of "
            f"{MAX_DURATION_S / 86400:g}. Check that rates are in Hz and that times are seconds "
            "from the start, or split the recording."
        )


def frozen_vector(name: str, values: ArrayLike, *, copy: bool = True) -> FloatArray:
    """Return a read-only 1-D float array in which masked and infinite values are NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.array(values, dtype=np.float64, order="C", copy=copy or None)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}. Pass one series, of shape (n,).")
    infinite = np.isinf(array)
    if infinite.any():
        array = np.where(infinite, np.nan, array)
    array.flags.writeable = False
    return array
