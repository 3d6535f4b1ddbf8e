"""What a set of samples says about its sources. It knows nothing of look directions or of streams."""

from .cues import spread_of
from .evidence import Evidence
from .listing import locate, transmitters
from .sampling import sample
from .sources import SAME_SIGNAL, Separation, principal_components, separate

__all__ = [
    "SAME_SIGNAL",
    "Evidence",
    "Separation",
    "locate",
    "principal_components",
    "sample",
    "separate",
    "spread_of",
    "transmitters",
]
