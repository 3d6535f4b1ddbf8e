"""Adaptive beamforming by set-membership conjugate gradients. The GNU Radio blocks are in smcg.blocks."""

from .beamformer import Beamformer

__all__ = ["Beamformer"]
__version__ = "0.1.0"
