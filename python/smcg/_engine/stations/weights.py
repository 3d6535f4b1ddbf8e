"""Each cell's weights: those with the best signal-to-noise ratio, by set membership and conjugate gradients.

With C the cell's covariance and N the noise's, they maximise w^H C w / w^H N w (Warsitz and Haeb-Umbach 2007).
A prior is added to C, so that a cell with no station goes back to the reference antenna with its noise cancelled.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..._compute import tiled_algebra as algebra
from ..._compute.jit import entry_point, jit
from ..._compute.tiled_algebra import TINY
from ..._compute.tiles import at, at_tile, conj, count, neighbours, power, scratch, sqrt, tiles, where, zero
from ..._support.types import Array
from .background import Noise
from .cells import SNAPSHOTS

# The say in a cell's phase of each of its three neighbours, against 1 for the reference antenna. With more, a whole
# turn that a fade has left between two cells can stay there for seconds.
_AROUND = 0.2
_HEARD = 4.0  # over the noise, which chance does not reach


class Rule(NamedTuple):
    """The benchmark switches these off in turn."""

    deviations: float = 3.0  # by which the power that the weights miss must pass what noise alone would give
    share: float = 0.003  # of what they pass may be missed too: 0.013 dB
    cg_steps: int = 2
    prior: float = 0.5  # a station so strong, over the noise, is assumed on the reference antenna
    capon: bool = True

    def chance(self, antennas: int) -> float:
        """The most that any weights miss of noise alone: a unit in each of the other directions, give or take."""
        return antennas - 1 + self.deviations * math.sqrt((antennas - 1) / SNAPSHOTS)


@entry_point
def update(new: Array, old: Array, cells: Array, noise: Noise, chance: float, rule: Rule) -> tuple[int, int]:
    """From `old` weights to `new`, as (channel, cell). Counts the cells outside the bound, and those with a station."""
    m, bins = old.shape
    w, u, r, Cw = scratch(), scratch(), scratch(), scratch()
    updates = heard = 0
    for k in tiles(bins):
        C, w_old = at(cells, k), at(old, k)
        algebra.multiply(u, at_tile(noise.inverse_axes, k), w_old, m)
        to_unit_noise = algebra.normalise(u, m)
        for i in range(m):
            w[i] = to_unit_noise * w_old[i]
        algebra.multiply_hermitian(Cw, C, w, m)
        passed = algebra.inner(w, Cw, m).real
        missed = algebra.trace_of_product(at_tile(noise.inverse, k), C, m) - passed
        algebra.multiply(r, at_tile(noise.inverse_axes, k), at_tile(noise.reference, k), m)
        missed = missed + rule.prior * (1 - power(algebra.inner(r, u, m)))
        is_outside = missed > chance + rule.share * passed
        if count(is_outside):
            updates += count(is_outside)
            _solve(w, u, r, is_outside, C, noise, k, m, rule)
            algebra.multiply_hermitian(Cw, C, w, m)
        heard += count(algebra.inner(w, Cw, m).real > _HEARD)

        # An eigenvector has no phase of its own. The output stays in phase with what the weights around gave, so that
        # it is smooth through a fade, and with the reference antenna, so that all of a station's cells agree.
        reference, agreement = at_tile(noise.reference, k), zero()
        for i in range(m):
            around = (w_old[i] + neighbours(old[i], k)) * (_AROUND * to_unit_noise)
            agreement = agreement + conj(Cw[i]) * (around + reference[i])
        size = power(agreement)
        turn = where(size > TINY, agreement / sqrt(size), 1) * at_tile(noise.floor, k)[0]
        is_finite = power(turn * algebra.inner(w, w, m)) > 0
        for i in range(m):
            at(new, k)[i] = where(is_finite, turn * w[i], w_old[i])
    return updates, heard


@jit
def _solve(w: Any, u: Any, r: Any, is_outside: Any, C: Any, noise: Noise, k: int, m: int, rule: Rule) -> None:
    """Along the noise's axes, where N = I. There u stands for w, and r for the reference."""
    axes, is_directed = at_tile(noise.axes, k), at_tile(noise.is_directed, k)
    G, L, quieting, best = scratch(), scratch(), scratch(), scratch()
    algebra.congruence(G, axes, C, m)

    # A noise that has a direction may be louder in this cell than around it. Capon's estimate says how loud.
    algebra.cholesky(L, G, m)
    for i in range(m):
        quieting[i] = zero() + 1
        if rule.capon and count(is_directed[i] > 0):
            inverse_loudness = algebra.diagonal_of_inverse(L, i, m)
            quieting[i] = sqrt(where(is_directed[i] > inverse_loudness, inverse_loudness, 1))
        r[i] = quieting[i].real * r[i]
    algebra.normalise(r, m)

    trace = zero().real
    for i in range(m):
        for j in range(i + 1):
            G[i, j] = quieting[i].real * quieting[j].real * G[i, j] + rule.prior * r[i] * conj(r[j])
        trace = trace + G[i, i].real
    scale = 1 / trace  # the steps take fourth powers
    for i in range(m):
        u[i] = u[i] / quieting[i].real + 0.01 * r[i]  # the last weights may have been on a channel that is dead now
        for j in range(i + 1):
            G[i, j] = scale * G[i, j]
    algebra.principal_eigenvector(u, G, m, min(rule.cg_steps, m - 1))

    for i in range(m):
        u[i] = quieting[i].real * u[i]
    algebra.normalise(u, m)
    algebra.multiply(best, axes, u, m)
    for i in range(m):
        w[i] = where(is_outside, best[i], w[i])
