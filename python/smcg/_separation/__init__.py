"""What a set of samples says about its sources. It knows nothing of look directions or of streams."""

from .cues import spread_of
from .evidence import Evidence
from .sources import Separation, separate

__all__ = ["Evidence", "Separation", "separate", "spread_of"]
