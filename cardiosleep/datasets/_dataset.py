"""From scored recordings to the X, y and groups of scikit-learn."""

from collections.abc import Sequence

import numpy as np
from sklearn.utils import Bunch

from cardiosleep.core import (
    EPOCH_S,
    UNSCORED,
    Epochs,
    InputError,
    Recording,
    merge_stages,
    stage_labels,
)
from cardiosleep.core._epochs import as_recordings, count_epochs
from cardiosleep.core._types import FloatArray, StrArray


def make_dataset(recordings: Recording | Sequence[Recording], stages: int = 5) -> Bunch:
    """Gather the scored epochs of some recordings.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights that have a hypnogram.
    stages : {2, 3, 4, 5}, default=5
        The scheme that the labels are merged into.

    Returns
    -------
    Bunch
        ``data`` is `Epochs`, in the order of the recordings and then of time. ``target`` has each
        row's stage and ``groups`` its subject. A recording without a subject is a group of its
        own. Unscored epochs are no rows, but still serve as context for their neighbours.

    Examples
    --------
    >>> night = Recording.from_arrays(beats=np.arange(90.0), hypnogram=["W", "?", "N2"])
    >>> data = make_dataset([night], stages=3)
    >>> data.data.onsets.tolist(), data.target.tolist()
    ([0.0, 60.0], ['W', 'NREM'])
    """
    stage_labels(stages)
    nights = as_recordings(recordings)
    if not nights:
        raise InputError("There are no recordings. Pass at least one with a hypnogram.")
    grids, labels = zip(*(_labelled_grid(night, stages) for night in nights), strict=True)
    epochs, target = Epochs(nights, grids), np.concatenate(labels)
    scored = target != UNSCORED
    if not scored.any():
        raise InputError("No epoch of these recordings is scored. Check their hypnograms.")
    subjects = np.array([night.subject or f"recording {i}" for i, night in enumerate(nights)])
    groups = subjects[epochs.recording_index]
    return Bunch(data=epochs[scored], target=target[scored], groups=groups[scored])


def _labelled_grid(recording: Recording, stages: int) -> tuple[FloatArray, StrArray]:
    """Return the whole night's onsets, in step with the hypnogram, and the stage at each."""
    hypnogram = recording.hypnogram
    if hypnogram is None:
        raise InputError(
            f"{recording.title} has no hypnogram. Add one with recording.replace(hypnogram=...)."
        )
    scored_until = (hypnogram.onsets[hypnogram.stages != UNSCORED] + EPOCH_S).max(initial=0)
    first = hypnogram.onset % EPOCH_S
    count = count_epochs(max(recording.duration, scored_until) - first)
    onsets = first + EPOCH_S * np.arange(count, dtype=np.float64)
    try:
        return onsets, merge_stages(hypnogram.at(onsets), stages)
    except InputError as error:
        raise InputError(f"{recording.title}: {error}") from None
