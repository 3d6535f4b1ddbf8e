"""Which source is the wanted one, and the weights that listen to it.

The steering vector is the wanted source's response plus an error of unknown size, and the separation's estimate of
that response has errors of known sizes. Taking both as Gaussian gives each source a likelihood, and says how far to
correct its filter by the steering vector: not at all where the separation is sure, and fully where it is not.
"""

from __future__ import annotations

import numpy as np

from ..._separation import Separation, spread_of
from ..._support.types import Array

_ERRORS = np.geomspace(1e-4, 1, 9)  # of the steering vector, over the response's energy; all equally likely
_SAME_SIGNAL = 0.5  # coherence


def listen_to(steering: Array, sources: Separation, trust: float) -> Array:
    """Weights with w^H steering = 1."""
    a = steering / np.linalg.norm(steering)
    w = sources.filters.conj().T @ (sources.filters @ a)  # R^-1 a: what is too weak to be heard cannot be cancelled
    if sources.heard:
        likelihood, pulls = _fit(a, sources)
        responses = (sources.doubt[: sources.heard] * pulls) @ sources.responses.T
        match = abs(responses @ a.conj()) ** 2 / (abs(responses) ** 2).sum(axis=1)
        near = match >= min(trust, 1 - 10 * _ERRORS[0])
        if near.any():
            k = int(np.argmax(near * likelihood))
            w = sources.filters.conj().T @ _with_echoes(k, sources.coupling[k] * pulls[k], a, sources)
    return w / np.vdot(steering, w)


def _fit(a: Array, sources: Separation) -> tuple[Array, Array]:
    """For each source: how likely it makes `a`, and A^H C^-1 a, where C is the covariance of `a` if it is that one."""
    A, m, count = sources.responses, len(a), sources.heard
    doubts = sources.doubt[:count] / sources.powers[:count, None]
    spreads, axes = np.linalg.eigh((A * doubts[:, None]) @ A.conj().T)
    along = a @ axes.conj()
    variances = np.maximum(spreads, 0)[:, None] + _ERRORS[:, None] / m  # (source, error, axis)
    density = -(np.log(variances) + abs(along[:, None]) ** 2 / variances).sum(axis=2)
    density = np.exp(density - density.max()) + 1e-300
    likelihood = density.sum(axis=1)
    precisions = ((density / likelihood[:, None])[..., None] / variances).sum(axis=1)
    return likelihood, np.einsum("kij,kj->ki", axes, precisions * along) @ A.conj()


def _with_echoes(k: int, mix: Array, a: Array, sources: Separation) -> Array:
    """Nulling what is coherent with a signal distorts it. So its echoes get the gain that delay-and-sum
    gives them, unless the envelope shows that it is clearly better off without them."""
    echoes = sources.coherence[k] > _SAME_SIGNAL
    if not echoes.any():
        return mix
    plain = sources.responses.conj().T @ a
    with_them = np.where(echoes, plain * mix[k] / plain[k], mix)
    spreads = [spread_of(sources.output_powers(sources.filters.conj().T @ each)) for each in (mix, with_them)]
    is_strongest = sources.powers[k] > sources.powers[echoes].max()
    return mix if spreads[0] < (0.3 if is_strongest else 0.85) * spreads[1] else with_them
