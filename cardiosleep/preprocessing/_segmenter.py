"""Cutting recordings into epochs."""

from cardiosleep.core import EPOCH_S, Epochs
from cardiosleep.core._base import Nights, RecordingStep


class EpochSegmenter(RecordingStep):
    """Cut recordings into epochs, and set the span that features describe.

    `Epochs` pass through row for row, with only their window set. One pipeline therefore serves
    both for cross-validation and for a new recording.

    Parameters
    ----------
    window : float, optional
        Length of the analysis window in seconds, by default that of an epoch. Near the ends of a
        recording, features use the part of the window that exists.
    align : {"center", "start", "end"}, default="center"
        Where an epoch lies in its window. With ``"end"`` the window reaches only into the past.
    length : float, default=30
        Length in seconds of the epochs that a recording is cut into, from time 0. A shorter
        remainder is left out.

    Examples
    --------
    >>> import numpy as np
    >>> from cardiosleep import Recording
    >>> EpochSegmenter(window=300).fit_transform(Recording.from_arrays(beats=np.arange(600.0)))
    <Epochs: 20 of 30 s from 1 recordings, window 300 s>
    """

    def __init__(
        self, window: float | None = None, *, align: str = "center", length: float = EPOCH_S
    ) -> None:
        self.window = window
        self.align = align
        self.length = length

    def _check_params(self) -> None:
        Epochs([], length=self.length, window=self.window, align=self.align)

    def transform(self, X: Nights) -> Epochs:
        """Return the epochs.

        Parameters
        ----------
        X : Recording, list of Recording or Epochs
            The nights to cut, or the rows to keep.
        """
        epochs = X if isinstance(X, Epochs) else Epochs(X, length=self.length)
        return epochs.with_window(self.window, self.align)
