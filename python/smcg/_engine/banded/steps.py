"""SM-CG in each band: the cells of a take that pass their band's bound update that band's weights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import entry_point
from ..._compute.primitives import inner, multiply, power
from ..._support.types import Array
from ..robust import cg, watch


class Steps(NamedTuple):
    solvers: cg.Solver  # a stack
    levels: Array  # each band's bound on |y|^2
    whitening: Array  # (band, output, channel), as of the last review
    whitened: Array

    @classmethod
    def of_size(cls, m: int, bands: int) -> Steps:
        whitening = np.zeros((bands, m, m), complex)
        return cls(cg.Solver.stack(bands, m), np.full(bands, np.inf), whitening, np.zeros(m, complex))


@entry_point
def learn(u: Steps, cells: Array) -> int:
    """cells: (band, frame, channel). Returns how many were learned from."""
    updates, (s, w, a, h, v, g, p, Rp, z, R, anchor, P) = 0, u.solvers
    for k in range(len(cells)):
        solver = cg.Solver(s[k], w[k], a[k], h[k], v[k], g[k], p[k], Rp[k], z[k], R[k], anchor[k], P[k])  # type: ignore[index]
        for frame in range(cells.shape[1]):
            r = cells[k, frame]
            output_power = power(inner(solver.w, r))
            if output_power > u.levels[k]:
                multiply(u.whitened, u.whitening[k], r)
                if not watch.is_packet(u.whitened, output_power / solver.s.output_power):
                    cg.update(solver, r, inner(r, r).real, output_power)
                    updates += 1
    return updates
