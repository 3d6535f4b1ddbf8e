"""Blind separation: how many sources there are, each one's filter and response, and how sure those are."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from .descent import Descent
from .evidence import Evidence
from .pairs import Pairs

_DYNAMIC_RANGE = 1e-13  # eigenvalues further below the largest are rounding
_MOST_SEPARATED = 16  # weaker sources stay principal components
_UNEVEN_NOISE = 1.1  # between channels, in power


class Separation(NamedTuple):
    """m outputs of unit power: the sources first, then the noise. Pairs are indexed (i, j)."""

    evidence: Evidence
    filters: Array  # output i is filters[i] @ x
    responses: Array  # the inverse: column i is what the array receives of output i
    heard: int  # how many are sources. If no noise shows, all m count
    doubt: Array  # the variance of how much of response j is missing from response i
    coupling: Array  # the covariance of that with how much of filter j is missing from filter i
    coherence: Array  # the share of one source that is a filtered copy of the other, as an echo is
    known: Array  # the responses that the samples, and not the prior, have told from all others
    steps: int  # of Newton's method

    @property
    def powers(self) -> Array:
        """Of each output at the array, summed over the channels."""
        return (abs(self.responses) ** 2).sum(axis=0)

    def output_powers(self, w: Array) -> Array:
        """|w^H x|^2 for each sample of the snippets."""
        return abs(w.conj().astype(np.complex64) @ self.evidence.snippets).ravel().astype(float) ** 2


def separate(evidence: Evidence, earlier: Separation | None = None) -> Separation:
    """An earlier separation of the same channels saves steps."""
    m, n = len(evidence.covariance), evidence.samples
    powers, directions, above_noise = _principal_components(evidence.covariance, n)
    heard = m if above_noise == m - 1 else above_noise  # one eigenvalue alone may be the noise's or a source's
    W, d, steps = (directions / np.sqrt(powers)).conj().T, min(heard, _MOST_SEPARATED), 0
    curvature, samples, chance, coherence = (
        np.ones((m, m)),
        np.full((m, m), float(n)),
        np.ones((m, m)),
        np.zeros((m, m)),
    )
    distinct = np.zeros(d, bool)
    if d > 1:
        found = Descent(evidence, W[:d], powers[:d], earlier.known if earlier else np.empty((m, 0)))
        W[:d], coherence[:d, :d], steps, pairs = found.W @ W[:d], found.coherence, found.steps, found.pairs
        curvature[:d, :d], samples[:d, :d], chance[:d, :d] = pairs.curvature, pairs.samples, pairs.chance
        distinct = found.distinct()
    A = np.linalg.inv(W)
    products = A.conj().T @ A
    # Two sources overlap as random vectors do. The noise lies apart from them, as exactly as n samples can show,
    # and so does the weakest output until it is itself taken for the signal.
    is_noise = np.argsort(np.argsort(-products.diagonal().real)) >= above_noise
    pairs = Pairs(np.zeros((m, m)), curvature, samples, chance, products, np.where(is_noise, n, m))
    if heard < m:  # a faint output is mostly noise, which is coherent with nothing
        above = np.clip(1 - powers[-1] / products.diagonal().real, 0.3, 1)
        coherence /= np.minimum.outer(above, above)
    return Separation(evidence, W, A, heard, *pairs.errors(), coherence, A[:, np.flatnonzero(distinct)], steps)


def _principal_components(covariance: Array, n: int) -> tuple[Array, Array, int]:
    """Eigenvalues and vectors, strongest first, and how many of them stand above the smallest."""
    powers, directions = np.linalg.eigh(covariance)
    powers = np.maximum(powers[::-1], _DYNAMIC_RANGE * powers[-1])
    # A sample covariance spreads equal eigenvalues to these edges (Marchenko and Pastur).
    spread = math.sqrt(min(len(powers) / n, 0.5))
    count = int(np.count_nonzero(powers > _UNEVEN_NOISE * powers[-1] * ((1 + spread) / (1 - spread)) ** 2))
    powers[count:] = powers[count:].mean()
    return powers, directions[:, ::-1], count
