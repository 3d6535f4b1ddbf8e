"""One update of R, v and w: the paper's Table 1, with forgetting and a preconditioner."""

from __future__ import annotations

from ..._compute.jit import jit
from ..._compute.primitives import add_outer, add_scaled, assign, inner, multiply
from .state import Scalars, Vectors

MOST_STEPS = 3


@jit
def learn(s: Scalars, u: Vectors, weight: float, share: float) -> None:
    """R = (1 - share) R + share (weight r r^H + loading I), and g = h - R v to match."""
    add_outer(u.R, 1 - share, share * weight, u.r, share * s.loading)
    assign(u.g, 1 - share, u.g)
    add_scaled(u.g, share, u.h)
    add_scaled(u.g, -share * s.loading, u.v)
    add_scaled(u.g, -share * weight * inner(u.r, u.v), u.r)


@jit
def descend(u: Vectors) -> tuple[float, float]:
    """Conjugate-gradient steps on v. Returns the shortest (near 1 while P fits R) and the first residual g^H P g."""
    shortest, first, previous = 1.0, 0.0, 0.0
    for step in range(MOST_STEPS):
        multiply(u.z, u.P, u.g)
        residual = inner(u.g, u.z).real
        first = first if step else residual
        assign(u.p, residual / previous if step else 0.0, u.p)
        add_scaled(u.p, 1.0, u.z)
        multiply(u.Rp, u.R, u.p)
        curvature = inner(u.p, u.Rp).real
        if not (residual > 0 and curvature > 0):
            break
        length = residual / curvature
        add_scaled(u.v, length, u.p)
        add_scaled(u.g, -length, u.Rp)
        shortest, previous = min(shortest, length), residual
        if length > 0.8:
            break
    return shortest, first


@jit
def set_weights(s: Scalars, u: Vectors) -> bool:
    """Scale v so that w^H a = gamma. Declines, returning False, if ||w||^2 would pass its limit."""
    response = inner(u.a, u.v)
    if not abs(s.gamma) ** 2 * inner(u.v, u.v).real < s.norm_limit * abs(response) ** 2:
        return False
    assign(u.w, s.gamma.conjugate() / response, u.v)
    return True
