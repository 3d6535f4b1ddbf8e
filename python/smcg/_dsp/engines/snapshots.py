"""The covariance of a few snapshots of the input and the output, for reports."""

from __future__ import annotations

from ..._compute.jit import entry_point
from ..._compute.primitives import add_outer, read_snapshot, zero_non_finite
from ..._support.types import Array


@entry_point
def add_picked(products: Array, z: Array, taken: int, picks: Array, done: int, x: Array, y: Array) -> int:
    """Add up z z^H, for z the input with the output below it, at the picks in a piece that starts after `done`."""
    while taken < len(picks) and picks[taken] < done + len(y):
        read_snapshot(z[:-1], x, picks[taken] - done)
        z[-1] = y[picks[taken] - done]
        zero_non_finite(z)
        add_outer(products, 1.0, 1 / len(picks), z)
        taken += 1
    return taken
