"""From the separated sources to the weights, and to the problem that the CG steps solve until the next review."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._separation import Separation
from ..._support.types import Array
from ..constraints import Aim
from .cg import Solver
from .choice import nearest

_TOLERANCE = 0.05  # of the output's noise: what the steps' own scatter may add
_UNKNOWN_SINR = 300.0  # assumed where the sources leave no direction that shows the noise
_SHORTEST_MEMORY = 200.0
_LEAST_ANCHOR = 0.1  # keeps the null on a source that the updates seldom meet


def best_weights(sources: Separation, aim: Aim, wanted: Array, trust: float) -> Array:
    """From the `wanted` source's weights on the live channels, to ones that meet all constraints, up to a factor."""
    live = aim.channels.T
    each = [wanted, *(nearest(live @ vector, sources, trust).w for vector, _ in aim.passed[1:])]
    w = sum(np.conj(gain) * w / np.vdot(live @ vector, w) for w, (vector, gain) in zip(each, aim.passed, strict=True))
    if aim.allowed is aim.channels:
        return aim.channels @ w
    # The allowed weights whose output differs least from that.
    to_outputs = sources.responses.conj().T
    return aim.allowed @ np.linalg.lstsq(to_outputs @ live @ aim.allowed, to_outputs @ w, rcond=1e-12)[0]


def updates_needed(powers: Array, signal: Array, shows_noise: Array | bool, spread: float = 1.0) -> Array:
    """How many updates R must average, for the wanted signal not to shake the weights. Takes stacks too.

    Each null scatters by the signal's power over their number. With a steady envelope (a small `spread`) it scatters
    less, since what passes the bound is then mostly leakage. `powers` are those of all sources and the noise.
    """
    sinr = signal / powers.min(axis=-1)
    sinr = np.where(shows_noise | (sinr >= 4), sinr, _UNKNOWN_SINR)  # the weakest may be the signal itself
    nulls = np.maximum(((powers / (powers + signal[..., None])) ** 2).sum(axis=-1) - 0.25, 0.25)
    return np.maximum((nulls * sinr * spread * max(spread, 1) + powers.shape[-1]) / (2 * _TOLERANCE), _SHORTEST_MEMORY)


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
    block = np.eye(len(levels)) - h @ adjoint(w)  # takes the wanted source out of a snapshot
    blocked = block @ A
    others = blocked @ adjoint(blocked)
    # Noise as loud as the wanted signal is added to the rest. No step can then afford to cancel that signal.
    loading = output_power / (adjoint(w) * levels**2 @ w).real * (block * levels**2) @ adjoint(block)
    u.anchor[:] = (np.maximum(needed / memory - 1, _LEAST_ANCHOR) * others + loading) / level
    u.R[:] = h @ adjoint(h) + others / level + u.anchor
    u.P[:] = allowed @ np.linalg.inv(adjoint(allowed) @ u.R @ allowed) @ adjoint(allowed)
    u.h[:], u.v[:], u.w[:], u.p[:] = h[..., 0], problem.w, problem.w, 0
    scalars = 1 / np.minimum(needed, memory), output_power, 4 * (adjoint(w) @ w).real
    u.s.share, u.s.output_power, u.s.norm_limit = (each[..., 0, 0][()] for each in scalars)


def adjoint(A: Array) -> Array:
    return A.conj().swapaxes(-1, -2)
