"""What tells one source from a mixture: its power over time, its power over frequency, and its envelope.

Each is a model of the outputs y = W z, and gives the slope of their entropy under it. Mixing raises the
entropy. The derivatives are relative ones: entry (i, j) is for adding a little of output j to output i.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..._compute import statistics
from ..._compute.jit import entry_point
from ..._compute.primitives import power
from ..._support.types import Array

_MOMENT = 32  # samples over which a source's power is taken as constant
_FEWEST_IN_BAND = 8  # spectral samples
_FLOOR = np.float32(0.03)  # of a source's mean power; or its one quietest cell would outvote all the others
_CARRIER, _LEAST_SIDEBANDS = 0.25, 0.01  # of a source's power: in one band, and in all that lie apart from it
_MAIN_LOBE = 3  # bands on each side, over which the window spreads a carrier
_REAL = 0.8  # the variance of y^2 below which it counts as steady; it is 1 or more for a signal whose phase turns


class PowerProfile:
    """Each source is Gaussian, with a power of its own in each cell (Pham and Cardoso 2001)."""

    def __init__(self, covariances: Array) -> None:
        """covariances: (channel, channel, cell), whitened."""
        self._covariances = covariances
        _diagonal(covariances)[:] += _FLOOR

    @classmethod
    def over_time(cls, snippets: Array) -> PowerProfile:
        return cls(statistics.run_covariances(snippets, min(_MOMENT, snippets.shape[2])))

    @classmethod
    def over_frequency(cls, snippets: Array) -> PowerProfile:
        count, d, length = snippets.shape
        spectra = statistics.spectra(snippets, _window(length), np.arange(count), np.zeros(count))
        C, width = statistics.covariances_across(spectra), min(-(-_FEWEST_IN_BAND // count), length)
        if width > 1:
            C = C[..., : length - length % width].reshape(d, d, -1, width) @ np.full(width, 1 / width, np.complex64)
        return cls(C)

    def measure(self, W: Array, gradient: Array, curvature: Array) -> None:
        """The curvature is 1 where the source model sees nothing in output i. What follows is for these outputs.

        Equation (17).
        """
        C = self._between_outputs(W)
        gradient[:], (curvature[:], self._explained, self._together) = statistics.profile_moments(C)
        self._powers = _diagonal(C).real

    def crowding(self) -> Array:
        """How many times more of their power two outputs have in the same cells than even ones would."""
        means = self._explained.diagonal()
        return np.maximum(self._together / (means[:, None] * means), 1)

    def coherence(self) -> Array:
        """The share of output j that is a multiple of output i, with a factor for each cell."""
        return self._explained / self._explained.diagonal()

    def shares(self, parts: int) -> Array:
        """(output, part): of each output's energy, in so many equal parts of the cells."""
        energies = (self._powers - _FLOOR).reshape(len(self._powers), parts, -1).sum(axis=2)
        return energies / energies.sum(axis=1, keepdims=True)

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
        lobes = np.arange(-_MAIN_LOBE, _MAIN_LOBE + 1)[:, None] + np.arange(powers.shape[1])
        near = is_carrier.take(lobes, axis=1, mode="wrap").any(axis=1)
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
        self._z = snapshots

    def measure(self, W: Array, gradient: Array, curvature: Array) -> None:
        _envelope_slope(gradient, curvature, statistics.fourth_moments(W @ self._z), W @ W.conj().T)


@entry_point
def _envelope_slope(gradient: Array, curvature: Array, moments: Array, overlaps: Array) -> None:
    """`overlaps` are those of the filters, through which the floor reaches the outputs."""
    C, T, K, E = moments[0], moments[1], moments[2], moments[3]
    for i in range(len(C)):
        mean = C[i, i].real + 1e-20
        square, floored = T[i, i] * (1 / mean), mean + _FLOOR * overlaps[i, i].real
        spread = E[i, i].real / mean**2 - 1
        real = 1.0 if spread + 1 - power(square) < _REAL else 0.0
        spread = min(max(spread + real * (1 - power(square)), 1e-5), 1.0)
        for j in range(len(C)):
            other = C[j, j].real + 1e-20
            together = E[i, j].real / (mean * other) - 1  # negative where two outputs share steady sources
            score = (1 + real) * (K[i, j] * (1 / mean) - (1 + spread) * C[i, j])
            score += 2 * real * (C[i, j] - square * T[i, j].conjugate())
            gradient[i, j] = (C[i, j] + _FLOOR * overlaps[i, j]) * (1 / floored) + (1 / spread - 1) / mean * score
            bend = 1 + (1 / spread - 1) * (1 + real) * (1 + real + 2 * together - spread)
            is_saddle = power(T[i, j]) >= _REAL * mean * other  # as two such rings are, s1 + j s2 and s1 - j s2
            curvature[i, j] = 0.0 if is_saddle else bend * (other + _FLOOR * overlaps[j, j].real) / floored


@functools.lru_cache(maxsize=8)
def _window(length: int) -> Array:
    window = np.hanning(length + 2)[1:-1]
    return window / math.sqrt(window @ window)


def _diagonal(C: Array) -> Array:
    """A view of C[i, i, cell]."""
    return C.reshape(len(C) ** 2, -1)[:: len(C) + 1]


def spread_of(powers: Array) -> float:
    """The kurtosis less 1, from a signal's |y|^2: 0 for a constant envelope, 1 for noise, and more for bursts."""
    excess = powers.ravel() * (powers.size / powers.sum()) - 1
    return float(excess @ excess / excess.size)
