"""The Separator's ways: one that watches the scene and keeps the roster, and one for each output."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..._separation import Separation
from ..._support.types import Array
from ..settings import RobustSettings
from .choice import Choice
from .roster import Roster
from .ways import Listening

_LEAK = 0.1  # of the noise, that movement may add
_SHORTEST, _LONGEST = 2**11, 2**17  # samples from one review to the next, in a scene that moves
_WHILE_TRACKING = 2**13  # likewise; only a review can tell its own source fading from another that leaks
_WHILE_FULL = 2**14  # likewise, so that a transmitter that is known but not served can take its turn


class Everyone(Listening):
    """It listens where no known source is heard, and so notices a newcomer's first samples."""

    is_aimed, moves_aim, may_track = False, True, False

    def __init__(self, outputs: int) -> None:
        self._roster, self._surveyed_at = Roster(outputs), 0
        self.tracks = (None,) * outputs

    def anew(self) -> Listening:
        return Everyone(len(self.tracks))

    def served(self) -> list[Listening]:
        return [_Served(self._roster, output) for output in range(len(self.tracks))]

    def survey(self, sources: Separation, age: int) -> bool:
        roster, spare = self._roster, self.tracks.count(None)
        roster.renew(sources, age)
        self.tracks = tuple(track and dataclasses.replace(track) for track in roster.served)
        # The leak of a source that moves grows with the square of the time.
        due = (age - self._surveyed_at) * math.sqrt(_LEAK / roster.drift) if roster.drift > 0 else math.inf
        interval = max(min(due, 1.5 * self.memory), _SHORTEST)
        self._surveyed_at, self.is_moving = age, interval < _LONGEST
        self.memory = interval if self.is_moving else math.inf
        self.longest_wait = min(self.memory, _WHILE_FULL if roster.is_full else math.inf)
        return self.tracks.count(None) < spare

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice:
        weakest = int(np.argmin(sources.powers))
        return Choice(sources.filters[weakest].conj(), None, sources.responses[:, weakest])


class _Served(Listening):
    """Whoever the roster has on one output."""

    is_aimed, moves_aim = False, True

    def __init__(self, roster: Roster, output: int) -> None:
        self._roster, self._output = roster, output

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice | None:
        track = self._roster.served[self._output]
        return track and Choice(track.w, track.source, track.response)

    def note(self, sources: Separation, age: int, is_moving: bool) -> None:
        self.longest_wait = _WHILE_TRACKING if is_moving else math.inf
