"""Turns whitened outputs until each is one source, by all the cues together."""

from __future__ import annotations

import numpy as np

from .._support.types import Array
from .cues import Envelope, PowerProfile
from .evidence import Evidence
from .pairs import Pairs

_MOST_STEPS, _LONGEST_STEP = 8, 0.7
_SETTLED = 2.0  # nats, left to gain in any pair
_CHANCE = np.array([4.0, 0.8, 0.8])  # each cue's squared H_ij H_ji - 1 that noise seldom reaches, times its samples
_COHERENT, _FAR_STRONGER = 0.3, 100.0  # correlation; power
_SURE = 25.0  # squared standard errors
SAME_SIGNAL = 0.5  # coherence
_ONE_SIGNAL = 0.15  # coherence from which two outputs hold parts of one signal


class Descent:
    """W is the separation of the components that `whiten` gives, whose eigenvalues are `powers`.

    It starts from the `known` responses, and from the principal components of what they leave.
    """

    def __init__(self, evidence: Evidence, whiten: Array, powers: Array, known: Array) -> None:
        snippets, snapshots = (whiten.astype(np.complex64) @ x for x in (evidence.snippets, evidence.snapshots))
        self._bands = PowerProfile.over_frequency(snippets)
        self._cues = PowerProfile.over_time(snippets), self._bands, Envelope(snapshots)
        self._evidence, self._powers, self._snippets = evidence, powers, snippets
        self.W, self.steps = _start(whiten @ known, powers), 0
        settled = self._descend(coherent=np.zeros(len(powers), bool))
        # A signal with echoes has a response that varies over the band, and so fills several outputs. Their spectra
        # would split it into sub-bands, so such outputs start again without that cue. If most must, all do.
        coherent = self.coherence.max(axis=1) > _ONE_SIGNAL
        coherent |= coherent.mean() > 0.5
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
        return np.count_nonzero(apart | np.eye(len(apart), dtype=bool), axis=1) == len(apart)

    def _descend(self, coherent: Array) -> bool:
        """Newton steps; returns whether they came to rest. A pair whose step turns back is damped."""
        damping, last = np.ones(self.W.shape), np.zeros(self.W.shape)
        for done in range(_MOST_STEPS + 1):
            if done % 4 == 0:
                counts = self._independent_samples(coherent)
            self.pairs = self._pairs(counts)
            step, gain = self.pairs.step()
            onward = (step * last.conj()).real
            damping = np.where(onward + onward.T < 0, damping / 2, np.minimum(1.3 * damping, 1))
            if done == _MOST_STEPS or not (damping * gain).max() > _SETTLED:
                break
            last = damping * step / np.maximum(np.maximum(abs(step), abs(step).T) / _LONGEST_STEP, 1)
            last /= max(np.linalg.norm(last, axis=1).max() / _LONGEST_STEP, 1)
            self.W = _unit_rows(self.W + last @ self.W)
        self.steps += done + 1
        # Within one snippet any two signals are coherent, so bursts that share few seem to be.
        W = self.W.astype(np.complex64)
        energies = (abs(W @ self._snippets) ** 2).sum(axis=2)
        energies /= energies.sum(axis=0)
        shares, by_chance = self._bands.coherence(W), energies.T @ energies * (1 - np.eye(len(W)))
        self.coherence = np.maximum(shares, shares.T) - by_chance - np.eye(len(shares))
        return done < _MOST_STEPS

    def _trust_sidebands(self) -> None:
        """Two carriers on one frequency are coherent within a beat, and one can then cancel the other.

        Their sidebands cannot, so what those show of a stronger output in a weaker one is taken out.
        """
        if not (self._bands.may_have_carrier and (is_taken := self._take_out_leaks()).any()):
            return
        # The beat misleads the cues on the stronger one too. If it is far stronger, its filter of least noise is best.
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
        is_sure = abs(leaks) ** 2 > _SURE * errors / self._evidence.samples
        is_taken = is_sure & (powers[:, None] < powers) & (self.coherence < SAME_SIGNAL)
        self.W = _unit_rows(self.W - (leaks * is_taken) @ self.W)
        return np.asarray(is_taken)

    def _independent_samples(self, coherent: Array) -> Array:
        """(cue, i, j). Narrow signals in one band say the same thing for many samples in a row."""
        evidence, repeats = self._evidence, self._bands.crowding(self.W.astype(np.complex64))
        # The two profiles share the snippets, and the window halves what the bands get.
        over_time, over_frequency = evidence.samples / 2 / repeats, evidence.samples / 4 * ~np.outer(coherent, coherent)
        return np.array([over_time, over_frequency, 1 / (1 / evidence.snapshots.shape[1] + repeats / evidence.span)])

    def _pairs(self, counts: Array) -> Pairs:
        """The cues' log-likelihoods added up."""
        samples, slopes = counts.sum(axis=0), np.array([cue.slope(self.W.astype(np.complex64)) for cue in self._cues])
        G, H = (counts[:, None] * slopes).sum(axis=0) / samples
        # Sources of equal power start on a saddle, where the gradient can vanish. Any push gets them off it.
        each = slopes[1:, 1].real  # not over time, where narrow signals always seem to be on one
        depth = (1 - each * each.transpose(0, 2, 1)) * np.sqrt(counts[1:] / _CHANCE[1:, None, None])
        push = np.triu(depth.max(axis=0) > 3, 1) * (0.01 + 0.02j)
        G += push - push.conj().T
        A, m = self._responses(), len(self._evidence.covariance)
        return Pairs(G, H.real, samples, np.sqrt(counts.T @ _CHANCE) / samples, A.conj().T @ A, np.array(m))

    def _responses(self) -> Array:
        return np.sqrt(self._powers)[:, None] * np.linalg.inv(self.W)


def _start(known: Array, powers: Array) -> Array:
    d, count = known.shape
    if 0 < count <= d:
        known = known / np.linalg.norm(known, axis=0)
        axes, lengths, _ = np.linalg.svd(known)
        if lengths[-1] > 0.5:  # whitened responses are near orthogonal, if they still hold
            rest = axes[:, count:]
            rest = rest @ np.linalg.eigh((rest.conj().T * powers) @ rest)[1]
            return _unit_rows(np.linalg.inv(np.hstack([known, rest])))
    return np.eye(d, dtype=complex)


def _unit_rows(W: Array) -> Array:
    return W / np.linalg.norm(W, axis=1, keepdims=True)
