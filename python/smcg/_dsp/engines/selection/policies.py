"""The ways of listening. Each says which source is wanted, and what its channels and its tracker are like."""

from __future__ import annotations

import math

import numpy as np

from ...._support.types import Array
from ...separation import Separation
from ..settings import RobustSettings
from . import canceller, following
from .association import APART, Track
from .choice import Choice, nearest
from .reflections import most_alike

_WHILE_KEEPING = 0.5  # trust


class Listening:
    """The source that the steering vector points at. The other ways differ from this one."""

    is_aimed = True  # there is a steering vector, and so the channels' gains are known
    moves_aim = False  # the chosen source's response becomes the steering vector
    follows = wants_strongest = False
    ignores_dc = cancels_all = False
    may_track = True
    is_moving = False  # by its own judgement
    memory = longest_wait = math.inf  # samples: that a batch looks back, and from one batch to the next
    settles_for = 0  # samples from a change to its batch estimate, at least
    tracks: tuple[Track | None, ...] = ()  # who is on each of several outputs
    decision: canceller.Decision | None = None  # on what to keep, where it cancels all else

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice | None:
        """On the live channels. w are the weights so far. None is for silence."""
        return most_alike(steering, sources, settings.trust)

    def served(self) -> list[Listening]:
        """The ways of the outputs, if this one only watches the scene for them."""
        return []

    def survey(self, sources: Separation, index: int) -> bool:
        """What a batch estimate has found, before any output's choice. Returns whether someone new is served."""
        return False

    def note(self, sources: Separation, index: int, is_moving: bool) -> None:
        """What a batch estimate has found, after the choice."""

    def trust(self, as_set: float) -> float:
        """In the steering vector; at 1 it is taken as it stands."""
        return as_set

    def anew(self) -> Listening:
        """The same way, knowing nothing of the stream."""
        return type(self)()

    def first_steering(self, live: Array) -> Array:
        """For a way that is given none: the first live channel. One that moves is as long as an array's response."""
        return np.eye(len(live), dtype=complex)[live.argmax()] * math.sqrt(live.sum() if self.moves_aim else 1)


class Following(Listening):
    """The source that the steering vector pointed at, wherever it goes."""

    moves_aim = follows = True
    memory = longest_wait = following.MEMORY

    def __init__(self) -> None:
        self._follower = following.Follower()

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice:
        choice = self._follower.choose(steering, sources, settings.trust)
        combines = following.dominates(sources, choice.source)
        # Nulling would cancel a source that has moved, so it is for while another moves and this one does not.
        drifts = sources.drifting_parts.max(axis=1)
        self.may_track = combines or drifts.max() > max(APART, 0 if choice.source is None else drifts[choice.source])
        return choice._replace(combines=combines)


class Strongest(Listening):
    """The strongest source, wherever it is."""

    is_aimed, moves_aim, wants_strongest, ignores_dc = False, True, True, True

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice:
        return following.strongest(sources, w)


class MainAntenna(Listening):
    """What channel 0 hears clearly better than the others do."""

    is_aimed = False
    decision: canceller.Decision

    def __init__(self) -> None:
        self._decider, self.decision = canceller.Decider(), canceller.Decision([])

    def choose(self, steering: Array, sources: Separation, w: Array, settings: RobustSettings) -> Choice:
        """Equation (25)."""
        self.decision = self._decider.decision(sources, settings.keep_db)
        if canceller.is_overwhelmed(sources):
            return Choice(canceller.least_squares(sources), None, steering)
        if not (kept := self.decision.kept):
            return nearest(steering, sources, 1.0)
        if self.decision.fades:
            return Choice(canceller.beside_the_station(sources), None, sources.responses[:, kept[0]])
        # Each as channel 0 hears it: the minimal distortion principle (Matsuoka and Nakashima 2001).
        w = (sources.responses[0, kept] @ sources.filters[kept]).conj()
        return Choice(w, kept[0] if len(kept) == 1 else None, sources.responses[:, kept[0]])

    def note(self, sources: Separation, index: int, is_moving: bool) -> None:
        self.decision = self._decider.note(self.decision, sources, index, is_moving)
        self.cancels_all = not self.decision.kept
        self.may_track = not self.decision.fades  # the tracker would cancel it in each fade
        self.longest_wait = canceller.LASTED * (
            1 if self._decider.is_pending else 4 if self.decision.fades else math.inf
        )

    def trust(self, as_set: float) -> float:
        """A station that is kept reaches the other channels too, so the tracker must allow for that."""
        return _WHILE_KEEPING if self.decision.kept else 1.0


class EveryBurst(Listening):
    """Whatever starts, for as long as it lasts."""

    is_aimed = False


class EveryStation(Listening):
    """Whatever is narrower than the noise, each with weights of its own."""

    is_aimed = False
