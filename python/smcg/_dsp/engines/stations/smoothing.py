"""Smoothing along frequency."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ...._support.types import Array


def nearby(values: Array, reach: float, weights: Array) -> Array:
    """Each row's sum under a triangle that reaches so many entries each way, over that of `weights`.

    The triangle ends, or a far and quiet part of the band would outweigh all that is near.
    """
    taps = 1 - abs(np.arange(-math.ceil(reach), math.ceil(reach) + 1)) / (math.ceil(reach) + 0.5)
    parts = ndimage.correlate1d(np.vstack([values.real, values.imag, weights]), taps, mode="constant")
    parts = parts[:-1] / parts[-1]
    return parts[: len(values)] + 1j * parts[len(values) :]
