"""The table of epochs that passes through scikit-learn."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_choice, check_number, frozen_vector
from ._errors import InputError
from ._keys import digest
from ._recording import Recording
from ._spill import release_pages
from ._stages import EPOCH_S
from ._storage import Immutable, stamp, unstamp
from ._types import FloatArray, IntArray

# Where an epoch lies in its analysis window, as the share of the extra time that comes before it.
ALIGNMENTS = {"center": 0.5, "start": 0.0, "end": 1.0}


class Epochs(Immutable):
    """Epochs as rows that can be indexed, each a reference to a recording and an onset in it.

    Each recording comes with its grid: all the onsets that it was cut at. Indexing picks rows and
    keeps the grids, and steps work on whole grids. That is why an epoch gets the same result
    alone as among others.

    Pickled epochs refer to the files that their signals come from, so that workers get paths and
    not samples. To store signals, pickle the recordings.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        The nights.
    grids : sequence of array-like, optional
        Increasing onsets in seconds, one array for each recording. By default every whole epoch
        from time 0.
    length : float, default=30
        Length of an epoch in seconds.
    window : float, optional
        Length in seconds of the span that features describe, by default `length`.
    align : {"center", "start", "end"}, default="center"
        Where an epoch lies in its window. With ``"end"`` the window reaches only into the past.

    Attributes
    ----------
    recording_index : ndarray of int, shape (n_epochs,)
        For each row, its place in `recordings`.
    grid_index : ndarray of int, shape (n_epochs,)
        For each row, its place in that recording's grid.

    Examples
    --------
    >>> import numpy as np
    >>> epochs = Epochs(Recording.from_arrays(beats=np.arange(0.5, 120)), window=90)
    >>> epochs[[1, 3]].onsets.tolist(), epochs[[1, 3]].starts.tolist()
    ([30.0, 90.0], [0.0, 60.0])
    """

    recordings: tuple[Recording, ...]
    grids: tuple[FloatArray, ...]
    recording_index: IntArray
    grid_index: IntArray
    length: float
    window: float
    align: str

    def __init__(
        self,
        recordings: Recording | Sequence[Recording],
        grids: Sequence[ArrayLike] | None = None,
        *,
        length: float = EPOCH_S,
        window: float | None = None,
        align: str = "center",
    ) -> None:
        nights = as_recordings(recordings)
        check_number("length", length, above=0)
        if grids is None:
            grids = [_whole_grid(night, length) for night in nights]
        onsets = tuple(frozen_vector("A grid", grid) for grid in grids)
        if len(onsets) != len(nights) or not all(map(_increases, onsets)):
            raise InputError("grids must hold one array of increasing onsets for each recording.")
        self._set(recordings=nights, grids=onsets, length=float(length))
        self._set(**_all_rows(onsets), **_window(length, window, align))

    @property
    def shape(self) -> tuple[int]:
        """``(n_epochs,)``."""
        return (len(self),)

    @property
    def onsets(self) -> FloatArray:
        """Start of each epoch in seconds from the start of its recording."""
        return self.take_rows(self.grids) if self.grids else np.empty(0)

    @property
    def starts(self) -> FloatArray:
        """Start of each analysis window. It can lie before the recording."""
        return self.onsets - ALIGNMENTS[self.align] * (self.window - self.length)

    @property
    def stops(self) -> FloatArray:
        """End of each analysis window, exclusive. It can lie after the recording."""
        return self.starts + self.window

    def with_window(self, window: float | None, align: str = "center") -> "Epochs":
        """Return the same rows with another analysis window."""
        return self._copy(**_window(self.length, window, align))

    def nights(self) -> list["Epochs"]:
        """Return each recording's whole grid in time order, without its hypnogram.

        This is what a step that reads context works on; `take_rows` is the way back.
        """
        return [self._night(i) for i in range(len(self.recordings))]

    def _night(self, i: int) -> "Epochs":
        recording, grids = self.recordings[i]._copy(hypnogram=None), self.grids[i : i + 1]
        return self._copy(recordings=(recording,), grids=grids, **_all_rows(grids))

    @cached_property
    def _grid_digests(self) -> list[str]:
        return [digest(grid) for grid in self.grids]

    def take_rows(self, per_night: Sequence[np.ndarray]) -> np.ndarray:
        """Pick this table's rows from arrays that have one row for each epoch of `nights`."""
        first = np.cumsum([0, *map(len, self.grids)])
        rows, whole = first[self.recording_index] + self.grid_index, np.concatenate(per_night)
        release_pages()
        return whole if np.array_equal(rows, np.arange(len(whole))) else whole[rows]

    def _copy(self, **attributes: Any) -> "Epochs":
        copy = Epochs.__new__(Epochs)
        copy._set(**{**self.__dict__, **attributes})
        if "grids" in attributes:
            copy.__dict__.pop("_grid_digests", None)
        copy.recording_index.flags.writeable = copy.grid_index.flags.writeable = False
        return copy

    def __len__(self) -> int:
        return len(self.grid_index)

    def __getitem__(self, key: Any) -> "Epochs":
        """Pick rows by an integer, slice, index array or mask. The result is always `Epochs`."""
        rows = np.atleast_1d(np.arange(len(self))[key])
        if rows.ndim != 1:
            raise IndexError("Epochs has one dimension.")
        used, recording_index = np.unique(self.recording_index[rows], return_inverse=True)
        return self._copy(
            recordings=tuple(self.recordings[i] for i in used),
            grids=tuple(self.grids[i] for i in used),
            recording_index=recording_index,
            grid_index=self.grid_index[rows],
        )

    def __iter__(self) -> Iterator["Epochs"]:
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        raise InputError("Epochs hold no numbers. Put a feature step before this estimator.")

    def __getstate__(self) -> dict[str, Any]:
        recordings = tuple(night._as_reference() for night in self.recordings)
        state = {name: value for name, value in self.__dict__.items() if name[0] != "_"}
        return stamp(state | {"recordings": recordings})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**unstamp(state))

    def __repr__(self) -> str:
        return (
            f"<Epochs: {len(self)} of {self.length:g} s from {len(self.recordings)} recordings, "
            f"window {self.window:g} s>"
        )


