"""Set-membership RLS: R = R + weight r r^H, with the weight that puts the output on the bound, at most 1."""

from __future__ import annotations

from .._compute.jit import entry_point
from .._compute.primitives import add_outer, add_scaled, inner, multiply
from .._support.types import Array
from .rival import Scalars, Vectors, next_above_bound

GRID = {"alpha": [5, 10, 15, 21, 30, 100, 220, 300], "loading": [1e2, 1e3, 3e3, 1e4, 1e5]}


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array) -> None:
    i = next_above_bound(s, u, x, y, 0)
    while i < len(y):
        multiply(u.Qr, u.Q, u.r)
        novelty = inner(u.r, u.Qr).real
        weight = min((abs(y[i]) / s.delta - 1) / novelty, 1.0)
        gain = weight / (1 + weight * novelty)
        add_scaled(u.w, -gain * y[i].conjugate(), u.Qr)
        add_outer(u.Q, 1.0, -gain, u.Qr)
        i = next_above_bound(s, u, x, y, i + 1)
