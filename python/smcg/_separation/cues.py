"""What tells one source from a mixture: its power over time, its power over frequency, and its envelope.

Each cue is a model of the outputs y = W z, and gives the slope of their entropy under it. Mixing raises the
entropy. The derivatives are relative ones: entry (i, j) is for adding a little of output j to output i.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.types import Array

_MOMENT = 32  # samples over which a source's power is taken as constant
_FEWEST_IN_BAND = 8  # spectral samples
_FLOOR = np.float32(0.03)  # of a source's mean power; or its one quietest cell would outvote all the others
_CARRIER, _LEAST_SIDEBANDS = 0.25, 0.01  # of a source's power: in one band, and in all that lie apart from it
_MAIN_LOBE = 3  # bands on each side, over which the window spreads a carrier
_REAL = 0.8  # the variance of y^2 below which it counts as steady; it is 1 or more for a signal whose phase turns


class Slope(NamedTuple):
    gradient: Array
    curvature: Array  # 1 where the cue sees nothing in output i


class PowerProfile:
    """Each source is Gaussian, with a power of its own in each cell (Pham and Cardoso 2001)."""

    def __init__(self, cells: Array) -> None:
        """cells: (cell, channel, sample), whitened."""
        cells = np.ascontiguousarray(cells)  # or the product would not go through BLAS
        covariances = cells @ cells.conj().transpose(0, 2, 1)
        self._covariances = covariances.transpose(1, 2, 0).copy()  # (channel, channel, cell)
        self._covariances *= np.float32(1 / cells.shape[2])
        _diagonal(self._covariances)[:] += _FLOOR

    @classmethod
    def over_time(cls, snippets: Array) -> PowerProfile:
        count, d, length = snippets.shape
        moment = min(_MOMENT, length)
        moments = snippets[..., : length - length % moment].reshape(count, d, -1, moment)
        return cls(moments.transpose(0, 2, 1, 3).reshape(-1, d, moment))

    @classmethod
    def over_frequency(cls, snippets: Array) -> PowerProfile:
        count, d, length = snippets.shape
        window = np.hanning(length + 2)[1:-1]
        spectra = np.fft.fft(snippets * (window / np.linalg.norm(window)).astype(np.float32)).astype(np.complex64)
        width = min(-(-_FEWEST_IN_BAND // count), length)
        bands = spectra[..., : length - length % width].reshape(count, d, -1, width)
        return cls(bands.transpose(2, 1, 0, 3).reshape(-1, d, count * width))

    def slope(self, W: Array) -> Slope:
        C = self._between_outputs(W)
        cells, powers = C.shape[2], _diagonal(C).real.copy()
        inverse = 1 / powers
        C *= inverse[:, None]
        parts = C.view(np.float32)
        curvature = inverse @ powers.T - np.einsum("ijc,ijc->ij", parts, parts)
        return Slope(C.sum(axis=2) / cells, curvature / cells)

    def crowding(self, W: Array) -> Array:
        """How many times more of their power two outputs have in the same cells than even ones would."""
        powers = _diagonal(self._between_outputs(W)).real
        profiles = powers / powers.mean(axis=1, keepdims=True)
        return np.maximum(profiles @ profiles.T / profiles.shape[1], 1)

    def coherence(self, W: Array) -> Array:
        """The share of output j that is a multiple of output i, with a factor for each cell."""
        C = self._between_outputs(W)
        powers = _diagonal(C).real
        return (abs(C) ** 2 / powers[:, None]).sum(axis=2) / powers.sum(axis=1)

    @property
    def may_have_carrier(self) -> bool:
        """No output can have more of its power in one cell than all of them together have."""
        totals = _diagonal(self._covariances).real.sum(axis=0)
        return bool(totals.max() > _CARRIER * len(totals))

    def leaks_beside_carriers(self, W: Array) -> tuple[Array, Array]:
        """The multiple of output j that is in output i, in j's sidebands alone, and its variance times the samples.

        The first is 0 where j has no carrier with sidebands.
        """
        C = self._between_outputs(W)
        powers = _diagonal(C).real
        is_carrier = powers > _CARRIER * powers.sum(axis=1, keepdims=True)
        near = np.any([np.roll(is_carrier, shift, axis=1) for shift in range(-_MAIN_LOBE, _MAIN_LOBE + 1)], axis=0)
        is_side = ~near & (powers > 4 * powers.min(axis=1, keepdims=True)) & is_carrier.any(axis=1, keepdims=True)
        sides = (powers * is_side).sum(axis=1)
        sides[sides < _LEAST_SIDEBANDS * powers.sum(axis=1)] = np.inf
        return (C * is_side).sum(axis=2) / sides, 2 * powers.shape[1] * (powers @ (powers * is_side).T) / sides / sides

    def _between_outputs(self, W: Array) -> Array:
        d = len(W)
        return W.conj() @ (W @ self._covariances.reshape(d, -1)).reshape(d, d, -1)


class Envelope:
    """A source may be steadier than noise, as FM, PSK, QAM, AM and tones are: its kurtosis is below 2.

    With spread = kurtosis - 1, the entropy is log(power) + (log(spread) - spread) / 2. That is a ring's as the
    spread nears 0, and levels off into a Gaussian's at 1. Two BPSK signals can add up to a ring too, so where y^2
    itself is steady, its variance takes the place of the spread and counts for both dimensions.
    """

    def __init__(self, snapshots: Array) -> None:
        """snapshots: (channel, sample), whitened."""
        self._z, self._adjoint = snapshots, snapshots.conj().T * np.float32(1 / snapshots.shape[1])
        self._covariance = self._z @ self._adjoint + _FLOOR * np.eye(len(snapshots))
        self._pseudo_covariance = self._z @ self._adjoint.conj()

    def slope(self, W: Array) -> Slope:
        y, C = W @ self._z, W @ self._covariance @ W.conj().T
        excess, powers = y.real**2 + y.imag**2, C.diagonal().real[:, None]
        mean = excess.mean(axis=1, keepdims=True) + np.float32(1e-20)
        excess *= 1 / mean
        excess -= 1
        together = excess @ excess.T / np.float32(y.shape[1])  # negative where two outputs share steady sources
        spread = together.diagonal()[:, None]
        T = W @ self._pseudo_covariance @ W.T / np.sqrt(mean * mean.T)  # the mean of y_i y_j
        square = T.diagonal()[:, None]
        is_real = spread + 1 - abs(square) ** 2 < _REAL
        spread = np.clip(spread + is_real * (1 - abs(square) ** 2), 1e-5, 1)
        score = y * (excess - spread)
        if is_real.any():
            score += is_real * (score + 2 * (y - square * y.conj()))
        gradient = C / powers + (1 / spread - 1) / mean * (score @ self._adjoint @ W.conj().T)
        curvature = 1 + (1 / spread - 1) * (1 + is_real) * (1 + is_real + 2 * together - spread)
        curvature *= abs(T) ** 2 < _REAL  # two such rings, s1 + j s2 and s1 - j s2, are a saddle
        return Slope(gradient, curvature * powers.T / powers)


def _diagonal(C: Array) -> Array:
    """A view of C[i, i, cell]."""
    return np.einsum("iic->ic", C)


def spread_of(powers: Array) -> float:
    """The kurtosis less 1, from a signal's |y|^2: 0 for a constant envelope, 1 for noise, and more for bursts."""
    return float(np.var(powers / powers.mean()))
