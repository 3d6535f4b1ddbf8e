"""From captures of the stream to each band's covariance, and which of those are remembered."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._compute.statistics import snapshot_powers, spectra
from ..._support.types import Array
from ..frames import LONGEST_SPIKE
from .design import adjoint

_LOUD, _WILD = 30.0, 1e9  # times the usual input power; no receiver has the range for the second

SLOTS, _RARE = 64, 16  # captures in each band, and how many of them are kept for their leverage


def cells_of(runs: Array, bands: int, with_spikes: bool = True) -> tuple[Array, bool]:
    """(run, channel, sample) to (band, frame, channel), by Hann windows that overlap by half; and if any has a spike.

    A cell of white noise has that noise's power. Frames that are silent or not finite are left out.
    """
    stride = max(bands // 2, 1)
    powers = sliding_window_view(snapshot_powers(runs, np.arange(len(runs))), bands, axis=1)[:, ::stride]
    peaks = powers.max(axis=2)
    usable, has_spike = (peaks > 0) & (peaks < np.inf), False
    if bands > 2 * LONGEST_SPIKE and usable.any():
        is_spike = usable & (np.count_nonzero(powers > peaks[..., None] / _LOUD, axis=2) <= LONGEST_SPIKE)
        if is_spike.any():
            is_real = is_spike & (peaks / _WILD < np.median(powers[usable][:, ::8]))
            usable &= ~is_spike | (is_real & with_spikes)
            has_spike = bool(is_real.any())
    records, frames = np.nonzero(usable)
    window = np.sin(np.pi * (np.arange(bands) + 0.5) / bands) ** 2
    cells = spectra(runs, window / np.sqrt(window @ window), records, stride * frames)
    return cells.transpose(2, 0, 1).astype(complex, order="C"), has_spike


def products_of(cells: Array) -> Array:
    """Each band's sum of r r^H."""
    return cells.transpose(0, 2, 1) @ cells.conj()


class History:
    """Each band forgets on its own, so that a jammer that hops is remembered in every band that it has visited."""

    def __init__(self, m: int, bands: int) -> None:
        self.captures = 0
        self._products = np.full((bands, SLOTS, m, m), 0j)  # zeros() would leave its page faults to the stream
        self._frames = np.zeros((bands, SLOTS))  # 0 in an empty slot
        self._numbers = np.zeros((bands, SLOTS), np.int64)  # of the captures, from 1
        self._is_rare = np.zeros((bands, SLOTS), bool)

    def add(self, cells: Array) -> None:
        self.captures += 1
        oldest = np.where(self._is_rare, self.captures, self._numbers) * (self._frames > 0)
        slots = np.arange(len(cells)), oldest.argmin(axis=1)
        self._products[slots], self._frames[slots] = products_of(cells), cells.shape[1]
        self._numbers[slots] = self.captures

    def forget_before(self, captures: float) -> None:
        """Keep only so many of the latest."""
        self._frames[self._numbers <= self.captures - captures] = 0

    def covariances(self) -> tuple[Array, Array]:
        """Each band's, and the number of frames in it."""
        used = self._frames > 0
        frames = (self._frames * used).sum(axis=1)
        total = (used / frames[:, None])[:, None, : self.captures] @ self._flat()
        return total.view(complex).reshape(self._products[:, 0].shape), frames

    def keep_rarest(self, covariances: Array) -> None:
        ranks = np.argsort(np.argsort(-self._leverage(covariances), axis=1), axis=1)
        self._is_rare = ranks < _RARE

    def _leverage(self, covariances: Array) -> Array:
        """(band, slot): the mean power of a capture, once whitened by `covariances`."""
        m = covariances.shape[1]
        floor = 1e-12 * np.einsum("kii->k", covariances).real[:, None, None] * np.eye(m)
        inverse = np.ascontiguousarray(adjoint(np.linalg.inv(covariances + floor)))
        traces = np.zeros(self._frames.shape)
        traces[:, : self.captures] = (self._flat() @ inverse.view(float).reshape(len(inverse), -1, 1))[..., 0]
        return np.where(self._frames > 0, traces / (m * np.maximum(self._frames, 1)), 0)

    def _flat(self) -> Array:
        """Without the slots that have never been used."""
        return self._products.view(float).reshape(*self._frames.shape, -1)[:, : self.captures]
