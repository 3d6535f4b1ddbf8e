"""What a set of samples says about its sources. It knows nothing of look directions or of streams."""

from .cues import spread_of
from .descent import SAME_SIGNAL
from .evidence import Evidence
from .listing import is_modulated, locate, transmitters
from .offsets import dc_offset, without_offset
from .rings import sharpened
from .sampling import sample
from .sources import Separation, own_levels, principal_components, separate

__all__ = [
    "SAME_SIGNAL",
    "Evidence",
    "Separation",
    "dc_offset",
    "is_modulated",
    "locate",
    "own_levels",
    "principal_components",
    "sample",
    "separate",
    "sharpened",
    "spread_of",
    "transmitters",
    "without_offset",
]
