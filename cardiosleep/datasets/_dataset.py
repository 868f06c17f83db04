"""From scored recordings to the X, y and groups of scikit-learn."""

from collections.abc import Sequence
from itertools import pairwise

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
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._epochs import as_recordings, count_epochs
from cardiosleep.core._types import BoolArray, FloatArray, StrArray
from cardiosleep.dsp._overlap import overlaps


def make_dataset(
    recordings: Recording | Sequence[Recording],
    stages: int = 5,
    *,
    run_s: float = EPOCH_S,
    labels: Sequence[str] | None = None,
    clean: bool = False,
) -> Bunch:
    """Gather the scored epochs of some recordings.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        Nights that have a hypnogram.
    stages : {2, 3, 4, 5}, default=5
        The scheme that the labels are merged into.
    run_s : float, default=30
        The length of a row in seconds, a multiple of 30. Each unbroken run of one stage is cut
        into rows of this length from its start, and the remainder is left out. The labels then
        decide which stretches are rows, so scores are higher than on whole nights.
    labels : sequence of str, optional
        The stages to keep, by default all.
    clean : bool, default=False
        Leave out the rows that overlap an artefact. Pass the recordings through
        `cardiosleep.preprocessing.ArtefactFlagger` first.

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
    scheme = stage_labels(stages)
    for label in labels or ():
        check_choice("labels", label, scheme)
    check_number("run_s", run_s, at_least=EPOCH_S)
    if run_s % EPOCH_S:
        raise InputError(f"run_s={run_s!r} is no whole number of epochs. Use a multiple of 30.")
    nights = as_recordings(recordings)
    if not nights:
        raise InputError("There are no recordings. Pass at least one with a hypnogram.")
    parts = [_runs(*_labelled_grid(night, stages), int(run_s / EPOCH_S)) for night in nights]
    epochs = Epochs(nights, [onsets for onsets, _ in parts], length=run_s)
    target = np.concatenate([stage for _, stage in parts])
    kept = np.isin(target, labels or scheme)
    if clean:
        kept &= ~np.concatenate([_has_artefact(night) for night in epochs.nights()])
    if not kept.any():
        raise InputError(
            f"No epoch of these recordings is {'clean and ' * clean}scored as one of "
            f"{list(labels or scheme)} for {run_s:g} s. Check their hypnograms."
        )
    subjects = np.array([night.subject or f"recording {i}" for i, night in enumerate(nights)])
    groups = subjects[epochs.recording_index]
    return Bunch(data=epochs[kept], target=target[kept], groups=groups[kept])


def _labelled_grid(recording: Recording, stages: int) -> tuple[FloatArray, StrArray]:
    """Return the whole night's onsets, in step with the hypnogram, and the stage at each."""
    hypnogram = recording.hypnogram
    if hypnogram is None:
        raise InputError(
            f"{recording.title} has no hypnogram. Add one with cardiosleep.io.align_hypnogram."
        )
    scored_until = (hypnogram.onsets[hypnogram.stages != UNSCORED] + EPOCH_S).max(initial=0)
    first = hypnogram.onset % EPOCH_S
    count = count_epochs(max(recording.duration, scored_until) - first)
    onsets = first + EPOCH_S * np.arange(count, dtype=np.float64)
    try:
        return onsets, merge_stages(hypnogram.at(onsets), stages)
    except InputError as error:
        raise InputError(f"{recording.title}: {error}") from None


def _runs(onsets: FloatArray, stages: StrArray, size: int) -> tuple[FloatArray, StrArray]:
    """Keep the epochs that start a block of `size` epochs within a run of one stage."""
    if size == 1:
        return onsets, stages
    edges = [0, *(np.flatnonzero(stages[1:] != stages[:-1]) + 1), len(stages)]
    first = np.concatenate([np.arange(a, b - size + 1, size) for a, b in pairwise(edges)])
    first = first[stages[first] != UNSCORED]
    return onsets[first], stages[first]


def _has_artefact(night: Epochs) -> BoolArray:
    found = night.recordings[0].get_events("artefacts")
    return overlaps(found.times, found.values["duration"], night.starts, night.stops)
