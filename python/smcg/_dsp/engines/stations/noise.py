"""The noise: what all the cells nearby share. It is the harmonic mean of their covariances.

A station adds to a cell's covariance along its own response, and so takes from the inverse. The mean of the inverses
therefore keeps the least that the cells have along each direction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._compute import tiled_algebra as algebra
from ...._compute.jit import entry_point, jit
from ...._compute.tiled_algebra import TINY, clipped, maximum, minimum
from ...._compute.tiles import TILE, at, count, power, scratch, sqrt, store_sum, tiles, where, zero
from ...._support.types import Array
from .cells import SNAPSHOTS
from .smoothing import nearby

_QUIETNESS = 1.5  # a cell's weight is its determinant to the power of minus this
_NEAR, _WIDE = 0.75, 1.25  # of the widest station: how far the two views reach each way
_STOPBAND = 3.0  # times under the passband's floor
_FAINT, _CLEAR = 0.1, 5.0  # a noise's directivity: nulls begin at the first, and a wide view need not show more
_AGREEMENT = 0.4  # of the directivity, which a wide view must show too. At twice this, the null is whole
_SHARED = 0.03  # the squared coherence from which the antennas are taken to share a source
_LEAKAGE = 1e-11  # of the loudest cell. What is fainter may be its leakage, and is given no direction
_NONE = -1e9  # the log of no weight


class Precision(NamedTuple):
    """Of the cells in each tile, at one step."""

    mean: Array  # (entry, tile): the lower triangle of their inverses' weighted mean
    log_weight: Array


def for_each_tile(cells: int, *shape: int, dtype: type = np.complex64) -> Array:
    """Zeros. There are unused tiles at the end, since loops take 16 at a time."""
    return np.zeros((*shape, cells // TILE + -(cells // TILE) % TILE), dtype)


class Estimator:
    def __init__(self, live: Array, cells: int, widest: float | None) -> None:
        """A station is at most `widest` cells wide. With None, the noise is taken to have no direction."""
        self._live, self.may_null, self._tiles = live.astype(np.float32), widest is not None, cells // TILE
        self.reach, self._lower = (widest or cells / 8) / TILE, np.tril_indices(len(live))
        self._sums = np.zeros((len(live), len(live), self._tiles), np.complex64)
        self._pivots = np.zeros((len(live), cells), np.float32)
        self.near, self._wide = (for_each_tile(cells, len(live), len(live)) for _ in range(2))  # two views of N^-1

    def measure(self, cells: Array) -> Precision | None:
        """None in silence."""
        floors = (_LEAKAGE * cells.diagonal().real.max(axis=0)).astype(np.float32)
        _pivots(self._pivots, cells, self._live, floors)
        logs = np.float32(2 * _QUIETNESS) * np.log(self._pivots).sum(axis=0).reshape(-1, TILE)
        logs[~np.isfinite(logs)] = _NONE
        most = logs.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(logs - most, -30))
        totals = weights.sum(axis=1, keepdims=True)
        _sum_inverses(self._sums, cells, self._live, floors, (weights / totals).reshape(1, -1))
        mean = self._sums[self._lower]
        is_void = ~np.isfinite(mean.sum(axis=0)) | (most[:, 0] == _NONE)
        mean[:, is_void] = 0
        return None if is_void.all() else Precision(mean, np.where(is_void, _NONE, (most + np.log(totals))[:, 0]))

    def estimate(self, out: Array, precisions: Sequence[Precision], antenna: int) -> bool:
        """From some steps, the lower triangular L with L L^H = N^-1. Returns whether N has a direction anywhere.

        The near view gives most say to the quietest cells. In a full band those hold a weak station, so a null also
        needs the wide view, in which all tiles count alike. Equation (26).
        """
        (rows, columns), n = self._lower, self._tiles
        logs, plain = (
            np.array([each.log_weight for each in precisions], float),
            np.sum([each.mean for each in precisions], axis=0),
        )
        is_passband = _is_passband(plain[rows == columns].real.sum(axis=0))
        shares = np.exp(logs - (most := logs.max(axis=0))).astype(np.float32)
        weighted = sum(each.mean * share for each, share in zip(precisions, shares, strict=True))
        weights = np.exp(np.maximum(most - most[is_passband].max(), -300).clip(max=0)) * (is_passband + 1e-150)
        # The weighted mean of an inverse Wishart matrix is too large by this factor.
        unbiased = (SNAPSHOTS - self._live.sum() - _QUIETNESS) / SNAPSHOTS
        self.near[rows, columns, :n] = nearby(
            weighted * (unbiased * weights), _NEAR * self.reach, weights * shares.sum(axis=0)
        )
        if self.may_null:
            # At an edge it looks from further in, or one station could fill the view.
            first, last = np.flatnonzero(is_passband)[[0, -1]]
            margin = min(round(self.reach), (last - first) // 2)
            wide = nearby(plain * (is_passband + 1e-9), _WIDE * self.reach, is_passband + 1e-9)
            self._wide[rows, columns, :n] = wide[:, np.clip(np.arange(n), first + margin, last - margin)]
        return _factorise(out, self.near, self._wide, self.may_null, antenna) > 0


def _is_passband(precisions: Array) -> Array:
    """Of each tile. A receiver's filter takes the noise out of the band's edges, which must have no say."""
    n = len(precisions)
    is_loud = precisions <= _STOPBAND * np.sort(precisions[n // 4 : n - n // 4])[int(0.45 * n)]
    return np.logical_or.accumulate(is_loud) & np.logical_or.accumulate(is_loud[::-1])[::-1]


@jit
def _cholesky_of_live(L: Any, C: Any, live: Array, floors: Array) -> None:
    """A dead channel stands apart, with a power of 1."""
    for i in range(len(live)):
        for j in range(i):
            L[i, j] = C[i, j] if live[i] and live[j] else zero()
        L[i, i] = C[i, i] * np.float32(1 + algebra.ROUNDING) + floors[i] if live[i] else zero() + 1
    algebra.cholesky(L, L, len(live))


@entry_point
def _pivots(out: Array, cells: Array, live: Array, floors: Array) -> None:
    """Their product is 1 / sqrt(det C), or 0 in silence."""
    m, _, bins = cells.shape
    L = scratch()
    for k in tiles(bins):
        _cholesky_of_live(L, at(cells, k), live, floors)
        for i in range(m):
            at(out, k)[i] = where(L[i, i].real < 0.5 / math.sqrt(TINY), L[i, i].real, 0)


@entry_point
def _sum_inverses(out: Array, cells: Array, live: Array, floors: Array, weights: Array) -> None:
    m, _, bins = cells.shape
    L, P = scratch(), scratch()
    for k in tiles(bins):
        _cholesky_of_live(L, at(cells, k), live, floors)
        algebra.invert(P, L, m)
        for i in range(m):
            for j in range(i + 1):
                store_sum(out[i, j], k, at(weights, k)[0] * live[i] * P[i, j])


@jit
def _directivity(P: Any, m: int) -> Any:
    """The sum of what cancelling takes from each antenna over what it leaves: about a noise over their own."""
    L, N, total = scratch(), scratch(), zero().real
    algebra.cholesky(L, P, m)
    algebra.invert(N, L, m)
    for i in range(m):
        total = total + maximum(N[i, i].real * P[i, i].real - 1, zero().real)
    return total


@jit
def _own_noise(out: Any, P: Any, doubt: Any, antenna: int, m: int) -> None:
    """The diagonal of N^-1, as far as there is `doubt` whether what the cells share is noise or a station.

    A station makes the antennas that hear it best look the noisiest. Three antennas can tell by how much, as in the
    one-factor model (Spearman 1904). Two cannot, so the reference antenna gets the benefit of the doubt.
    """
    sums, squares, total = scratch(), scratch(), zero().real
    for i in range(m):
        sums[i] = squares[i] = zero()
        for j in range(i):
            square = power(P[i, j] / sqrt(P[i, i].real + TINY) / sqrt(P[j, j].real + TINY))  # of a partial coherence
            sums[i], sums[j], total = sums[i] + sqrt(square), sums[j] + sqrt(square), total + sqrt(square)
            squares[i], squares[j] = squares[i] + square, squares[j] + square
    for i in range(m):
        own, others = sums[i].real, total - sums[i].real
        shared = doubt * squares[i].real * (1 / _SHARED)
        most = 1 + minimum(shared * shared * shared * shared, zero().real + 1e3)
        estimate = 1 + doubt * (own * own - squares[i].real) / (2 * others)
        out[i, i] = P[i, i] * where(
            others > _SHARED, minimum(estimate, most), most if i == antenna else zero().real + 1
        )


@entry_point
def _factorise(out: Array, near: Array, wide: Array, may_null: bool, antenna: int) -> int:
    """Without evidence of a direction, the noise is each antenna's own. Counts the tiles that have some."""
    m, _, n = near.shape
    P, directed = scratch(), 0
    for k in tiles(n):
        Q, evidence = at(near, k), zero().real
        if may_null:
            directivity = _directivity(Q, m)
            agreement = _directivity(at(wide, k), m) / where(directivity < _CLEAR, directivity, _CLEAR)
            evidence = clipped(agreement / _AGREEMENT - 1) * clipped(directivity / _FAINT - 1)
            directed += count(evidence > 0)
        _own_noise(P, Q, 1 - evidence, antenna, m)
        for i in range(m):
            for j in range(i):
                P[i, j] = evidence * Q[i, j]
        algebra.cholesky(P, P, m)
        for j in range(m):
            at(out, k)[j, j] = zero() + 1 / P[j, j].real
            for i in range(j + 1, m):
                at(out, k)[i, j] = P[i, j]
    return directed
