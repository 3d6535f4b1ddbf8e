"""The Separator's ways: one that watches the scene and keeps the association, and one for each output."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...._support.types import Array
from ...separation import Separation
from ..settings import RobustSettings
from .association import APART, Association
from .choice import Choice
from .policies import Listening

_SHORTEST, _LONGEST = 2**12, 2**17  # samples from one batch estimate to the next, in a scene that moves
_WHILE_FULL = 2**14  # likewise, so that a transmitter that is known but not served can take its turn


class Everyone(Listening):
    """It listens where no known source is heard, and so notices a newcomer's first samples."""

    is_aimed, moves_aim, may_track = False, True, False
    settles_for = 1536  # one snippet of a newcomer would spoil the separation, and swap the outputs

    def __init__(self, outputs: int) -> None:
        self._association = Association(outputs)
        self.tracks = (None,) * outputs

    def anew(self) -> Listening:
        return Everyone(len(self.tracks))

    def served(self) -> list[Listening]:
        return [_Served(self._association, output) for output in range(len(self.tracks))]

    def survey(self, sources: Separation, index: int) -> bool:
        association, spare = self._association, self.tracks.count(None)
        association.renew(sources, index, self.is_moving)
        self.tracks = tuple(track and dataclasses.replace(track) for track in association.served)
        # After a drift it looks back little, and then half as far again at each batch estimate.
        interval = _SHORTEST if sources.drifting_parts.max() > APART else 1.5 * self.memory
        self.is_moving = interval < _LONGEST
        self.memory = interval if self.is_moving else math.inf
        self.longest_wait = min(self.memory, _WHILE_FULL if association.is_full else math.inf)
        return self.tracks.count(None) < spare

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice:
        weakest = int(np.argmin(sources.powers))
        return Choice(sources.filters[weakest].conj(), None, sources.responses[:, weakest])


class _Served(Listening):
    """Whoever the association has on one output."""

    is_aimed, moves_aim = False, True

    def __init__(self, association: Association, output: int) -> None:
        self._association, self._output = association, output

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice | None:
        track = self._association.served[self._output]
        return Choice(track.w, track.source, track.response) if track else None

    def note(self, sources: Separation, index: int, is_moving: bool) -> None:
        """The tracker nulls others that move. Its own source's fading would be cancelled, and is left to batches."""
        track, drifts = self._association.served[self._output], sources.drifting_parts.max(axis=1)
        self.may_track = bool(track and track.source is not None and drifts.max() > max(drifts[track.source], APART))
