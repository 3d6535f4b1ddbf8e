"""What a steady envelope says about a set of weights.

Noise and mixtures of sources are near Gaussian; a single FM, PSK or QAM signal, or a tone, is steadier. The
covariance cannot tell an array error from a jammer's leakage, but the output's envelope can.
"""

from __future__ import annotations

import numpy as np

from ..._support.types import Array

_WORTH_POLISHING = 0.1  # nats per probe: a kurtosis of about 1.35
_POLISH_STEPS = 4


def steadiness(outputs: Array) -> Array:
    """Evidence, in nats, that the outputs along the last axis are a single modulated signal."""
    n, power = outputs.shape[-1], abs(outputs) ** 2
    power /= power.sum(axis=-1, keepdims=True) + 1e-300
    shortfall = np.clip(2 - n * (power**2).sum(axis=-1), 0, 0.9999)  # of the kurtosis, from a Gaussian's 2
    # The usual test's n shortfall^2 / 8 while small, and growing without limit as the envelope nears a constant.
    return n / 4 * (-np.log1p(-shortfall) - shortfall)


def polish(output: Array, probes: Array) -> Array | None:
    """How much of each column of `probes` to add to `output` to flatten its envelope (least-squares CMA).

    None unless the result is steadier than so many free amounts would make it by chance.
    """
    n, free = probes.shape
    before = steadiness(output)
    if not 0 < 4 * free < n or before < _WORTH_POLISHING * n:
        return None
    gram = probes.conj().T @ probes
    # The ridge leaves alone a source too new to be in the probes.
    fit = np.linalg.solve(gram + (0.02 * gram.trace().real / free + 1e-300) * np.eye(free), probes.conj().T)
    amounts, polished = np.zeros(free, complex), output
    for _ in range(_POLISH_STEPS):
        flat = abs(polished).mean() * np.exp(1j * np.angle(polished))
        amounts = amounts + fit @ (flat - polished)
        polished = output + probes @ amounts
    by_chance = n / 4 * (0.2 - 2 * np.log1p(-2 * free / n))
    return amounts if steadiness(polished) > before + by_chance else None
