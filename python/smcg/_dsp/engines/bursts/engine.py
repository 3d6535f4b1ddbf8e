"""The engine for bursts."""

from __future__ import annotations

import math

import numpy as np

from ...._compute.jit import shared
from ...._support.types import Array
from ..constraints import Look
from ..engine import Engine
from ..selection.policies import EveryBurst
from ..settings import RobustSettings, require_defaults
from . import background, loop


class Bursts(Engine):
    delay, _listening = loop.DELAY, EveryBurst()

    def __init__(self, look: Look, settings: RobustSettings) -> None:
        self.configure(settings)
        self._look, self._starts = look, 0
        self.reset()

    @property
    def version(self) -> int:
        return self._starts

    @property
    def weights(self) -> Array:
        w, nulled = self._state.w, self._state.nulled
        return (w - nulled.T @ (nulled.conj() @ w)).astype(np.complex64)

    @property
    def updates(self) -> int:
        return self._state.progress.run - self._first_run

    @property
    def bound(self) -> float:
        return abs(self.look.gamma) * math.sqrt(self._state.background.floor.noise_power)

    def configure(self, settings: RobustSettings) -> None:
        require_defaults(settings, "bursts, where each burst sets its own bound and memory")
        self.settings = settings

    def steer(self, look: Look) -> None:
        """Only its gain and its nulls count."""
        if any(gain for _, gain in look.constraints):
            raise ValueError("with bursts, the gain of each of the constraints must be 0: a null")
        state, before, self._look = self._state, self._look, look
        state.w[:] *= np.conj(look.gamma / before.gamma)
        vectors = np.reshape([vector[self.live] for vector, _ in look.constraints], (-1, self.live.sum()))
        nulled, count = np.zeros_like(state.nulled), min(len(vectors), self.live.sum() - 1)
        nulled[:count, self.live] = np.linalg.qr(vectors.T)[0].T[:count]
        if not np.array_equal(nulled, state.nulled):
            background.forget(state.background.floor)
        state.nulled[:], state.progress.gamma, state.progress.nulls = nulled, look.gamma, count

    def freeze(self, is_frozen: bool) -> None:
        self.is_frozen = self._state.progress.is_frozen = is_frozen

    def use(self, live: Array) -> None:
        state, self.live[:], self._starts = self._state, live, self._starts + 1
        background.forget(state.background.floor)
        state.weights[:], state.progress.frames = 0, 0
        state.weights[:, live.argmax()] = 1
        state.w[:] = np.conj(self.look.gamma) * self.listening.first_steering(live)
        self.steer(self.look)

    def restart(self) -> None:
        self._first_run = self._state.progress.run
        self.use(np.ones_like(self.live))

    def reset(self) -> None:
        self._state = loop.State.of_size(len(self.look.steering))
        self.live, self._shared = self._state.live, shared(self._state)
        self.freeze(self.is_frozen)
        self.restart()

    def run(self, x: Array, *rows: Array) -> int:
        loop.run(self._shared, x, rows[0])
        return len(rows[0])
