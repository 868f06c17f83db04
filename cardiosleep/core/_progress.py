"""Progress bars that appear only for long work at a terminal."""

from collections.abc import Iterable
from typing import Any

_DELAY_S = 2.0


def progress_bar(
    items: Iterable[Any] | None, title: str, total: int | None, unit: str, show: bool = True
) -> Any:
    """Return a tqdm bar, which stays hidden for the first seconds and is erased at the end."""
    from tqdm import tqdm

    hidden = None if show else True  # None: hidden unless standard error is a terminal
    return tqdm(items, title, total, unit=f" {unit}", delay=_DELAY_S, leave=False, disable=hidden)
