"""Reading and writing recordings a piece at a time, for the commands. Internal."""

from .live import Stream
from .opening import open_recording, series_of
from .pipes import STDIN, is_pipe
from .reading import Recording
from .samples import COMPLEX64, PIECE, SampleType
from .sigmf import is_described
from .source import Segment
from .writing import OUTPUT, Metadata, could_be_output, output_files, output_type, write_output

__all__ = [
    "COMPLEX64",
    "OUTPUT",
    "PIECE",
    "STDIN",
    "Metadata",
    "Recording",
    "SampleType",
    "Segment",
    "Stream",
    "could_be_output",
    "is_described",
    "is_pipe",
    "open_recording",
    "output_files",
    "output_type",
    "series_of",
    "write_output",
]
