"""Aims that move by themselves: with the source that is held, or to the strongest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import Separation, transmitters
from .choice import Choice, nearest
from .reflections import most_alike

MEMORY = 2**16  # samples; older ones would show a source that moves in more than one place
_FEWEST_SNIPPETS = 16  # for a response to be worth steering by
_DISTANCE_A_DB = 0.025  # so 20 dB of power count as much as half the squared correlation
_SAME_SOURCE = 0.3  # distance
_FADE_DB = 5.0  # from one batch estimate to the next
_LATELY = 4  # snippets, which show who is on now
_HYSTERESIS = 1.25  # another source must be this much stronger to take over


class Tracks(NamedTuple):
    responses: Array  # (channel, track), of unit length
    peaks_db: Array  # the power while it transmits

    @classmethod
    def of(cls, sources: Separation) -> Tracks:
        heard = slice(sources.heard)
        peaks = (abs(sources.outputs[:, heard]) ** 2).mean(axis=2).max(axis=0) * sources.powers[heard]
        return cls(sources.balanced[:, heard] / np.sqrt(sources.powers[heard]), 10 * np.log10(peaks))

    def pick(self, which: Array) -> Tracks:
        return Tracks(self.responses[:, which], self.peaks_db[which])

    def distance_to(self, known: Tracks) -> Array:
        """For each track, to the nearest known one."""
        apart = 1 - abs(self.responses.conj().T @ known.responses) ** 2
        return (apart + _DISTANCE_A_DB * abs(self.peaks_db[:, None] - known.peaks_db)).min(axis=1, initial=np.inf)


class Follower:
    """Holds on to one source. One that continues another's track is not it, however near it comes."""

    def __init__(self) -> None:
        self._known: tuple[Tracks, Tracks] | None = None  # the held source, and the others
        self._is_silent = False

    def choose(self, steering: Array, sources: Separation, trust: float) -> Choice:
        """The response is the one to steer by from now on."""
        if len(sources.training.snippets) < _FEWEST_SNIPPETS and self._known is None:
            return most_alike(steering, sources, trust)._replace(response=steering)
        tracks, barred = Tracks.of(sources), np.zeros(sources.heard, bool)
        if self._known is not None:
            to_held, to_others = map(tracks.distance_to, self._known)
            barred = to_others < (np.maximum(to_held, _SAME_SOURCE) if self._is_silent else to_held)
        choice = nearest(steering, sources, trust, barred | ~np.isin(range(sources.heard), transmitters(sources)))
        if choice.source is None and self._known is None:
            choice = most_alike(steering, sources, trust)
        k, self._is_silent = choice.source, True
        if k is None:
            self._known = self._known and (self._known[0], tracks)
            return choice
        if self._known is not None and abs(change := tracks.peaks_db[k] - self._known[0].peaks_db[0]) > _FADE_DB:
            # It may be a jammer that passes, or only its trace: listen, but go with it only if it lasts.
            self._known = self._known[0]._replace(peaks_db=self._known[0].peaks_db + change / 10), tracks.pick(barred)
            return choice._replace(response=steering)
        self._is_silent = False
        # The separation parts a source that moves into where it was and where it is, so those are joined again.
        parts = ~barred & (tracks.distance_to(tracks.pick(np.array([k]))) < _SAME_SOURCE)
        if parts.sum() > 1 and self._known is not None:
            A, W = sources.responses[:, np.flatnonzero(parts)], sources.filters[np.flatnonzero(parts)]
            mix = np.linalg.svd(A, full_matrices=False)[2][0]
            choice = Choice((mix @ W).conj(), k, A @ mix.conj())
        held = Tracks(choice.response[:, None] / np.linalg.norm(choice.response), tracks.peaks_db[[k]])
        self._known = held, tracks.pick(~parts)
        return choice


def dominates(sources: Separation, k: int | None) -> bool:
    """Whether the input's power shows when that source stops, so that the tracker does not go on to another."""
    return k is not None and sources.powers[k] > 0.75 * sources.powers.sum()


def strongest(sources: Separation, w: Array) -> Choice:
    """w are the weights so far. With noise alone, it is the strongest direction of that."""
    candidates = transmitters(sources) or [0]
    lately = (abs(sources.outputs[-_LATELY:, candidates]) ** 2).mean(axis=(0, 2))
    powers = (abs(sources.responses[:, candidates]) ** 2).sum(axis=0) * lately
    powers[np.argmax(abs(w.conj() @ sources.responses[:, candidates]))] *= _HYSTERESIS
    k = candidates[int(np.argmax(powers))]
    return Choice(sources.filters[k].conj(), k, sources.responses[:, k], combines=True)


def continued(steering: Array, response: Array, w: Array, gamma: complex) -> Array:
    """`response` as a steering vector: as long as the last, and turned so that the output's phase does not jump."""
    turn = np.exp(-1j * np.angle(vdot(w, response) / gamma))
    return response * turn * np.linalg.norm(steering) / np.linalg.norm(response)
