"""Sends each night to joblib's workers once, and not with every fit of a search.

Unpickling and checking the beats of a few nights takes as long as fitting an SVM. So for loky,
joblib's default back end, the arrays of a night are written to the shared folder, and epochs name
that file. Every other pickle of epochs stays complete in itself.
"""

import pickle
import uuid
import weakref
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType
from typing import Any

from joblib.externals.loky.backend.reduction import register

from ._cache import RESULTS
from ._epochs import Epochs
from ._events import Events
from ._hypnogram import Hypnogram
from ._recording import Recording
from ._shared import Folder, join_folder, open_folder
from ._signal import Signal
from ._spill import ALIGNMENT, map_file

# Other classes may be defined in a script, and then need loky's own pickler.
_PLAIN = {Signal, Events, Hypnogram, type(None)}

_sent: "weakref.WeakKeyDictionary[Recording, Path]" = weakref.WeakKeyDictionary()
_received: dict[Path, dict[str, Any]] = {}


def send_nights_once() -> None:
    """Have loky pickle epochs in this way."""
    register(Epochs, _pack)


def _pack(epochs: Epochs) -> Any:
    with suppress(OSError):  # without room on disk, the nights go with each task
        if all(map(_is_plain, epochs.recordings)) and (folder := open_folder(RESULTS.max_bytes)):
            paths = [_parcel(night, folder) for night in epochs.recordings]
            shells = epochs._copy(recordings=tuple(map(_shell, epochs.recordings)))
            return _unpack, (shells.__getstate__(), paths, folder)
    return epochs.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


def _unpack(state: dict[str, Any], paths: list[Path], folder: Folder) -> Epochs:
    global _received
    join_folder(folder)
    _received = {path: _received.get(path) or _read(path) for path in paths}
    nights = map(_fill, state["recordings"], map(_received.__getitem__, paths))
    epochs = Epochs.__new__(Epochs)
    epochs.__setstate__(state | {"recordings": tuple(nights)})
    return epochs


def _is_plain(night: Recording) -> bool:
    return (
        set(map(type, [*night.signals.values(), *night.events.values(), night.hypnogram])) <= _PLAIN
    )


def _shell(night: Recording) -> Recording:
    """Return a night without its arrays. A signal in a file stays, as it is only a path."""
    lazy = {kind: signal for kind, signal in night.signals.items() if signal._samples is None}
    return night._copy(signals=lazy, events={}, hypnogram=None)


def _fill(shell: Recording, parts: dict[str, Any]) -> Recording:
    return shell._copy(
        signals=MappingProxyType({**parts["signals"], **shell.signals}),
        events=MappingProxyType(parts["events"]),
        hypnogram=parts["hypnogram"],
    )


def _parcel(night: Recording, folder: Folder) -> Path:
    """Return the file with a night's arrays, which lasts as long as the night."""
    path = _sent.get(night)
    if path is None or path.parent != folder.path or not path.exists():
        path = folder.path / f"night-{uuid.uuid4().hex}"
        remove = weakref.finalize(night, _remove, path, folder)
        signals = {  # None keeps the place of a signal that the shell brings
            kind: None if signal._samples is None else signal._as_reference()
            for kind, signal in night.signals.items()
        }
        try:
            _write(path, signals=signals, events=dict(night.events), hypnogram=night.hypnogram)
        except OSError:
            remove()
            raise
        _sent[night] = path
    return path


def _remove(path: Path, folder: Folder) -> None:
    if folder.is_ours:  # and not a forked child's view of it
        path.unlink(missing_ok=True)


def _write(path: Path, **parts: Any) -> None:
    """Write a pickle, and after it the bare arrays, so that all workers can map the same pages."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(parts, 5, buffer_callback=buffers.append)
    with path.open("wb") as file:
        pickle.dump((head, [buffer.raw().nbytes for buffer in buffers]), file)
        for buffer in buffers:
            file.write(bytes(-file.tell() % ALIGNMENT))
            file.write(buffer.raw())


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        head, sizes = pickle.load(file)
        at, whole = file.tell(), memoryview(map_file(file))
    buffers = []
    for size in sizes:
        at += -at % ALIGNMENT
        buffers.append(whole[at : at + size])
        at += size
    return pickle.loads(head, buffers=buffers)
