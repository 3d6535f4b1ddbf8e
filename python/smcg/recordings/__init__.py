"""Reading and writing recordings a piece at a time, for `smcg run`. Internal."""

from .reading import Recording, open_recording
from .source import PIECE
from .writing import could_be_output, output_files, write_output

__all__ = ["PIECE", "Recording", "could_be_output", "open_recording", "output_files", "write_output"]
