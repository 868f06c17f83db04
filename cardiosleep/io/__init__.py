"""Files in and out."""

from ._edf_writer import write_edf
from ._hypnogram_writer import write_hypnogram
from ._read import read_recording

__all__ = ["read_recording", "write_edf", "write_hypnogram"]
