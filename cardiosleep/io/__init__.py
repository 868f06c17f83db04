"""Files in and out."""

from ._align import align_hypnogram
from ._edf_writer import write_edf
from ._hypnogram import read_hypnogram
from ._hypnogram_writer import write_hypnogram
from ._read import read_recording

__all__ = ["align_hypnogram", "read_hypnogram", "read_recording", "write_edf", "write_hypnogram"]
