"""The reference: one antenna, with the noise cancelled. Every station comes out with the gain that this gives it.

So it must hold still, and it moves by set membership: at once where its error passes a bound, and else only slowly.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._compute import tiled_algebra as algebra
from ...._compute.jit import entry_point, jit
from ...._compute.memory import spaced_rows
from ...._compute.tiled_algebra import TINY
from ...._compute.tiles import TILE, at, at_tile, conj, power, scratch, sqrt, tiles, where, zero
from ...._support.types import Array
from .noise import for_each_tile
from .smoothing import nearby

_BOUND = 0.25  # on the noise that its error lets through, over the least. At twice this, it moves all the way
_CREEP = 0.02  # of the way, at each estimate inside the bound
_DEAF, _PATIENCE = 0.25, 5  # of what the best antenna hears; estimates, which outlast a crash or a fade
_SAMPLED = 64  # cells, by which the antennas' hearing is judged


class Reference:
    def __init__(self, live: Array, cells: int) -> None:
        m = len(live)
        self.antenna, self._live, self._deaf_for, self._looks = int(live.argmax()), live, 0, 0
        self.weights = spaced_rows(m, cells)
        self.idle_gain = for_each_tile(cells, 1, dtype=np.float32)  # of a cell in which nothing stands out
        self._tiled = for_each_tile(cells, m)
        self._tiled[self.antenna] = 1
        self._places = ((np.arange(cells, dtype=np.float32) % TILE + 0.5) / TILE - 0.5)[None]

    def choose_antenna(self, cells: Array, inverse: Array) -> None:
        """It stays the same one, until that hears next to none of the stations. `inverse` is the noise's."""
        count, self._looks = cells.shape[2], self._looks + 1
        picked = (np.arange(_SAMPLED) * count // _SAMPLED + 7 * self._looks) % count
        C, P = hermitian(cells[..., picked]), hermitian(inverse[..., picked // TILE])
        snrs = ((P @ C) * P.conj()).sum(axis=2).real / (P.diagonal(0, 1, 2).real + 1e-300)  # once cancelled
        hears = np.log(np.fmax(snrs / 2, 1)).sum(axis=0) * self._live
        self._deaf_for = self._deaf_for + 1 if hears[self.antenna] + 1 < _DEAF * hears.max() < np.inf else 0
        if self._deaf_for == _PATIENCE:
            self.antenna, self._deaf_for = int(hears.argmax()), 0
            self._tiled[:] = np.eye(len(cells))[self.antenna, :, None]

    def follow(self, whitening: Array, reach: float) -> None:
        """A step across frequency would ripple a station, so the weights are smoothed as the noise was."""
        _follow(
            self._tiled,
            self.idle_gain,
            whitening,
            self.antenna,
            int(self._live.sum()),
            max(_CREEP, 1 / (1 + self._looks)),
        )
        n = self.weights.shape[1] // TILE
        smooth = nearby(self._tiled[:, :n], reach / 2, np.ones(n)).astype(np.complex64)
        slopes = np.gradient(smooth, axis=1) if n > 1 else 0 * smooth
        _spread(self.weights, smooth, np.ascontiguousarray(slopes), self._places)


def hermitian(lower: Array) -> Array:
    """(bin, m, m) in double precision, from the lower triangles in (m, m, bin)."""
    matrices = np.moveaxis(lower, -1, 0).astype(complex)
    return np.where(np.tri(len(lower), dtype=bool), matrices, matrices.conj().swapaxes(1, 2))


@entry_point
def _follow(tiled: Array, idle_gain: Array, whitening: Array, antenna: int, live: int, creep: float) -> None:
    """Equation (27)."""
    m, n = tiled.shape
    best, error = scratch(), scratch()
    for k in tiles(n):
        L, r, own, kept = at(whitening, k), at(tiled, k), zero().real + TINY, zero().real
        for j in range(antenna + 1):
            own = own + power(L[antenna, j])
        for i in range(m):  # the antenna's column of N^-1, scaled to 1 on that antenna
            entry, precision = zero(), zero().real + TINY
            for j in range(i + 1):
                precision = precision + power(L[i, j])
                if j <= antenna:
                    entry = entry + L[i, j] * conj(L[antenna, j])
            best[i] = entry / own
            error[i], kept = best[i] - np.float32(i == antenna), kept + power(best[i]) * own / precision
        # Combining leaves a station so much of the reference's noise on average, and the floor must fall with that.
        at(idle_gain, k)[0] = sqrt(kept / live)
        worth = _beyond_bound(error, L, own, m)  # any null may fall on a station, so it must pay
        for i in range(m):
            best[i] = worth * best[i] + (1 - worth) * np.float32(i == antenna)
            error[i] = best[i] - r[i]
        step = where(worth > 0, creep + (1 - creep) * _beyond_bound(error, L, own, m), 1)
        for i in range(m):
            r[i] = r[i] + step * (best[i] - r[i])


@jit
def _beyond_bound(error: Any, L: Any, precision: Any, m: int) -> Any:
    """From 0 to 1, by the noise that an error in the weights lets through."""
    whitened = scratch()
    algebra.solve_lower(whitened, L, error, m)
    return algebra.clipped(algebra.inner(whitened, whitened, m).real * precision / _BOUND - 1)


@entry_point
def _spread(out: Array, middles: Array, slopes: Array, places: Array) -> None:
    """From each tile to its cells."""
    m, cells = out.shape
    for i in range(m):
        for k in tiles(cells):
            at(out, k)[i] = at_tile(middles, k)[i] + at(places, k)[0] * at_tile(slopes, k)[i]
