"""SM-CG in each band: the cells of a capture that pass their band's bound update that band's weights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import entry_point, jit
from ..._compute.primitives import inner, multiply, power
from ..._support.types import Array
from . import solver
from .solver import Solver

_LOUD = 16.0  # times the mean power; noise passes this once in ten million samples


class Steps(NamedTuple):
    solvers: Solver  # a stack
    levels: Array  # each band's bound on |y|^2
    whitening: Array  # (band, output, channel), as of the last review
    whitened: Array

    @classmethod
    def of_size(cls, m: int, bands: int) -> Steps:
        whitening = np.zeros((bands, m, m), complex)
        return cls(Solver.stack(bands, m), np.full(bands, np.inf), whitening, np.zeros(m, complex))


@jit
def _is_packet(whitened: Array, loudness: float) -> bool:
    """Whether a band's output, `loudness` times its mean power, is loud because of the look direction."""
    return loudness > _LOUD and loudness > inner(whitened, whitened).real / 2


@entry_point
def learn(u: Steps, cells: Array) -> int:
    """cells: (band, frame, channel). Returns how many were learned from."""
    updates, (s, w, a, h, v, g, p, Rp, z, R, anchor, P) = 0, u.solvers
    for k in range(len(cells)):
        band = Solver(s[k], w[k], a[k], h[k], v[k], g[k], p[k], Rp[k], z[k], R[k], anchor[k], P[k])  # type: ignore[index]
        for frame in range(cells.shape[1]):
            r = cells[k, frame]
            output_power = power(inner(band.w, r))
            if output_power > u.levels[k]:
                multiply(u.whitened, u.whitening[k], r)
                if not _is_packet(u.whitened, output_power / band.scalars.output_power):
                    solver.update(band, r, inner(r, r).real, output_power)
                    updates += 1
    return updates
