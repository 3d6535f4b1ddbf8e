"""Preconditioned conjugate gradients (Hestenes and Stiefel 1952). The paper's own steps have no preconditioner."""

from __future__ import annotations

from typing import NamedTuple

from ...._compute.algebra import add_scaled, assign, inner, multiply
from ...._compute.jit import jit
from ...._support.types import Array


class Search(NamedTuple):
    g: Array  # the residual
    p: Array  # the search direction
    Rp: Array
    z: Array  # P g


@jit
def descend(v: Array, R: Array, P: Array, search: Search, steps: int, tolerance: float) -> float:
    """Add R^-1 g to v, within the range of P. Returns g^H R^-1 g, by which that lowers the cost. Equation (11).

    It stops after so many steps, or once g^H P g has fallen to `tolerance` of what it was.
    """
    g, p, Rp, z = search
    previous = enough = gain = 0.0
    for step in range(steps):
        multiply(z, P, g)
        residual = inner(g, z).real
        if not residual > enough:
            break
        if step:
            assign(p, residual / previous, p)
            add_scaled(p, 1.0, z)
        else:
            assign(p, 1.0, z)
            enough = tolerance * residual
        multiply(Rp, R, p)
        curvature = inner(p, Rp).real
        if not curvature > 0:
            break
        length, previous = residual / curvature, residual
        add_scaled(v, length, p)
        add_scaled(g, -length, Rp)
        gain += length * residual
    return gain
