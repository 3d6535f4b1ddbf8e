"""The background: the noise, and the interference that is always on. It is learned from the quiet blocks.

A block is quiet if the log-determinant of its covariance is at the floor. A burst adds a source and so
raises that, where a jammer that only moves does not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._compute.algebra import add_diagonal, mix, weighted_trace
from ...._compute.jit import Record, jit, jit_or_python
from ...._compute.memory import padded
from ...._compute.primitives import power
from ...._support.types import Array
from ..tracking.tracker import ROUNDING

LONGEST_BURST = 2**23  # samples; what lasts longer is interference
_OUTLASTED, _LEAST_TO_OUTLAST = 3, 4096  # so is what lasts through so many other bursts, and so many samples
_MEMORY = 8  # blocks
_LEVEL_MEMORY = 256  # blocks
_LEAST_MARGIN, _SURE = 0.7, 4.0  # nats; standard deviations


class Floor(Record):
    frames_a_block: int = 0
    frames: int = 0  # in the present one
    blocks: int = 0  # that have been learned from since the floor was found
    log_det: float = math.inf
    last: float = math.inf  # the latest block's
    lowest: float = math.inf  # since the last quiet one
    busy_for: int = 0  # samples since then
    arrivals: int = 0  # of further sources since then
    has_turned: bool = False  # whether the present block holds a burst from a new direction
    noise_power: float = 0.0  # in a channel


class Background(NamedTuple):
    floor: Floor
    N: Array  # its covariance
    inverse: Array
    block: Array  # the present one's covariance
    quietest: Array  # that of the lowest block since the last quiet one
    factor: Array
    ones: Array

    @classmethod
    def of_size(cls, m: int, frame: int) -> Background:
        background = cls(Floor(), padded(m, m), padded(m, m), padded(m, m), padded(m, m), padded(m, m), padded(m))
        background.floor.frames_a_block, background.ones[:] = max(4, -(-8 * m // frame)), 1
        return background


@jit_or_python
def forget(floor: Floor) -> None:
    floor.blocks, floor.log_det, floor.lowest = 0, math.inf, math.inf


@jit
def add_frame(u: Background, covariance: Array, frame: int) -> None:
    floor = u.floor
    mix(u.block, 1.0 if floor.frames else 0.0, u.block, 1 / floor.frames_a_block, covariance)
    floor.frames += 1
    if floor.frames == floor.frames_a_block:
        add_diagonal(u.block, ROUNDING * weighted_trace(u.block, u.ones), u.ones)
        _decide(u, _cholesky(u.factor, u.block), frame * floor.frames)
        floor.frames, floor.has_turned = 0, False


@jit
def _decide(u: Background, log_det: float, samples: int) -> None:
    """Equation (31)."""
    floor = u.floor
    if not abs(log_det) < math.inf:
        return
    margin = max(_LEAST_MARGIN, _SURE * math.sqrt(len(u.N) / samples))
    floor.arrivals += floor.has_turned and log_det > floor.last + 2 * margin and floor.busy_for > 2 * samples
    floor.last, floor.busy_for = log_det, floor.busy_for + samples
    if log_det < floor.lowest:
        floor.lowest = log_det
        mix(u.quietest, 0.0, u.block, 1.0, u.block)
    has_outlasted = floor.arrivals >= _OUTLASTED and floor.busy_for > _LEAST_TO_OUTLAST
    if log_det < floor.log_det - 2 * margin or has_outlasted or floor.busy_for > LONGEST_BURST:
        floor.blocks = 0
    elif log_det > floor.log_det + margin:
        return
    floor.blocks += 1
    share = 1 / min(floor.blocks, _MEMORY)
    floor.log_det = floor.lowest if floor.blocks == 1 else floor.log_det + share * (log_det - floor.log_det)
    mix(u.N, 1 - share, u.N, share, u.quietest if floor.blocks == 1 else u.block)
    floor.lowest, floor.busy_for, floor.arrivals = math.inf, 0, 0
    _cholesky(u.factor, u.N)
    _invert(u.inverse, u.factor)
    own = 0.0  # what the noisiest channel does not share with the others
    for k in range(len(u.N)):
        own = max(own, 1 / u.inverse[k, k].real)
    floor.noise_power += (own - floor.noise_power) / min(floor.blocks, _LEVEL_MEMORY)


@jit
def _cholesky(L: Array, A: Array) -> float:
    """L L^H = A. Returns log det A, or NaN if A is singular."""
    log_det = 0.0
    for j in range(len(A)):
        pivot = A[j, j].real
        for k in range(j):
            pivot -= power(L[j, k])
        if not 0 < pivot < math.inf:
            return math.nan
        L[j, j], log_det = math.sqrt(pivot), log_det + math.log(pivot)
        for i in range(j + 1, len(A)):
            total = A[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k].conjugate()
            L[i, j] = total * (1 / L[j, j].real)
    return log_det


@jit
def _invert(out: Array, L: Array) -> None:
    """out = (L L^H)^-1. L becomes its own inverse."""
    m = len(L)
    for j in range(m):
        L[j, j] = 1 / L[j, j].real
        for i in range(j + 1, m):
            total = 0j
            for k in range(j, i):
                total -= L[i, k] * L[k, j]
            L[i, j] = total * (1 / L[i, i].real)
    for i in range(m):
        for j in range(i + 1):
            total = 0j
            for k in range(i, m):
                total += L[k, i].conjugate() * L[k, j]
            out[i, j], out[j, i] = total, total.conjugate()
