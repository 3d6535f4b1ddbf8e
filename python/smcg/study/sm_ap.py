"""Set-membership affine projection: SM-SG's step, but leaving the outputs of the order - 1 snapshots before alone."""

from __future__ import annotations

from .._compute.jit import entry_point
from .._compute.primitives import add_scaled, inner, read_snapshot
from .._support.types import Array
from .rival import Scalars, Vectors, next_above_bound, project

GRID = {"alpha": [10, 15, 21, 100, 150, 220], "order": [2, 4], "regularisation": [1e2, 1e4, 1e6]}


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array) -> None:
    i = next_above_bound(s, u, x, y, s.order - 1)  # x begins with the snapshots from before
    while i < len(y):
        for j in range(s.order):  # Gram-Schmidt, oldest first, in place of inverting their Gram matrix
            read_snapshot(u.basis[j], x, i - s.order + 1 + j)
            project(u, u.basis[j])
            for k in range(j):
                overlap = inner(u.basis[k], u.basis[j]) / (
                    inner(u.basis[k], u.basis[k]).real + s.regularisation + 1e-30
                )
                add_scaled(u.basis[j], -overlap, u.basis[k])
        direction, excess = u.basis[s.order - 1], y[i].conjugate() * (1 - s.delta / abs(y[i]))
        add_scaled(u.w, -excess / inner(direction, direction).real, direction)
        i = next_above_bound(s, u, x, y, i + 1)
