"""Reading and writing recordings a piece at a time, for the commands. Internal."""

from .opening import open_sources, series_of
from .reading import Recording
from .samples import PIECE, SampleType
from .source import Segment
from .writing import could_be_output, output_files, write_output

__all__ = [
    "PIECE",
    "Recording",
    "SampleType",
    "Segment",
    "could_be_output",
    "open_sources",
    "output_files",
    "series_of",
    "write_output",
]
