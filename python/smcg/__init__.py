"""Adaptive beamforming by set-membership conjugate gradients. The GNU Radio blocks are in smcg.blocks."""

import importlib
from typing import TYPE_CHECKING, Any

from ._support.version import VERSION

if TYPE_CHECKING:
    from .beamformer import Beamformer
    from .calibration import Calibration, CalibrationError
    from .geometry import Geometry, GratingLobeWarning
    from .scene import Scene
    from .separator import Separator
    from .sources import CrowdedBandWarning, Source, find_pilot, find_sources
    from .wideband import WidebandBeamformer

__all__ = [
    "Beamformer",
    "Calibration",
    "CalibrationError",
    "CrowdedBandWarning",
    "Geometry",
    "GratingLobeWarning",
    "Scene",
    "Separator",
    "Source",
    "WidebandBeamformer",
    "find_pilot",
    "find_sources",
]
__version__ = VERSION
_MODULES = ("geometry", "calibration", "sources", "scene", "beamformer", "separator", "wideband")  # the lightest first


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that the command can begin to read a pipe before NumPy and numba load."""
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    for module in _MODULES if name in __all__ else ():
        if name in (found := vars(importlib.import_module(f"{__name__}.{module}"))):
            return globals().setdefault(name, found[name])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
