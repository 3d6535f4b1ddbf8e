"""The noise: whatever is wider than a station. Its covariance is learned, for each tile, from the quiet bins nearby."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..._compute import tiled_algebra as algebra
from ..._compute.jit import entry_point
from ..._compute.tiles import TILE, at, at_tile, count, power, scratch, store_sum, tiles, zero
from ..._support.optional import require
from ..._support.types import Array
from .cells import SNAPSHOTS

_STEPS = 8  # between reviews, while the noise does not rise
_RISEN = 0.1  # of the quiet bins, which are now 3 dB louder
_MEMORY = 4  # reviews
_DIRECTED = 10.0  # an axis that is so much louder than the quietest holds a noise with a direction
_DEAF = 0.25  # of what the best antenna hears
_FLOOR_SECONDS = 10.0  # in which the output's floor follows the input's
_MOST_LIFT = 4.0  # of a tile's floor, so that a receiver's stopband is not raised to its passband


class Noise(NamedTuple):
    """The covariance N, in the forms that the weights need. The last axis counts tiles."""

    axes: Array  # A, with A^H N A = I
    inverse_axes: Array
    inverse: Array  # of N
    is_directed: Array  # 1 or 0 for each axis
    reference: Array  # the weights that give the reference antenna with its noise cancelled, at unit noise
    floor: Array  # the amplitude that the noise is to have in the output


class Background:
    def __init__(self, live: Array, bins: int, width: float, seconds: float) -> None:
        """Here a bin is a cell. A station is at most `width` of them wide. Steps are `seconds` apart."""
        m = len(live)
        _ndimage()  # so that its absence is said at once
        self._tiles, self._width = bins // TILE, width
        self._log_floors: deque[float] = deque(maxlen=math.ceil(_FLOOR_SECONDS / seconds / _STEPS))
        # Stations can lie side by side. A narrow band's edges are left out where that is possible: they are filtered.
        self._reach = round(min(3 * width, max(0.75 * bins, 2.2 * width)))
        n = self._tiles
        self._sums, self._latest, self._mean = np.zeros((3, m, m, n), np.complex64)
        axes, inverse_axes, inverse = np.zeros((3, m, m, n), np.complex64)
        is_directed, floor = np.zeros((m, n), np.float32), np.zeros((1, n), np.float32)
        self.noise = Noise(axes, inverse_axes, inverse, is_directed, np.zeros((m, n), np.complex64), floor)
        self._pivots = np.zeros((m, bins), np.float32)
        self._age = np.zeros(self._tiles, int)  # reviews since the noise changed
        self._residual = np.ones(self._tiles)  # the reference antenna's noise power, once cancelled
        self._loudness = np.ones(self._tiles)  # the loudest axis over the quietest
        self.quiet = np.ones((1, bins), np.float32)  # or 0 where there is a station
        self.reviews, self._log_floor, self._live = 0, 0.0, live
        self._reference, self._hears = int(live.argmax()), np.zeros(m)
        self._unreviewed = 0  # steps

    @property
    def nulled_share(self) -> float:
        """Of the band, where the noise has a direction."""
        return float(np.mean(self._loudness > _DIRECTED))

    def follow(self, cells: Array) -> None:
        """After each step. A pulse or a new noise is reviewed at once, or it would be taken for a station."""
        self._unreviewed += 1
        is_due = self._unreviewed >= min(self.reviews, _STEPS)  # sooner at first: a stream begins with a click
        if is_due or _risen(cells, self.noise.inverse, self.quiet) > _RISEN * self.quiet.sum():
            self._review(cells)

    def _review(self, cells: Array) -> None:
        """In silence nothing changes."""
        snapshots = self._average_quiet_bins(cells)
        latest, mean = self._latest, self._mean
        if not latest.any():
            return
        self._choose_reference(cells)
        # A covariance of K snapshots strays by m^2 / K in this measure.
        m, live = len(cells), int(self._live.sum())
        is_same = self._divergence() - (m - live) < 4 * live**2 / np.minimum(snapshots, 3000) + 0.02
        self._age = np.where(is_same, self._age + 1, 1)
        share = (1 / np.minimum(self._age, _MEMORY)).astype(np.float32)
        mean[:] = (1 - share) * mean + share * latest
        is_due = (self._age == 1) | (self._age % (4 * _MEMORY) == _MEMORY)
        if is_due.any():
            self._decompose(np.flatnonzero(is_due))
        self.reviews, self._unreviewed = self.reviews + 1, 0
        self._level_floor()

    def _average_quiet_bins(self, cells: Array) -> Array:
        """A station raises the determinant whatever the noise does, so bins at its floor hold noise alone."""
        ndimage = _ndimage()
        _pivots(self._pivots, cells)
        entropy = ndimage.uniform_filter1d(-2 * np.log(self._pivots).sum(axis=0), 3)
        self.quiet[0] = entropy < ndimage.grey_opening(entropy, self._reach) + 0.25 * math.sqrt(len(cells))
        _sum_tiles(self._sums, cells, self.quiet)

        def nearby(values: Array) -> Array:
            return ndimage.gaussian_filter1d(values, self._width / 2 / TILE, mode="constant", truncate=4.5)

        share, lower = nearby(self.quiet.reshape(-1, TILE).sum(axis=1)), np.tril_indices(len(cells))
        self._latest[lower] = nearby(self._sums[lower]) / (share + 1e-30)
        return share / TILE * self._width * SNAPSHOTS / 2 + 1

    def _divergence(self) -> Array:
        """Of the latest covariance from the one in use. Here each tile takes a bin's place, so they are padded."""
        padding = (0, 0), (0, 0), (0, -self._tiles % TILE)
        latest, axes = (np.pad(each, padding) for each in (self._latest, self.noise.axes))
        _divergence(out := np.empty((1, axes.shape[-1]), np.float32), latest, axes)
        return out[0, : self._tiles]

    def _choose_reference(self, cells: Array) -> None:
        """It stays the same antenna, until that hears next to none of the stations."""
        self._hears += (self._hearing(cells) - self._hears) / 2
        is_fit = self._live & (self._hears >= _DEAF * self._hears[self._live].max())
        if not is_fit[self._reference]:
            self._reference, self._age[:] = int(is_fit.argmax()), 0

    def _hearing(self, cells: Array) -> Array:
        """How far stations stand clear of the noise on each antenna, once that is cancelled: a mean of logs."""
        busy = np.flatnonzero(self.quiet[0] == 0)
        busy = busy[:: len(busy) // 64 + 1]
        C, P = _whole(cells[..., busy]), _whole(self.noise.inverse[..., busy // TILE])
        ratios = (P @ C @ P).diagonal(0, 1, 2).real / (P.diagonal(0, 1, 2).real + 1e-300)
        return np.log(np.maximum(ratios / 2, 1)).sum(axis=0) / max(len(busy), 1)

    def _decompose(self, due: Array) -> None:
        """Into axes, after a scaling that keeps the receivers' gains from mattering."""
        live = np.flatnonzero(self._live)
        N = _whole(self._mean[np.ix_(live, live, due)])
        N += (1e-6 * N + 1e-30) * np.eye(len(live))  # single precision's rounding
        inverse = np.linalg.inv(N)
        scale = np.sqrt(abs(inverse.diagonal(0, 1, 2)))[..., None]
        levels, vectors = np.linalg.eigh(scale * N * _adjoint(scale))
        levels = np.maximum(levels, 1e-9 * levels[:, -1:])
        roots, reference = np.sqrt(levels)[:, None], int(np.searchsorted(live, self._reference))

        def store(form: Array, values: Any) -> None:
            form[..., due] = 0
            form[np.ix_(*[live] * (form.ndim - 1), due)] = np.moveaxis(values, 0, -1)

        store(self.noise.axes, scale * vectors / roots)
        store(self.noise.inverse_axes, _adjoint(vectors * roots / scale))
        store(self.noise.inverse, inverse)
        store(self.noise.is_directed, levels > _DIRECTED * levels[:, :1])
        store(self.noise.reference, inverse[..., reference] / scale[:, reference])
        self._residual[due], self._loudness[due] = scale[:, reference, 0] ** -2, levels[:, -1] / levels[:, 0]

    def _level_floor(self) -> None:
        """One floor across the band, which changes too slowly to be seen."""
        self._log_floors.append(math.log(np.median(self._residual)))
        self._log_floor += (float(np.median(self._log_floors)) - self._log_floor) / len(self._log_floors)
        self.noise.floor[0] = np.sqrt(np.minimum(math.exp(self._log_floor), _MOST_LIFT * self._residual))


def _ndimage() -> Any:
    return require("scipy.ndimage", "Listening to every station")


def _whole(lower: Array) -> Array:
    """(bin, m, m) in double precision, from the lower triangles in (m, m, bin)."""
    matrices = np.tril(np.moveaxis(lower, -1, 0)).astype(complex)
    return matrices + _adjoint(np.tril(matrices, -1))


def _adjoint(a: Array) -> Array:
    return a.conj().swapaxes(-1, -2)


@entry_point
def _risen(cells: Array, inverse: Array, quiet: Array) -> int:
    """Counts the quiet bins where tr(N^-1 C) is over twice the m that it should be."""
    m, _, bins = cells.shape
    total = 0
    for k in tiles(bins):
        total += count(at(quiet, k)[0] * algebra.trace_of_product(at_tile(inverse, k), at(cells, k), m) > 2 * m)
    return total


@entry_point
def _pivots(out: Array, cells: Array) -> None:
    """Their product is 1 / sqrt(det C)."""
    m, _, bins = cells.shape
    L = scratch()
    for k in tiles(bins):
        algebra.cholesky(L, at(cells, k), m)
        for i in range(m):
            at(out, k)[i] = L[i, i].real


@entry_point
def _sum_tiles(out: Array, cells: Array, shares: Array) -> None:
    m, _, bins = cells.shape
    for i in range(m):
        for j in range(i + 1):
            for k in tiles(bins):
                store_sum(out[i, j], k, at(shares, k)[0] * at(cells, k)[i, j])


@entry_point
def _divergence(out: Array, covariances: Array, axes: Array) -> None:
    """The sum of the squares of A^H C A - I."""
    m, _, n = covariances.shape
    G = scratch()
    for k in tiles(n):
        algebra.congruence(G, at(axes, k), at(covariances, k), m)
        total = zero().real
        for i in range(m):
            total = total + power(G[i, i] - 1)
            for j in range(i):
                total = total + 2 * power(G[i, j])
        at(out, k)[0] = total
