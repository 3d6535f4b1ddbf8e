"""Each cell's weights: the reference antenna's, with the noise cancelled, less what holds nothing but noise.

This is the distortionless low-rank multichannel Wiener filter (Doclo and Moonen 2002; Souden, Benesty and Affes 2010).
Once the noise is white, it projects the reference onto all that stands out in the cell.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...._compute import tiled_algebra as algebra
from ...._compute.jit import entry_point, jit
from ...._compute.tiled_algebra import TINY, clipped, maximum, minimum
from ...._compute.tiles import TILE, at, at_tile, conj, count, scratch, tiles, where, zero
from ...._support.types import Array
from .cells import SNAPSHOTS

_RANGE = 1e5  # of a cell over its noise. Beyond it, single precision cannot tell what else the cell holds
_RAMP = 0.6  # of the noise: from the most that chance gives to where a source is kept whole
_MOST_SPREAD = 10.0  # times the noise. What is stronger is always kept
APART = 3  # cells, beyond which a carrier does not reach


class Rule(NamedTuple):
    """The benchmark changes these in turn."""

    deviations: float = 2.0  # the bound: by how many the power that is left must pass what noise alone would give
    cg_steps: int = 2
    spread: float = 0.03  # of a broad station's power, which multipath and fading may put into other directions


class Given(NamedTuple):
    """The last axis of each counts cells or tiles."""

    cells: Array  # the covariances C
    whitening: Array  # L, for each tile
    is_full: bool  # whether L has more than its diagonal
    live: int  # channels
    reference: Array  # r
    idle_gain: Array  # for each tile
    powers: Array  # tr(N^-1 C) at the last step, with APART zeros at each end


@entry_point
def solve(out: Array, powers: Array, given: Given, rule: Rule) -> int:
    """Fills `out`, which is (channel, cell), and this step's `powers`. Returns how often a cell was outside the bound.

    Set membership: directions are taken out of a cell, the strongest first, until what is left could be noise alone.
    Equations (28) and (29).
    """
    (m, bins), live = out.shape, given.live
    below, here, above = given.powers[:, : -2 * APART], powers[:, APART:-APART], given.powers[:, 2 * APART :]
    G, rest, u = scratch(), scratch(), scratch()
    whitening, idle_gains, updates = given.whitening[:, :, : bins // TILE], given.idle_gain[:, : bins // TILE], 0
    for k in tiles(bins):
        L, idle_gain = at_tile(whitening, k), at_tile(idle_gains, k)[0]
        algebra.whiten(G, L, at(given.cells, k), m, given.is_full)
        total = left = algebra.trace(G, m)
        at(here, k)[0] = total
        busy = dropped = allowed = zero().real
        for taken in range(live):
            free = live - taken
            is_outside = left > allowed + (free + rule.deviations * math.sqrt(free / SNAPSHOTS))
            if not count(is_outside):
                break
            updates += count(is_outside)
            level = _take_strongest(u, G, m, min(rule.cg_steps, free - 1))
            left = where(is_outside, left - level, 0)
            if taken == 0:
                algebra.solve_lower(rest, L, at(given.reference, k), m)
                kept, busy = where(is_outside, 1, 0), where(is_outside, _standing_out(level, live, _RAMP), 0)
                # Where the noise is louder than was thought, its strongest direction is no station's.
                lead = level * (live - 1) / maximum(left, zero().real + TINY)
                dropped = where(total < _RANGE, busy * _standing_out(lead, live, _RAMP), 0)
                # A broad station's own echoes would stand out too. Beside a carrier, that is another station.
                breadth = clipped(2 * minimum(at(below, k)[0], at(above, k)[0]) / total)
                allowed = minimum(rule.spread * level * breadth * breadth, zero().real + _MOST_SPREAD)
            else:
                kept = where(is_outside, _standing_out(level - allowed, free, _RAMP + allowed), 0)
            along = kept * algebra.inner(u, rest, m)
            for i in range(m):
                rest[i] = rest[i] - along * u[i]

        gain = busy + (1 - busy) * idle_gain
        drops = count(dropped > 0)
        for i in range(m):
            unwanted = zero()
            for j in range(0 if given.is_full else i, i + 1 if drops else 0):
                unwanted = unwanted + L[i, j] * rest[j]
            at(out, k)[i] = gain * at(given.reference, k)[i] - where(dropped > 0, dropped * unwanted, 0)
    return updates


@jit
def _standing_out(level: Any, directions: int, ramp: Any) -> Any:
    """From 0 to 1, above the largest eigenvalue of noise alone (Marchenko and Pastur 1967)."""
    return clipped((level - (1 + math.sqrt(directions / SNAPSHOTS)) ** 2) / ramp)


@jit
def _take_strongest(u: Any, G: Any, m: int, steps: int) -> Any:
    """Finds G's principal eigenvector u, takes it out of G, and returns its power."""
    Gu = scratch()
    best = zero().real - 1
    for i in range(m):
        u[i] = zero()
    for j in range(m):  # start from the column with the most power
        is_best = G[j, j].real > best
        best = where(is_best, G[j, j].real, best)
        for i in range(m):
            u[i] = where(is_best, G[i, j] if i >= j else conj(G[j, i]), u[i])
    level = algebra.principal_eigenvector(u, Gu, G, m, steps)
    for i in range(m):  # G becomes (I - u u^H) G (I - u u^H)
        Gu[i] = Gu[i] - (0.5 * level) * u[i]
    for i in range(m):
        for j in range(i + 1):
            G[i, j] = G[i, j] - u[i] * conj(Gu[j]) - Gu[i] * conj(u[j])
    return level
