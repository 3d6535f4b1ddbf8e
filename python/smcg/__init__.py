"""Adaptive beamforming by set-membership conjugate gradients. The GNU Radio blocks are in smcg.blocks."""

from ._support.version import VERSION
from .beamformer import Beamformer
from .calibration import Calibration, CalibrationError
from .geometry import Geometry, GratingLobeWarning
from .scene import Scene
from .separator import Separator
from .sources import CrowdedBandWarning, Source, find_sources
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
    "find_sources",
]
__version__ = VERSION
