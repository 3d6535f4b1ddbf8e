"""The engine for every station. It runs whichever engine suits the frequency, and keeps one delay through retunes."""

from __future__ import annotations

import numpy as np

from ...._compute.jit import load_loops
from ...._compute.primitives import after, streams
from ...._support.types import Array
from ..bursts.engine import Bursts
from ..constraints import Look
from ..engine import Engine
from ..selection.policies import EveryStation
from ..settings import RobustSettings, require_defaults
from .cellwise import Cellwise
from .filterbank import delay_of
from .plan import Plan


class Stations(Engine):
    _listening = EveryStation()

    def __init__(self, look: Look, settings: RobustSettings, plan: Plan) -> None:
        self._look, self.plan, self._version = look, plan, 0
        load_loops(__name__.rpartition(".")[0])
        self.configure(settings)
        self.delay = delay_of(plan.most_bins)
        self.reset()

    @property
    def version(self) -> int:
        return self._version

    @property
    def updates(self) -> int:
        return self.inner.updates

    @property
    def weights(self) -> Array:
        """(channel, cell), in the order of an FFT."""
        return self.inner.weights.reshape(len(self.live), -1)

    @property
    def bound(self) -> float:
        return self.inner.bound

    def gain_db(self, low: float = -0.5, high: float = 0.5) -> float | None:
        """Over the first antenna, of the stations between two frequencies in cycles a sample. None if it cannot say."""
        return self.inner.gain_db(low, high) if isinstance(self.inner, Cellwise) and not self.is_frozen else None

    def configure(self, settings: RobustSettings) -> None:
        require_defaults(settings, "every station, where each cell sets its own bound and memory")
        self.settings = settings

    def steer(self, look: Look) -> None:
        self._look = look
        self.inner.steer(look)

    def freeze(self, is_frozen: bool) -> None:
        self.is_frozen = is_frozen
        self.inner.freeze(is_frozen)

    def use(self, live: Array) -> None:
        self.live, self._version = live.copy(), self._version + 1
        self.inner.use(live)

    def restart(self) -> None:
        self.live, self._version = np.ones_like(self.live), self._version + 1
        self.inner.restart()

    def reset(self) -> None:
        self.live = np.ones(len(self.look.steering), bool)
        self._line, self._at = np.zeros(2 * self.delay, np.complex64), 0  # a ring of what is on its way to the output
        self._left_over = 0  # samples in it, from before a retune
        self._begin()

    def tune(self, plan: Plan) -> None:
        """What is on its way to the output is finished as it was begun."""
        before, self.plan = self.plan, plan
        if (plan.has_bursts, plan.bins, plan.widest) == (before.has_bursts, before.bins, before.widest):
            return
        silence = np.zeros((len(self.live), self.inner.delay), np.complex64)
        rest, done = np.empty(self.inner.delay, np.complex64), 0
        self.inner.freeze(True)
        while done < len(rest):
            done += self.inner.run(after(streams(silence), done), rest[done:])
        self._line[(self._at + np.arange(self.delay - len(rest), self.delay)) % len(self._line)] += rest
        self._left_over = self.delay
        self._begin()

    def _begin(self) -> None:
        plan = self.plan
        has_bursts = plan.has_bursts and Bursts.delay <= self.delay
        self.inner: Engine = Bursts(self.look, self.settings) if has_bursts else Cellwise(self.look, plan)
        self.inner.freeze(self.is_frozen)
        self.use(self.live)

    def run(self, x: Array, *rows: Array) -> int:
        (y,), ahead = rows, self.delay - self.inner.delay
        if not (ahead or self._left_over):
            return self.inner.run(x, y)
        first = (self._at + ahead) % len(self._line)
        n = self.inner.run(x, y[: min(self.delay, len(self._line) - max(first, self._at))])
        due = self._line[self._at : self._at + n]
        self._line[first : first + n] += y[:n]
        y[:n], due[:] = due, 0
        self._at, self._left_over = (self._at + n) % len(self._line), max(self._left_over - n, 0)
        return n
