"""Blind separation: how many sources there are, each one's filter and response, and how sure those are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._support.types import Array
from .copies import coherence_by_lag
from .descent import SAME_SIGNAL, Descent
from .pairs import Pairs
from .training import TrainingSet

_DYNAMIC_RANGE = 1e-13  # eigenvalues further below the largest are rounding
_MOST_SEPARATED = 16  # weaker sources stay principal components
_LONGEST_ECHO = 8  # samples
_UNEVEN_NOISE = 1.1  # between channels, in power
_WARINESS = 4  # times less overlap is assumed with a weaker source, where a wrong guess cancels the signal


@dataclass(frozen=True)
class Separation:
    """m outputs of unit power: the sources first, then the noise. Pairs are indexed (i, j)."""

    training: TrainingSet
    levels: Array  # each channel is divided by its own wherever responses are compared
    filters: Array  # output i is filters[i] @ x
    responses: Array  # the inverse: column i is what the array receives of output i
    heard: int  # how many may be sources. If no noise shows, all m count
    doubt: Array  # the variance of how much of response j is missing from response i
    coupling: Array  # the covariance of that with how much of filter j is missing from filter i
    coherence: Array  # the share of one source that is a filtered copy of the other, as an echo is
    known: Array  # the responses that the samples, and not the prior, have told from all others
    steps: int  # of Newton's method

    @cached_property
    def balanced(self) -> Array:
        """The responses, over the levels."""
        return self.responses / self.levels[:, None]

    @cached_property
    def powers(self) -> Array:
        """Of each output at the array, summed over the balanced channels."""
        return (abs(self.balanced) ** 2).sum(axis=0)

    @cached_property
    def likeness(self) -> Array:
        """The squared correlation of each two responses."""
        return np.asarray(abs(self.balanced.conj().T @ self.balanced) ** 2 / np.outer(self.powers, self.powers))

    @cached_property
    def outputs(self) -> Array:
        """(snippet, output, sample)."""
        return self.filters.astype(np.complex64) @ self.training.snippets

    @cached_property
    def drifting_parts(self) -> Array:
        """Like `coherence`, for the parts into which a source falls whose response moves."""
        return self._among_heard(coherence_by_lag(self.outputs[:, : self.heard], 0)[..., 0])

    def with_moving_echoes(self) -> Separation:
        """An echo that is shifted in frequency, as from an aircraft or a second transmitter, counts in `coherence`."""
        by_lag = coherence_by_lag(self.outputs[:, : self.heard], _LONGEST_ECHO)
        best = by_lag.max(axis=2, initial=0)
        echoes = self._among_heard(best * (best > by_lag[..., _LONGEST_ECHO] + 0.2))
        return replace(self, coherence=np.maximum(self.coherence, echoes)) if echoes.max() > SAME_SIGNAL else self

    def _among_heard(self, shares: Array) -> Array:
        shares = np.pad(np.maximum(shares, shares.T) * (1 - np.eye(self.heard)), (0, len(self.powers) - self.heard))
        return shares / _above_noise(self.powers, self.powers.min()) if self.heard < len(self.powers) else shares

    def output_powers(self, w: Array) -> Array:
        """|w^H x|^2 for each sample of the snippets."""
        return abs(w.conj().astype(np.complex64) @ self.training.snippets).ravel().astype(float) ** 2

    def uncertainty(self, which: Array) -> tuple[Array, Array]:
        """For each of these sources, the eigenvalues and vectors of the mean of h h^H, for its true unit response h."""
        A, doubts = self.balanced, self.doubt[which] / self.powers[which, None]
        spreads, eigenvectors = np.linalg.eigh((A * doubts[:, None]) @ A.conj().T)
        return np.maximum(spreads, 0), eigenvectors


def separate(training: TrainingSet, earlier: Separation | None = None, *, balance: bool = False) -> Separation:
    """An earlier separation of the same channels saves steps. `balance` is for channels of unrelated gains."""
    m, n = len(training.covariance), training.samples
    levels = own_levels(training.covariance) if balance else np.ones(m)
    powers, directions, above_noise = principal_components(training.covariance / (levels[:, None] * levels), n)
    # One eigenvalue alone may be the noise's or a source's. Balancing two channels can hide a source that one hears.
    heard = m if above_noise == m - 1 or (balance and m == 2) else int(above_noise)
    W, d, steps = (directions / np.sqrt(powers)).conj().T / levels, min(heard, _MOST_SEPARATED), 0
    curvature, samples, chance = np.ones((m, m)), np.full((m, m), float(n)), np.ones((m, m))
    coherence, distinct = np.zeros((m, m)), np.zeros(d, bool)
    if d > 1:
        found = Descent(training, W[:d], powers[:d], earlier.known if earlier else np.empty((m, 0)))
        W[:d], coherence[:d, :d], steps, pairs = found.W @ W[:d], found.coherence, found.steps, found.pairs
        curvature[:d, :d], samples[:d, :d], chance[:d, :d] = pairs.curvature, pairs.samples, pairs.chance
        distinct = found.distinct()
    A = np.linalg.inv(W)
    products = A.conj().T / levels**2 @ A
    # Two sources overlap as random vectors do. The noise lies apart from them, as exactly as n samples can show,
    # and so does the weakest output until it is itself taken for the signal.
    ranks = (-products.diagonal().real).argsort().argsort()
    stiffness = np.where(ranks >= above_noise, n, np.where(ranks > ranks[:, None], _WARINESS * m, m))
    doubt, coupling = Pairs(curvature, samples, chance).errors(products.diagonal().real, stiffness)
    if heard < m:
        coherence /= _above_noise(products.diagonal().real, powers[-1])
    return Separation(training, levels, W, A, heard, doubt, coupling, coherence, A[:, :d][:, distinct], steps)


def _above_noise(powers: Array, noise: float) -> Array:
    """The most coherence that each pair can show. A faint output is mostly noise, which is coherent with nothing."""
    above = np.maximum(1 - noise / powers, 0.3)
    return np.minimum.outer(above, above)


def own_levels(covariance: Array) -> Array:
    """The amplitude of what each channel does not share with the others, as in Harris's factor analysis."""
    amplitudes = np.sqrt(np.maximum(covariance.diagonal().real, 1e-24 * covariance.trace().real))
    correlation = covariance / np.outer(amplitudes, amplitudes) + 1e-10 * np.eye(len(covariance))
    levels = amplitudes / np.sqrt(np.linalg.inv(correlation).diagonal().real)
    return levels / levels.max()


def principal_components(covariance: Array, n: Array | int) -> tuple[Array, Array, Array]:
    """Eigenvalues and vectors, strongest first, and how many of them stand above the smallest. Takes stacks too.

    Equation (16).
    """
    powers, directions = np.linalg.eigh(covariance)
    powers = np.maximum(powers[..., ::-1], _DYNAMIC_RANGE * powers[..., -1:])
    # A sample covariance spreads equal eigenvalues to these edges (Marchenko and Pastur).
    spread = np.sqrt(np.minimum(powers.shape[-1] / np.asarray(n), 0.5))[..., None]
    above = powers > _UNEVEN_NOISE * powers[..., -1:] * ((1 + spread) / (1 - spread)) ** 2
    noise = (powers * ~above).sum(axis=-1, keepdims=True) / (~above).sum(axis=-1, keepdims=True)
    return np.where(above, powers, noise), directions[..., ::-1], above.sum(axis=-1)
