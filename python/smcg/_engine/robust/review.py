"""From the separated sources to the weights, and to the problem that the CG steps solve until the next review."""

from __future__ import annotations

import math

import numpy as np

from ..._separation import Separation, spread_of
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


def updates_needed(sources: Separation, w: Array, output_powers: Array) -> float:
    """How many updates R must average, for the wanted signal not to shake the weights.

    Each null scatters by the signal's power over their number. With a steady envelope it scatters less, since
    what passes the bound is then mostly leakage.
    """
    powers, mean = sources.powers, output_powers.mean()
    signal, spread = mean / np.linalg.norm(w * sources.levels) ** 2, spread_of(output_powers)
    sinr = signal / powers.min()
    if sources.heard == len(powers) and sinr < 4:  # the weakest may be the signal itself
        sinr = _UNKNOWN_SINR
    nulls = max(((powers / (powers + signal)) ** 2).sum() - 0.25, 0.25)
    return max((nulls * sinr * spread * max(spread, 1) + len(powers)) / (2 * _TOLERANCE), _SHORTEST_MEMORY)


def pose(u: Solver, sources: Separation, aim: Aim, w: Array, level: float, needed: float, memory: float) -> None:
    """Set R and h so that R v = h at v = w, in units of `level`, the output's power at an update."""
    A = aim.channels @ sources.responses
    heard = A.conj().T @ w
    output_power, norm = float(np.vdot(heard, heard).real), float(np.vdot(w, w).real)
    if not 0 < output_power < math.inf:
        raise np.linalg.LinAlgError("the weights pass nothing")
    h, level = A @ heard / output_power, max(level, output_power)
    block = np.eye(len(w)) - np.outer(h, w.conj())  # takes the wanted source out of a snapshot
    others = (block @ A) @ (block @ A).conj().T
    # Noise as loud as the wanted signal is added to the rest. No step can then afford to cancel that signal.
    levels = aim.channels @ sources.levels
    loading = output_power / np.linalg.norm(w * levels) ** 2 * (block * levels**2) @ block.conj().T
    u.anchor[:] = (max(needed / memory - 1, _LEAST_ANCHOR) * others + loading) / level
    u.R[:] = np.outer(h, h.conj()) + others / level + u.anchor
    u.P[:] = aim.allowed @ np.linalg.solve(aim.allowed.conj().T @ u.R @ aim.allowed, aim.allowed.conj().T)
    u.h[:], u.v[:], u.w[:], u.p[:] = h, w, w, 0
    u.s.share, u.s.output_power, u.s.norm_limit = 1 / min(needed, memory), output_power, 4 * norm
