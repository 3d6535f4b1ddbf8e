"""The ways of listening. Each says which source is wanted, and what its channels and its tracker are like."""

from __future__ import annotations

import math

import numpy as np

from ..._separation import Separation
from ..._support.types import Array
from . import following
from .choice import Choice, nearest


class Listening:
    """The source that the steering vector points at. The other ways differ from this one."""

    is_aimed = True  # there is a steering vector, and so the channels' gains are known
    moves_aim = False  # the chosen source's response becomes the steering vector
    combines = False  # it is tracked for the most signal, and not for the least output
    follows = False

    def choose(self, steering: Array, sources: Separation, w: Array, trust: float) -> Choice:
        """On the live channels. w are the weights so far."""
        return nearest(steering, sources, trust)

    def trust(self, as_set: float) -> float:
        """In the steering vector; at 1 it is taken as it stands."""
        return as_set

    def anew(self) -> Listening:
        """The same way, knowing nothing of the stream."""
        return type(self)()

    @staticmethod
    def first_steering(m: int) -> Array:
        """For a way that is given none."""
        return np.eye(m)[0]


class Following(Listening):
    """The source that the steering vector pointed at, wherever it goes."""

    moves_aim = follows = True

    def __init__(self) -> None:
        self._follower = following.Follower()

    def choose(self, steering: Array, sources: Separation, w: Array, trust: float) -> Choice:
        return self._follower.choose(steering, sources, trust)


class Strongest(Listening):
    """The strongest source, wherever it is."""

    is_aimed, moves_aim, combines = False, True, True

    def choose(self, steering: Array, sources: Separation, w: Array, trust: float) -> Choice:
        return following.strongest(sources, w)

    @staticmethod
    def first_steering(m: int) -> Array:
        return np.eye(m)[0] * math.sqrt(m)


class MainAntenna(Listening):
    """What channel 0 alone hears."""

    is_aimed = False

    def trust(self, as_set: float) -> float:
        return 1.0
