"""Scatter from all round, as a sum of rays with Doppler shifts (Clarke 1968)."""

from __future__ import annotations

import numpy as np

from .._support.types import Array

_RAYS = 16
_TURN_A_KNOT, _LONGEST_STEP = 0.005, 64  # cycles and samples between the times at which the rays are summed


def scatter(seed: list[int], m: int, doppler: float, time: Array) -> Array:
    """(m, len(time)) independent gains of unit mean power, at rising whole times. `doppler` is in cycles a sample."""
    angles, phases = np.random.default_rng(seed).random((2, m, _RAYS, 1))
    shifts = doppler * np.cos(np.pi * (np.arange(_RAYS)[:, None] + angles) / _RAYS)
    step = int(np.clip(_TURN_A_KNOT / (doppler + 1e-30), 1, _LONGEST_STEP))
    before, since = np.divmod(time, step)
    first, last = (before[0], before[-1]) if len(time) else (0, 0)
    knots = step * np.arange(first, last + 2)
    gains = sum(np.exp(2j * np.pi * (shifts[:, ray] * knots + phases[:, ray])) for ray in range(_RAYS)) / np.sqrt(_RAYS)
    return np.asarray(gains[:, before - first] + np.diff(gains)[:, before - first] * (since / step))
