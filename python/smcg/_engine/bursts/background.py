"""The background: the noise, and the interference that is always on. It is learned from the quiet blocks.

A block is quiet if its entropy, the log of its covariance's determinant, is at the floor. A burst adds a source and so
raises that, where a jammer that only moves does not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._compute.algebra import add_diagonal, mix, weighted_trace
from ..._compute.jit import Record, jit, jit_or_python
from ..._compute.memory import padded
from ..._compute.primitives import power
from ..._support.types import Array
from ..tracking.tracker import ROUNDING

LONGEST_BURST = 2**23  # samples; what lasts longer is interference
_OUTLASTED, _LEAST_TO_OUTLAST = 3, 4096  # so is what lasts through so many other bursts, and so many samples
_MEMORY = 8  # blocks
_LEVEL_MEMORY = 256  # blocks
_LEAST_MARGIN, _SURE = 0.7, 4.0  # nats; standard deviations


class Floor(Record):
    cells_a_block: int = 0
    cells: int = 0  # in the present one
    blocks: int = 0  # that have been learned from since the floor was found
    entropy: float = math.inf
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
    def of_size(cls, m: int, cell: int) -> Background:
        background = cls(Floor(), padded(m, m), padded(m, m), padded(m, m), padded(m, m), padded(m, m), padded(m))
        background.floor.cells_a_block, background.ones[:] = max(4, -(-8 * m // cell)), 1
        return background


@jit_or_python
def forget(floor: Floor) -> None:
    floor.blocks, floor.entropy, floor.lowest = 0, math.inf, math.inf


@jit
def add_cell(u: Background, covariance: Array, cell: int) -> None:
    floor = u.floor
    mix(u.block, 1.0 if floor.cells else 0.0, u.block, 1 / floor.cells_a_block, covariance)
    floor.cells += 1
    if floor.cells == floor.cells_a_block:
        add_diagonal(u.block, ROUNDING * weighted_trace(u.block, u.ones), u.ones)
        _judge(u, _cholesky(u.factor, u.block), cell * floor.cells)
        floor.cells, floor.has_turned = 0, False


@jit
def _judge(u: Background, entropy: float, samples: int) -> None:
    floor = u.floor
    if not abs(entropy) < math.inf:
        return
    margin = max(_LEAST_MARGIN, _SURE * math.sqrt(len(u.N) / samples))
    floor.arrivals += floor.has_turned and entropy > floor.last + 2 * margin and floor.busy_for > 2 * samples
    floor.last, floor.busy_for = entropy, floor.busy_for + samples
    if entropy < floor.lowest:
        floor.lowest = entropy
        mix(u.quietest, 0.0, u.block, 1.0, u.block)
    has_outlasted = floor.arrivals >= _OUTLASTED and floor.busy_for > _LEAST_TO_OUTLAST
    if entropy < floor.entropy - 2 * margin or has_outlasted or floor.busy_for > LONGEST_BURST:
        floor.blocks = 0
    elif entropy > floor.entropy + margin:
        return
    floor.blocks += 1
    share = 1 / min(floor.blocks, _MEMORY)
    floor.entropy = floor.lowest if floor.blocks == 1 else floor.entropy + share * (entropy - floor.entropy)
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
    entropy = 0.0
    for j in range(len(A)):
        pivot = A[j, j].real
        for k in range(j):
            pivot -= power(L[j, k])
        if not 0 < pivot < math.inf:
            return math.nan
        L[j, j], entropy = math.sqrt(pivot), entropy + math.log(pivot)
        for i in range(j + 1, len(A)):
            total = A[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k].conjugate()
            L[i, j] = total * (1 / L[j, j].real)
    return entropy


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
