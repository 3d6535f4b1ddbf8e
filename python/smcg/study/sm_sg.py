"""Set-membership stochastic gradient: the shortest constrained step that puts the output on the bound."""

from __future__ import annotations

from .._compute.jit import entry_point
from .._compute.primitives import add_scaled, inner
from .._support.types import Array
from .rival import Scalars, Vectors, next_above_bound, project

GRID = {"alpha": [5, 10, 15, 21, 30, 45, 70, 100, 150, 220, 300, 450]}


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array) -> None:
    i = next_above_bound(s, u, x, y, 0)
    while i < len(y):
        project(u, u.r)
        excess = y[i].conjugate() * (1 - s.delta / abs(y[i]))
        add_scaled(u.w, -excess / inner(u.r, u.r).real, u.r)
        i = next_above_bound(s, u, x, y, i + 1)
