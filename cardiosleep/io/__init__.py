"""Files in and out."""

from cardiosleep.core._storage import publish

from ._align import align_hypnogram
from ._edf_writer import write_edf
from ._hypnogram import read_hypnogram
from ._hypnogram_writer import write_hypnogram
from ._join import join_recordings
from ._mne import from_mne
from ._model_file import load_model, model_info, save_model
from ._read import read_recording

__all__ = [
    "align_hypnogram",
    "from_mne",
    "join_recordings",
    "load_model",
    "model_info",
    "read_hypnogram",
    "read_recording",
    "save_model",
    "write_edf",
    "write_hypnogram",
]

publish(__name__)
