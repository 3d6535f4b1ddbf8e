"""Newton's method for a separation, which falls apart into one 2 x 2 problem for each pair of outputs.

Output i takes in e_ij of output j, and j takes in e_ji of i. The entropy's Hessian in (e_ij, conj(e_ji)) is
[[H_ij, 1], [1, H_ji]] (Pham and Garat 1997), so the samples tell the two apart as far as H_ij H_ji exceeds 1.
Where it does not, a prior decides: that two sources' responses overlap no more than random ones would.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import entry_point, jit
from ..._compute.primitives import power
from ..._support.types import Array

_SIGNIFICANT, _LONGEST_STEP = 10.0, 0.7  # nats; of an output's amplitude
_CHANCE = (4.0, 0.8, 0.8)  # each source model's squared H_ij H_ji - 1 that noise seldom reaches, times its samples
_PUSH = 0.01 + 0.02j


class Pairs(NamedTuple):
    """What all the source models together say. Every field is a matrix over (i, j)."""

    curvature: Array  # H
    samples: Array  # how many independent ones these two rest on
    chance: Array  # the contrast that noise alone can show

    @property
    def contrast(self) -> Array:
        return self.curvature * self.curvature.T - 1

    def errors(self, powers: Array, stiffness: Array) -> tuple[Array, Array]:
        """From the inverse Hessian: the variance of e_ji, and its covariance with -conj(e_ij). 1 on the diagonal.

        `stiffness` is 1 over the prior's mean squared correlation of the responses.
        """
        prior, real = stiffness / self.samples, 1 - self.chance / np.maximum(self.contrast, self.chance)
        H, ratio = 1 + real * np.maximum(self.curvature - 1, 0), powers[:, None] / powers
        H_ij, H_ji = H + prior * ratio, H.T + prior / ratio
        precision = self.samples * (H_ij * H_ji - (1 + prior) ** 2) + 1  # no error is larger than the source itself
        variance, covariance = H_ij / precision, (1 + prior) / precision
        variance.flat[:: len(H) + 1] = covariance.flat[:: len(H) + 1] = 1
        return variance, covariance


class Newton(NamedTuple):
    gradients: Array  # (source model, i, j): over time, over frequency, and by the envelope
    curvatures: Array  # likewise
    counts: Array  # likewise, of independent samples
    pairs: Pairs
    step: Array  # e
    damping: Array

    @classmethod
    def of_size(cls, d: int) -> Newton:
        models, pairs = (len(_CHANCE), d, d), Pairs(*np.ones((3, d, d)))
        return cls(
            np.zeros(models, complex),
            np.ones(models),
            np.ones(models),
            pairs,
            np.zeros((d, d), complex),
            np.ones((d, d)),
        )


@entry_point
def propose(u: Newton, products: Array, stiffness: float) -> float:
    """Sets the pairs and the next step, and returns the most nats that it promises for any pair.

    `products` are the responses' a_i^H a_j. A pair whose step turns back is damped.
    """
    most, longest, e = 0.0, _LONGEST_STEP, u.step
    for i in range(len(e)):
        for j in range(i + 1, len(e)):
            e_ij, e_ji, gain = _step(u, i, j, products, stiffness)
            is_onward = not (e_ij * e[i, j].conjugate() + e_ji * e[j, i].conjugate()).real < 0
            damping = u.damping[i, j] = min(1.3 * u.damping[i, j], 1.0) if is_onward else u.damping[i, j] / 2
            scale = damping / max(math.sqrt(max(power(e_ij), power(e_ji))) / _LONGEST_STEP, 1.0)
            e[i, j], e[j, i], most = scale * e_ij, scale * e_ji, max(most, damping * gain)
    for i in range(len(e)):
        energy = 0.0
        for j in range(len(e)):
            energy += power(e[i, j])
        longest = max(longest, math.sqrt(energy))
    for i in range(len(e)):
        for j in range(len(e)):
            e[i, j] *= _LONGEST_STEP / longest
    return most


@jit
def _step(u: Newton, i: int, j: int, products: Array, stiffness: float) -> tuple[complex, complex, float]:
    G_ij, G_ji = _add_models(u, i, j)
    gain, pairs = _solve(u.pairs, i, j, G_ij, G_ji, products, stiffness)[2], u.pairs
    # Where the samples show neither contrast nor a clear slope, they may only keep the outputs uncorrelated.
    if pairs.curvature[i, j] * pairs.curvature[j, i] - 1 < pairs.chance[i, j] and gain < _SIGNIFICANT:
        G_ij = 0.5 * (G_ij + G_ji.conjugate())
        G_ji = G_ij.conjugate()
    return _solve(pairs, i, j, G_ij, G_ji, products, stiffness)


@jit
def _add_models(u: Newton, i: int, j: int) -> tuple[complex, complex]:
    """Their log-likelihoods add up. Sets the pair, and returns its gradient."""
    G_ij, G_ji, H_ij, H_ji, samples, chance, push = 0j, 0j, 0.0, 0.0, 0.0, 0.0, 0j
    for model in range(len(_CHANCE)):
        n, G, H = u.counts[model, i, j], u.gradients[model], u.curvatures[model]
        G_ij, G_ji, H_ij, H_ji = G_ij + n * G[i, j], G_ji + n * G[j, i], H_ij + n * H[i, j], H_ji + n * H[j, i]
        samples, chance = samples + n, chance + n * _CHANCE[model]
        # Sources of equal power start on a saddle, where the gradient can vanish. Any push gets them off it.
        # Over time, narrow signals always seem to be on one.
        if model and (1 - H[i, j] * H[j, i]) * math.sqrt(n / _CHANCE[model]) > 3:
            push = _PUSH
    pairs, each = u.pairs, 1 / samples
    pairs.curvature[i, j], pairs.curvature[j, i] = each * H_ij, each * H_ji
    pairs.samples[i, j] = pairs.samples[j, i] = samples
    pairs.chance[i, j] = pairs.chance[j, i] = each * math.sqrt(chance)
    return each * G_ij + push, each * G_ji - push.conjugate()


@jit
def _solve(
    pairs: Pairs, i: int, j: int, G_ij: complex, G_ji: complex, products: Array, stiffness: float
) -> tuple[complex, complex, float]:
    """e_ij and e_ji under the prior, and the nats that they promise. Equation (18)."""
    prior, p_i, p_j = stiffness / pairs.samples[i, j], products[i, i].real, products[j, j].real
    G_ij, G_ji = G_ij - prior / p_j * products[i, j], G_ji - prior / p_i * products[j, i]
    H_ij, H_ji = max(pairs.curvature[i, j], 1e-3), max(pairs.curvature[j, i], 1e-3)
    lift = math.sqrt(max((1 + pairs.chance[i, j]) / (H_ij * H_ji), 1.0))  # downhill, even near a saddle
    H_ij, H_ji = lift * H_ij + prior * p_i / p_j, lift * H_ji + prior * p_j / p_i
    inverse = 1 / (H_ij * H_ji - (1 + prior) ** 2)
    e_ij = inverse * ((1 + prior) * G_ji.conjugate() - H_ji * G_ij)
    e_ji = inverse * ((1 + prior) * G_ij.conjugate() - H_ij * G_ji)
    return e_ij, e_ji, -pairs.samples[i, j] * (e_ij * G_ij.conjugate() + e_ji * G_ji.conjugate()).real
