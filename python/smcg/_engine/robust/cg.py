"""One update of R, v and w: the paper's Table 1, with forgetting, an anchor and a preconditioner."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, jit
from ..._compute.primitives import add_scaled, assign, blend, inner, multiply
from ..._support.types import Array

MOST_STEPS = 3
DEEPEST = 1e9  # the most input power that an update adds, over its output's; or it would round away the rest of R


class Scalars(Record):
    gamma: complex = 1.0
    share: float = 0.0  # of the newest update in R
    output_power: float = 0.0  # the mean at the last review
    norm_limit: float = 0.0  # of ||w||^2
    updates: int = 0


class Solver(NamedTuple):
    s: Scalars
    w: Array  # complex64, as applied to the stream
    a: Array  # the steering vector as told
    h: Array  # the wanted source's response, as the review found it
    v: Array  # solves R v = h
    g: Array  # h - R v
    p: Array  # search direction
    Rp: Array
    z: Array  # P g
    R: Array  # covariance of the updates, plus the anchor
    anchor: Array  # what it costs to leave the review's weights
    P: Array  # preconditioner; its range is the weights that the constraints allow

    @classmethod
    def of_size(cls, m: int) -> Solver:
        return cls(Scalars(), np.zeros(m, np.complex64), *np.zeros((7, m), complex), *np.zeros((3, m, m), complex))

    @classmethod
    def stack(cls, count: int, m: int) -> Solver:
        """So many solvers, along a first axis."""
        return cls(Scalars.table(count), *(np.zeros((count, *one.shape), one.dtype) for one in cls.of_size(m)[1:]))


@jit
def update(u: Solver, r: Array, input_power: float, output_power: float) -> None:
    s = u.s
    s.updates += 1
    # The paper's lambda_1. A snapshot counts inversely to the output in it, which keeps R at one scale.
    weight = 1 / max(output_power, s.output_power, input_power * s.norm_limit / DEEPEST)
    blend(u.R, s.share, u.anchor, weight, r)
    multiply(u.Rp, u.R, u.v)
    assign(u.g, 1.0, u.h)
    add_scaled(u.g, -1.0, u.Rp)
    descend(u)
    response = inner(u.a, u.v)
    if abs(s.gamma) ** 2 * inner(u.v, u.v).real < s.norm_limit * abs(response) ** 2:
        assign(u.w, s.gamma.conjugate() / response, u.v)


@jit
def descend(u: Solver) -> None:
    """Conjugate-gradient steps on v. One of nearly unit length shows that P fits R, and that no more are needed."""
    previous = 0.0
    for step in range(MOST_STEPS):
        multiply(u.z, u.P, u.g)
        residual = inner(u.g, u.z).real
        assign(u.p, residual / previous if step else 0.0, u.p)
        add_scaled(u.p, 1.0, u.z)
        multiply(u.Rp, u.R, u.p)
        curvature = inner(u.p, u.Rp).real
        if not (residual > 0 and curvature > 0):
            break
        length, previous = residual / curvature, residual
        add_scaled(u.v, length, u.p)
        add_scaled(u.g, -length, u.Rp)
        if length > 0.8:
            break
