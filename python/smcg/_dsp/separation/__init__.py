"""What a set of samples says about its sources. It knows nothing of look directions or of streams."""

from .contrasts import spread_of
from .descent import SAME_SIGNAL, prepare
from .listing import SAME_PLACE, is_modulated, locate, misfits, transmitters
from .occupancy import Occupancy, occupancy, spectrum_of
from .offsets import dc_offset, without_offset
from .pieces import Piece, Runs, pieces_of
from .radius_directed import sharpened
from .sampling import sample
from .sources import Separation, own_levels, principal_components, separate
from .training import TrainingSet

__all__ = [
    "SAME_PLACE",
    "SAME_SIGNAL",
    "Occupancy",
    "Piece",
    "Runs",
    "Separation",
    "TrainingSet",
    "dc_offset",
    "is_modulated",
    "locate",
    "misfits",
    "occupancy",
    "own_levels",
    "pieces_of",
    "prepare",
    "principal_components",
    "sample",
    "separate",
    "sharpened",
    "spectrum_of",
    "spread_of",
    "transmitters",
    "without_offset",
]
