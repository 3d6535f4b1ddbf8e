"""Newton's method for a separation, which falls apart into one 2 x 2 problem for each pair of outputs.

Output i takes in e_ij of output j, and j takes in e_ji of i. The entropy's Hessian in (e_ij, conj(e_ji)) is
[[H_ij, 1], [1, H_ji]] (Pham and Garat 1997), so the samples tell the two apart as far as H_ij H_ji exceeds 1.
Where it does not, a prior decides: that two sources' responses overlap no more than random ones would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.types import Array

_SIGNIFICANT = 10.0  # nats


class Pairs(NamedTuple):
    """Every field is a matrix over (i, j)."""

    gradient: Array
    curvature: Array  # H
    samples: Array  # how many independent ones these two rest on
    chance: Array  # the contrast that noise alone can show
    products: Array  # of the responses, a_i^H a_j
    stiffness: Array  # 1 over the prior's mean squared correlation of the responses

    @property
    def contrast(self) -> Array:
        return self.curvature * self.curvature.T - 1

    def step(self) -> tuple[Array, Array]:
        """The Newton step e, and the nats that it promises for each pair."""
        G = self.gradient
        gain = self._newton(G)[1]
        # Where the samples show neither contrast nor a clear slope, they may only keep the outputs uncorrelated.
        blind = (self.contrast < self.chance) & (gain < _SIGNIFICANT)
        return self._newton(np.where(blind, (G + G.conj().T) / 2, G))

    def _newton(self, gradient: Array) -> tuple[Array, Array]:
        prior, powers = self.stiffness / self.samples, self.products.diagonal().real
        G = gradient - prior * self.products / powers
        H = np.maximum(self.curvature, 1e-3)
        H = H * np.sqrt(np.maximum((1 + self.chance) / (H * H.T), 1))  # downhill, even near a saddle
        H += prior * powers[:, None] / powers
        e = ((1 + prior) * G.conj().T - H.T * G) / (H * H.T - (1 + prior) ** 2)
        np.fill_diagonal(e, 0)
        gain = -(e * G.conj()).real
        return e, self.samples * (gain + gain.T)

    def errors(self) -> tuple[Array, Array]:
        """From the inverse Hessian: the variance of e_ji, and its covariance with -conj(e_ij). 1 on the diagonal."""
        prior, powers = self.stiffness / self.samples, self.products.diagonal().real
        real = 1 - self.chance / np.maximum(self.contrast, self.chance)
        H, ratio = 1 + real * np.maximum(self.curvature - 1, 0), powers[:, None] / powers
        H_ij, H_ji = H + prior * ratio, H.T + prior / ratio
        precision = self.samples * (H_ij * H_ji - (1 + prior) ** 2) + 1  # no error is larger than the source itself
        variance, covariance = H_ij / precision, (1 + prior) / precision
        np.fill_diagonal(variance, 1)
        np.fill_diagonal(covariance, 1)
        return variance, covariance
