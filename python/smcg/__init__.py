"""Adaptive beamforming by set-membership conjugate gradients. The GNU Radio blocks are in smcg.blocks."""

from ._support.version import VERSION
from .beamformer import Beamformer
from .calibration import Calibration, CalibrationError
from .geometry import Geometry, GratingLobeWarning

__all__ = ["Beamformer", "Calibration", "CalibrationError", "Geometry", "GratingLobeWarning"]
__version__ = VERSION
