"""Energy and entropy of frequency bands, from the wavelet packet transform."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from cardiosleep.core._errors import InputError
from cardiosleep.core._types import FloatArray

from ._stacks import centred_stacks

Node = tuple[int, int]  # The level, and the place within it in order of frequency.


def packet_bands(
    values: ArrayLike,
    bounds: ArrayLike,
    rate_hz: float,
    bands: Iterable[tuple[float, float]],
    wavelet: str,
    levels: int,
) -> tuple[FloatArray, FloatArray]:
    """Return the mean square and the entropy in bits of each band's coefficients in each window.

    The transform is periodic, and is taken of the window less its mean. NaN is cut out, and the
    rest closes up. Both results have shape (n_windows, n_bands), and are NaN if a window is flat
    or too short for two coefficients at the deepest level.
    """
    import pywt
    from scipy.special import entr

    members = [band_nodes(rate_hz, band, levels) for band in bands]
    to_split = sorted(
        {(up, k >> (level - up)) for nodes in members for level, k in nodes for up in range(level)}
    )
    energies, entropies = np.full((2, len(np.asarray(bounds)), len(members)), np.nan)
    for rows, stack in centred_stacks(values, bounds, 2**levels + 1):
        tree = {(0, 0): stack}
        for level, k in to_split:
            low, high = pywt.dwt(tree[level, k], wavelet, "periodization")
            # Thinning mirrors the spectrum of each odd node, so its halves change places.
            tree[level + 1, 2 * k + k % 2], tree[level + 1, 2 * k + 1 - k % 2] = low, high
        for band, nodes in enumerate(members):
            squares = np.hstack([tree[node] for node in nodes]) ** 2
            total = squares.sum(axis=1, keepdims=True)
            energies[rows, band] = squares.mean(axis=1)
            shares = squares / np.where(total > 0, total, np.nan)
            entropies[rows, band] = entr(shares).sum(axis=1) / np.log(2)
    return energies, entropies


def band_nodes(rate_hz: float, band: tuple[float, float], levels: int) -> list[Node]:
    """Return the fewest nodes that cover the deepest nodes whose centres lie in a band.

    Examples
    --------
    >>> band_nodes(125, (0.45, 3.9), levels=7)
    [(7, 1), (6, 1), (5, 1)]
    """
    centres = (np.arange(2**levels) + 0.5) * rate_hz / 2 ** (levels + 1)
    first, stop = centres.searchsorted(band).tolist()
    if first == stop:
        raise InputError(
            f"At {rate_hz:g} Hz no node of level {levels} is centred between {band[0]:g} and "
            f"{band[1]:g} Hz. Widen that band, or use more levels."
        )
    nodes = []
    while first < stop:
        up = 0
        while first % 2 ** (up + 1) == 0 and first + 2 ** (up + 1) <= stop:
            up += 1
        nodes.append((levels - up, first >> up))
        first += 2**up
    return nodes
