"""Frost's constrained stochastic gradient: w = w - step y* r, with r projected off the steering vector."""

from __future__ import annotations

from .._compute.jit import entry_point
from .._compute.primitives import add_scaled, inner, read_snapshot
from .._support.types import Array
from .rival import Scalars, Vectors, project

GRID = {"step": [10 ** (exponent / 3) for exponent in range(-22, -8)]}


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array) -> None:
    for i in range(len(y)):
        read_snapshot(u.r, x, i)
        y[i] = output = inner(u.w, u.r)
        project(u, u.r)
        add_scaled(u.w, -s.step * output.conjugate(), u.r)
        s.updates += 1
