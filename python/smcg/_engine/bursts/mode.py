"""The engine for bursts."""

from __future__ import annotations

import math

import numpy as np

from ..._compute.jit import shared
from ..._support.types import Array
from ..account import Account
from ..constraints import Look
from ..robust.listening import EveryBurst
from ..settings import RobustSettings, require_defaults
from . import background, loop


class Bursts:
    delay, _first_run = loop.DELAY, 0

    def __init__(self, look: Look, settings: RobustSettings) -> None:
        self.configure(settings)
        self.look, self.listening, self._state = look, EveryBurst(), loop.State.of_size(len(look.steering))
        self.live, self._shared = self._state.channels.live, shared(self._state)
        self._state.progress.gamma, self._state.w[0] = look.gamma, np.conj(look.gamma)

    @property
    def version(self) -> int:
        return self._state.progress.screenings

    @property
    def weights(self) -> Array:
        return self._state.w

    @property
    def updates(self) -> int:
        return self._state.progress.run - self._first_run

    @property
    def bound(self) -> float:
        return abs(self.look.gamma) * math.sqrt(self._state.background.floor.noise_power)

    def account(self) -> Account:
        return Account(self.version, self.listening, self.settings.trust, self.look, self.live, self.weights.copy())

    def configure(self, settings: RobustSettings) -> None:
        require_defaults(settings, "bursts, where each burst sets its own bound and memory")
        self.settings = settings

    def steer(self, look: Look) -> None:
        """Only its gain counts."""
        self.weights[:] *= np.conj(look.gamma / self.look.gamma)
        self.look, self._state.progress.gamma = look, look.gamma

    def hold(self, frozen: bool) -> None:
        self._state.progress.is_frozen = frozen

    def reset(self) -> None:
        """The samples on their way to the output stay."""
        progress = self._state.progress
        background.forget(self._state.background.floor)
        self._first_run, progress.cells = progress.run, 0

    def run(self, x: Array, y: Array) -> int:
        loop.run(self._shared, x, y)
        return len(y)
