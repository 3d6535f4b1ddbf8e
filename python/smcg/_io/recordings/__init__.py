"""Reading and writing recordings a piece at a time, for the commands. Internal."""

from .capturing import Capture, is_off_the_air, named_by_time
from .containers import Metadata
from .live import Stream
from .opening import open_recording, series_of
from .pipes import STDIN, is_pipe
from .reading import Recording
from .samples import COMPLEX64, PIECE, SampleType
from .sigmf import is_described
from .writing import OUTPUT, SOUND, could_be_output, output_files, output_type, write_output, write_pipe

__all__ = [
    "COMPLEX64",
    "OUTPUT",
    "PIECE",
    "SOUND",
    "STDIN",
    "Capture",
    "Metadata",
    "Recording",
    "SampleType",
    "Stream",
    "could_be_output",
    "is_described",
    "is_off_the_air",
    "is_pipe",
    "named_by_time",
    "open_recording",
    "output_files",
    "output_type",
    "series_of",
    "write_output",
    "write_pipe",
]
