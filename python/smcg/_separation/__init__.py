"""What a set of samples says about its sources. It knows nothing of look directions or of streams."""

from .cues import spread_of
from .descent import SAME_SIGNAL
from .evidence import Evidence
from .listing import locate, transmitters
from .rings import sharpened
from .sampling import sample
from .sources import Separation, own_levels, principal_components, separate

__all__ = [
    "SAME_SIGNAL",
    "Evidence",
    "Separation",
    "locate",
    "own_levels",
    "principal_components",
    "sample",
    "separate",
    "sharpened",
    "spread_of",
    "transmitters",
]