def as_recordings(X: Recording | Iterable[Recording]) -> tuple[Recording, ...]:
    """Return one or several recordings as a tuple, refusing anything else."""
    items = tuple(X) if isinstance(X, Iterable) and not hasattr(X, "shape") else (X,)
    for item in items:
        if not isinstance(item, Recording):
            raise InputError(
                f"Expected a Recording, a list of them or Epochs, not {type(X).__name__}. Make a "
                "recording with cardiosleep.read_recording or Recording.from_arrays."
            )
    return items  # type: ignore[return-value]


def as_epochs(X: Epochs | Recording | Sequence[Recording]) -> Epochs:
    """Return epochs as they are, and cut recordings into 30 s epochs from time 0."""
    return X if isinstance(X, Epochs) else Epochs(X)


def count_epochs(seconds: float, length: float = EPOCH_S) -> int:
    """Return how many whole epochs fit, forgiving the rounding of a fractional rate."""
    return int((seconds + 1e-3) // length)


def _whole_grid(recording: Recording, length: float) -> FloatArray:
    count = count_epochs(recording.duration, length)
    if not count:
        raise InputError(
            f"{recording.title} lasts {recording.duration:g} s, less than one epoch of "
            f"{length:g} s. Use a longer recording, or check its rate."
        )
    return length * np.arange(count, dtype=np.float64)


def _increases(grid: FloatArray) -> bool:
    return bool((np.diff(grid, prepend=-np.inf) > 0).all())


def _all_rows(grids: Sequence[FloatArray]) -> dict[str, IntArray]:
    sizes = np.array([len(grid) for grid in grids], dtype=np.intp)
    recording_index = np.repeat(np.arange(len(sizes)), sizes)
    grid_index = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    recording_index.flags.writeable = grid_index.flags.writeable = False
    return {"recording_index": recording_index, "grid_index": grid_index}


def _window(length: float, window: float | None, align: str) -> dict[str, Any]:
    window = length if window is None else window
    check_number("window", window, above=0)
    check_choice("align", align, ALIGNMENTS)
    return {"window": float(window), "align": align}
