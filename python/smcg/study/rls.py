"""Constrained recursive least squares: R = forgetting R + r r^H, from R(0) = loading I, inverted as it goes."""

from __future__ import annotations

from .._compute.jit import entry_point
from .._compute.primitives import add_outer, add_scaled, inner, multiply, read_snapshot
from .._support.types import Array
from .rival import Scalars, Vectors

GRID = {"forgetting": [0.999, 0.9999, 1.0], "loading": [1e2, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6]}


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array) -> None:
    for i in range(len(y)):
        read_snapshot(u.r, x, i)
        y[i] = output = inner(u.w, u.r)
        multiply(u.Qr, u.Q, u.r)
        gain = 1 / (s.forgetting + inner(u.r, u.Qr).real)
        add_scaled(u.w, -gain * output.conjugate(), u.Qr)
        add_outer(u.Q, 1 / s.forgetting, -gain / s.forgetting, u.Qr)
        s.updates += 1
