"""Sharpens the weights for a signal whose envelope takes one value or a few, as with FM, PSK and 16-QAM.

The kurtosis says little about a signal of several rings, since it is large with no interference at all. Pulling each
sample to its nearest ring says far more: the radius-directed equaliser of Ready and Gooch (1990).
"""

from __future__ import annotations

import numpy as np

from ..._compute import statistics
from ..._support.types import Array
from .contrasts import spread_of
from .training import TrainingSet

_RINGS, _FEWEST_SAMPLES = 3, 256
_ONE_RING, _SEVERAL = 0.1, (0.2, 0.6)  # spreads; that of noise is 1
_RESOLVED = 0.07  # the variance within the rings, over the whole; an envelope that has no rings leaves 0.11 or more


def sharpened(w: Array, training: TrainingSet) -> Array:
    """w itself, unless rings show in its output."""
    snapshots = training.snapshots
    y = w.conj().astype(np.complex64) @ snapshots
    if len(y) < _FEWEST_SAMPLES:
        return w
    spread, radii = spread_of(y.real**2 + y.imag**2), abs(y)
    if spread < _ONE_RING:
        return _step(w, training, y, radii - radii.sum() / len(y))
    for _ in range(_RINGS if _SEVERAL[0] < spread < _SEVERAL[1] else 0):
        errors = radii - _nearest_ring(radii)
        if not errors.var() < _RESOLVED * radii.var():
            break
        w = _step(w, training, y, errors)
        radii = abs(y := w.conj() @ snapshots)
    return w


def _step(w: Array, training: TrainingSet, y: Array, errors: Array) -> Array:
    """Least squares. Only half of the interference lies along the radius, and so the step is doubled. Equation (21).

    A source that has paused may be in the snippets alone. Their covariance keeps the step from giving up its null.
    """
    snapshots = training.snapshots
    C = (statistics.covariances(snapshots[None])[0] + training.covariance) / 2
    C += 1e-12 * C.trace().real * np.eye(len(w))
    return w - 2 / len(y) * np.linalg.solve(C, snapshots @ (errors / (abs(y) + 1e-30) * y.conj()))


def _nearest_ring(radii: Array) -> Array:
    """Lloyd's algorithm, on the sorted radii."""
    ordered = np.sort(radii)
    totals = np.concatenate([[0], ordered.cumsum(dtype=float)])
    rings = ordered[len(ordered) * np.arange(1, 2 * _RINGS, 2) // (2 * _RINGS)]
    for _ in range(6):
        ends = np.array([0, *ordered.searchsorted((rings[1:] + rings[:-1]) / 2), len(ordered)])
        rings = (totals[ends[1:]] - totals[ends[:-1]]) / np.maximum(ends[1:] - ends[:-1], 1)
    return np.asarray(rings[np.searchsorted((rings[1:] + rings[:-1]) / 2, radii)])
