"""What an array hears, and what a set of weights lets through, against angle."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._dsp.engines.screening import DEAD_BELOW
from ._support import checks
from ._support.types import Array
from .geometry import Geometry

__all__ = ["beam_pattern_db", "scan_angles", "spatial_spectrum_db"]

_FLOOR = 1e-30


def scan_angles(geometry: Geometry) -> Array:
    """The array's whole span, in steps of a quarter degree."""
    low, high = geometry.span
    return np.linspace(low, high, round(4 * (high - low)) + 1)


def beam_pattern_db(geometry: Geometry, weights: ArrayLike, angles: ArrayLike, elevation: float = 0) -> Array:
    """The gain of y = w^H r towards each angle."""
    w = checks.steering_vector("weights", weights, geometry.num_elements)
    return 10 * np.log10(abs(w.conj() @ geometry.steering(angles, elevation)) ** 2 + _FLOOR)


def spatial_spectrum_db(geometry: Geometry, covariance: ArrayLike, angles: ArrayLike, elevation: float = 0) -> Array:
    """The power arriving from each angle, per element, by Capon's method. `covariance` is the mean of r r^H."""
    m, R = geometry.num_elements, checks.finite_array("covariance", covariance, complex)
    if R.shape != (m, m):
        raise ValueError(f"covariance must have shape ({m}, {m}), not {R.shape}")
    powers, directions = np.linalg.eigh(R)
    # A dead channel would otherwise hide every source, since no source is silent there.
    heard = R.diagonal().real > DEAD_BELOW * np.median(R.diagonal().real)
    energies = abs((directions.conj().T * heard) @ geometry.steering(angles, elevation)) ** 2
    inverse_power = 1 / np.maximum(powers, 1e-7 * powers[-1] + _FLOOR) @ energies
    return -10 * np.log10(np.where(inverse_power > 0, inverse_power, 1 / _FLOOR))
