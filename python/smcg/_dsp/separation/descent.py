"""Turns whitened outputs until each is one source, by all the source models together."""

from __future__ import annotations

import functools

import numpy as np

from ..._compute import statistics
from ..._support.types import Array
from .contrasts import Envelope, PowerProfile
from .pairs import Newton, propose
from .training import TrainingSet

_MOST_STEPS = 8
_SETTLED = 2.0  # nats, left to gain in any pair
_COHERENT, _FAR_STRONGER = 0.3, 100.0  # correlation; power
_SURE = 25.0  # squared standard errors
SAME_SIGNAL = 0.5  # coherence
_ONE_SIGNAL = 0.15  # coherence from which two outputs hold parts of one signal


class Descent:
    """W is the separation of the components that `whiten` gives, whose eigenvalues are `powers`.

    It starts from the `known` responses, and from the principal components of what they leave.
    """

    def __init__(self, training: TrainingSet, whiten: Array, powers: Array, known: Array) -> None:
        snippets, snapshots = (whiten.astype(np.complex64) @ x for x in (training.snippets, training.snapshots))
        self._moments, self._bands = PowerProfile.over_time(snippets), PowerProfile.over_frequency(snippets)
        self._models = self._moments.measure, self._bands.measure, Envelope(snapshots).measure
        self._training, self._powers = training, powers
        self.W, self.steps = _start(whiten @ known, powers), 0
        settled = self._descend(coherent=np.zeros(len(powers), bool))
        # A signal with echoes has a response that varies over the band, and so fills several outputs. Their spectra
        # would split it into sub-bands, so such outputs start again without that source model. If most must, all do.
        coherent = self.coherence.max(axis=1) > _ONE_SIGNAL
        coherent |= 2 * np.count_nonzero(coherent) > len(coherent)
        if coherent.any():
            self.W[coherent] = _unit_rows(
                np.linalg.svd(self._responses()[:, coherent], full_matrices=False)[2] @ self.W[coherent]
            )
        if coherent.any() or not settled:
            self._descend(coherent)
        self._trust_sidebands()

    def distinct(self) -> Array:
        """Which outputs the samples tell from every other, well beyond chance."""
        apart = (self.pairs.contrast > 3 * self.pairs.chance) & (self.coherence < _ONE_SIGNAL)
        return np.asarray((apart | np.eye(len(apart), dtype=bool)).all(axis=1))

    def _descend(self, coherent: Array) -> bool:
        """Newton steps; returns whether they came to rest."""
        u, stiffness = Newton.of_size(len(self.W)), float(len(self._training.covariance))
        for done in range(_MOST_STEPS + 1):
            W, A = self.W.astype(np.complex64), self._responses()
            for measure, gradient, curvature in zip(self._models, u.gradients, u.curvatures, strict=True):
                measure(W, gradient, curvature)
            if done % 4 == 0:
                u.counts[:] = self._independent_samples(coherent)
            if not propose(u, A.conj().T @ A, stiffness) > _SETTLED or done == _MOST_STEPS:
                break
            self.W = _unit_rows(self.W + u.step @ self.W)
        self.steps, self.pairs = self.steps + done + 1, u.pairs
        # Within one snippet any two signals are coherent, so bursts that share few seem to be.
        energies = self._moments.shares(len(self._training.snippets))
        shares, by_chance = self._bands.coherence(), energies @ energies.T * (1 - np.eye(len(W)))
        self.coherence = np.maximum(shares, shares.T) - by_chance - np.eye(len(shares))
        return done < _MOST_STEPS

    def _trust_sidebands(self) -> None:
        """Two carriers on one frequency are coherent within a beat, and one can then cancel the other.

        Their sidebands cannot, so what those show of a stronger output in a weaker one is taken out.
        """
        if not (self._bands.may_have_carrier and (is_taken := self._take_out_leaks()).any()):
            return
        # The beat misleads the models on the stronger one too. If far stronger, its filter of least noise is best.
        for i, j in np.argwhere(is_taken & (abs(self.W @ self.W.conj().T) > _COHERENT)):
            noise = (self.W / self._powers) @ self.W[i].conj()
            if noise[i].real > _FAR_STRONGER / (abs(self._responses()[:, j]) ** 2).sum():
                self.W[j] -= noise[j] / noise[i] * self.W[i]
                self.pairs.curvature[i, j] = self.pairs.curvature[j, i] = 1
        self.W = _unit_rows(self.W)
        self._take_out_leaks()

    def _take_out_leaks(self) -> Array:
        """Returns for which (i, j) the sidebands show that a stronger output j leaks into i."""
        leaks, errors = self._bands.leaks_beside_carriers(self.W.astype(np.complex64))
        powers = (abs(self._responses()) ** 2).sum(axis=0)
        is_sure = abs(leaks) ** 2 > _SURE * errors / self._training.samples
        is_taken = is_sure & (powers[:, None] < powers) & (self.coherence < SAME_SIGNAL)
        self.W = _unit_rows(self.W - (leaks * is_taken) @ self.W)
        return np.asarray(is_taken)

    def _independent_samples(self, coherent: Array) -> Array:
        """(source model, i, j). Narrow signals in one band say the same thing for many samples in a row."""
        training, repeats = self._training, self._bands.crowding()
        # The two profiles share the snippets, and the window halves what the bands get.
        over_time, over_frequency = (
            training.samples / 2 / repeats,
            training.samples / 4 * ~(coherent[:, None] & coherent),
        )
        return np.array([over_time, over_frequency, 1 / (1 / training.snapshots.shape[1] + repeats / training.span)])

    def _responses(self) -> Array:
        return np.sqrt(self._powers)[:, None] * np.linalg.inv(self.W)


def _start(known: Array, powers: Array) -> Array:
    d, count = known.shape
    if 0 < count <= d:
        known = _unit_rows(known.T).T
        eigenvectors, lengths, _ = np.linalg.svd(known)
        if lengths[-1] > 0.5:  # whitened responses are near orthogonal, if they still hold
            rest = eigenvectors[:, count:]
            if d - count > 1:
                rest = rest @ np.linalg.eigh((rest.conj().T * powers) @ rest)[1]
            return _unit_rows(np.linalg.inv(np.concatenate([known, rest], axis=1)))
    return np.eye(d, dtype=complex)


def _unit_rows(W: Array) -> Array:
    return W / np.sqrt((W * W.conj()).real.sum(axis=1, keepdims=True))


@functools.cache
def prepare() -> None:
    """Runs a descent on nothing much, so that no part of one is compiled in the middle of a stream."""
    statistics.prepare()
    u = Newton.of_size(1)
    Envelope(np.ones((1, 1), np.complex64)).measure(np.ones((1, 1), np.complex64), u.gradients[0], u.curvatures[0])
    propose(u, np.ones((1, 1), complex), 1.0)
