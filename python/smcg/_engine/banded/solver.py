"""One band's SM-CG: the problem that a review poses, and the update of R, v and w, as in the paper's Table 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, jit
from ..._compute.memory import padded
from ..._compute.primitives import add_scaled, assign, blend, inner, multiply
from ..._support.types import Array
from ..robust import cg

_MOST_STEPS, _SETTLED = 3, 0.05
_DEEPEST = 1e9  # the most input power that an update adds, over its output's; or it would round away the rest of R
_TOLERANCE = 0.05  # of the output's noise: what the steps' own scatter may add
_UNKNOWN_SINR = 300.0  # assumed where the sources leave no direction that shows the noise
_SHORTEST_MEMORY = 200.0
_LEAST_ANCHOR = 0.1  # keeps the null on a source that the updates seldom meet


class Scalars(Record):
    gamma: complex = 1.0
    share: float = 0.0  # of the newest update in R
    output_power: float = 0.0  # the mean at the last review
    norm_limit: float = 0.0  # of ||w||^2
    updates: int = 0


class Solver(NamedTuple):
    scalars: Scalars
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
    def stack(cls, count: int, m: int) -> Solver:
        """So many solvers, along a first axis."""
        vectors, matrices = padded(7, count, m), padded(3, count, m, m)
        return cls(Scalars.table(count), np.zeros((count, m), np.complex64), *vectors, *matrices)


@jit
def update(u: Solver, r: Array, input_power: float, output_power: float) -> None:
    s = u.scalars
    s.updates += 1
    # The paper's lambda_1. A snapshot counts inversely to the output in it, which keeps R at one scale.
    weight = 1 / max(output_power, s.output_power, input_power * s.norm_limit / _DEEPEST)
    blend(u.R, s.share, u.anchor, weight, r)
    multiply(u.Rp, u.R, u.v)
    assign(u.g, 1.0, u.h)
    add_scaled(u.g, -1.0, u.Rp)
    cg.descend(u.v, u.R, u.P, cg.Search(u.g, u.p, u.Rp, u.z), _MOST_STEPS, _SETTLED)
    response = inner(u.a, u.v)
    if abs(s.gamma) ** 2 * inner(u.v, u.v).real < s.norm_limit * abs(response) ** 2:
        assign(u.w, s.gamma.conjugate() / response, u.v)


def updates_needed(powers: Array, signal: Array, shows_noise: Array | bool) -> Array:
    """How many updates R must average, for the wanted signal not to shake the weights. Takes stacks too.

    Each null scatters by the signal's power over their number. `powers` are those of all sources and the noise.
    """
    sinr = signal / powers.min(axis=-1)
    sinr = np.where(shows_noise | (sinr >= 4), sinr, _UNKNOWN_SINR)  # the weakest may be the signal itself
    nulls = np.maximum(((powers / (powers + signal[..., None])) ** 2).sum(axis=-1) - 0.25, 0.25)
    return np.maximum((nulls * sinr + powers.shape[-1]) / (2 * _TOLERANCE), _SHORTEST_MEMORY)


class Problem(NamedTuple):
    """What the steps are to solve: one of them, or a stack."""

    responses: Array  # (channel, output), of outputs of unit power
    levels: Array  # of the channels; 0 for a dead one
    allowed: Array  # a basis of the weights that meet the constraints
    w: Array
    level: Array  # the output's power at an update
    needed: Array  # updates


def pose(u: Solver, problem: Problem, memory: float) -> None:
    """Set R and h so that R v = h at v = w, in units of the output's power at an update."""
    A, levels, allowed, w = problem.responses, problem.levels, problem.allowed, problem.w[..., None]
    level, needed = (np.asarray(each)[..., None, None] for each in (problem.level, problem.needed))
    heard = adjoint(A) @ w
    output_power = (adjoint(heard) @ heard).real
    if not ((output_power > 0) & (output_power < math.inf)).all():
        raise np.linalg.LinAlgError("the weights pass nothing")
    h, level = A @ heard / output_power, np.maximum(level, output_power)
    block = np.eye(len(levels)) - h @ adjoint(w)  # captures the wanted source out of a snapshot
    blocked = block @ A
    others = blocked @ adjoint(blocked)
    # Noise as loud as the wanted signal is added to the rest. No step can then afford to cancel that signal.
    loading = output_power / (adjoint(w) * levels**2 @ w).real * (block * levels**2) @ adjoint(block)
    u.anchor[:] = (np.maximum(needed / memory - 1, _LEAST_ANCHOR) * others + loading) / level
    u.R[:] = h @ adjoint(h) + others / level + u.anchor
    u.P[:] = allowed @ np.linalg.inv(adjoint(allowed) @ u.R @ allowed) @ adjoint(allowed)
    u.h[:], u.v[:], u.w[:], u.p[:] = h[..., 0], problem.w, problem.w, 0
    scalars = 1 / np.minimum(needed, memory), output_power, 4 * (adjoint(w) @ w).real
    u.scalars.share, u.scalars.output_power, u.scalars.norm_limit = (each[..., 0, 0][()] for each in scalars)


def adjoint(A: Array) -> Array:
    return A.conj().swapaxes(-1, -2)
