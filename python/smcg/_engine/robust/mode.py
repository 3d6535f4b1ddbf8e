"""The default mode: runs the sample loop, and reviews the scene whenever the loop asks."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ..._compute.jit import shared
from ..._separation import Separation, separate
from ..._support.types import Array
from .. import fixed
from ..constraints import Look
from ..settings import RobustSettings
from . import bound, cg, loop, review, screening, watch
from .store import Store

_FEWEST_SAMPLES = 32  # for the first review; and four for each channel


class Robust:
    _started: bool

    def __init__(self, look: Look, settings: RobustSettings) -> None:
        self.look, self.settings = look, settings
        self.live = np.ones(len(look.steering), bool)
        self.reset()

    @property
    def weights(self) -> Array:
        return self._steps.solver.w

    @property
    def updates(self) -> int:
        return self._steps.solver.s.updates

    @property
    def bound(self) -> float:
        return math.sqrt(self._steps.bound.level)

    def reset(self) -> None:
        self.live[:] = True
        self._restart(updates=0)

    def configure(self, settings: RobustSettings) -> None:
        before, self.settings, limit = self.settings, settings, self._steps.bound
        limit.set_rate, limit.fixed = settings.update_rate or 0.0, settings.threshold_db is not None
        if settings.threshold_db is not None:
            limit.level = 10 ** (settings.threshold_db / 10)
        elif self._sources is None:
            limit.level = 0.0
        if settings != before:
            limit.next_tick = self._steps.watch.schedule.age
            if (settings.trust, settings.memory) != (before.trust, before.memory):
                self.steer(self.look)
            elif self._sources is not None:
                self._set_bound(self._sources.output_powers(self.weights[self.live]))

    def steer(self, look: Look) -> None:
        if not look.steering[self.live].any():
            self.look, self.live[:] = look, True
            self._restart(self.updates)
        self.look, self._aim, u = look, look.on(self.live), self._steps.solver
        u.s.gamma, u.a[:] = look.gamma, look.steering
        if self._sources is None:
            u.w[:] = look.scaled(self._aim.allowed @ (self._aim.allowed.conj().T @ look.steering))
        else:
            with self._restart_on_breakdown():
                self._adopt(self._sources)

    def run(self, x: Array, y: Array) -> None:
        i = 0
        while True:
            if not self._started:  # silence teaches nothing, so time begins at the first sample above the bound
                i = fixed.run(x, self.live, self.weights, y, i, self._steps.bound.level)
                self._started = i < len(y)
            i, interrupted = loop.run(self._shared, x, y, i)
            if not interrupted:
                return
            if self._steps.channels.roll.changed:
                self._restart(self.updates)
            else:
                with self._restart_on_breakdown():
                    self._review()

    @contextlib.contextmanager
    def _restart_on_breakdown(self) -> Iterator[None]:
        """A stream that swings over hundreds of dB can leave a covariance without a valid digit."""
        try:
            with np.errstate(all="ignore"):
                yield
        except np.linalg.LinAlgError:
            self._restart(self.updates)

    def _restart(self, updates: int) -> None:
        m = len(self.live)
        self._store, channels = Store(m), screening.Channels(screening.Roll(), self.live, np.zeros(m))
        self._steps = loop.Steps(
            bound.Bound(),
            cg.Solver.of_size(m),
            screening.Spikes(),
            channels,
            watch.Watch.of_size(m),
            self._store.snippets,
            self._store.scattered,
            np.zeros(m, complex),
        )
        self._shared, self._schedule = shared(self._steps), self._steps.watch.schedule
        self._sources: Separation | None = None
        self._started = False
        self._steps.solver.s.updates = self._reviewed_updates = updates
        self._schedule.review_at = max(_FEWEST_SAMPLES, 4 * m)
        self.configure(self.settings)
        self.steer(self.look)

    def _review(self) -> None:
        schedule, solver = self._schedule, self._steps.solver
        oldest_update, wanted = self.updates - self.settings.memory, solver.h * math.sqrt(solver.s.output_power)
        # With a fixed bound, the weights stay as they are until a sample passes it.
        held = self._sources is not None and self._steps.bound.fixed and self.updates == self._reviewed_updates
        evidence = None if held else self._store.evidence(self.live, schedule.age, oldest_update, wanted)
        if evidence is not None:
            sources = self._sources = separate(evidence, self._sources)
            self._reviewed_updates = self.updates
            watch.plan_review(schedule, len(evidence.snippets), sources.steps)
            watch.expect(self._steps.watch, sources, self._aim.channels)
            self._adopt(sources)
        elif self._sources is not None:
            watch.plan_review(schedule, 0, 0)
        else:
            return self._restart(self.updates)
        self._store.pace(schedule.age, schedule.review_at)

    def _adopt(self, sources: Separation) -> None:
        w = self.look.scaled(review.best_weights(sources, self._aim, self.settings.trust))
        powers = sources.output_powers(w[self.live])
        self._set_bound(powers)
        needed = review.updates_needed(sources, w, powers)
        review.pose(self._steps.solver, sources, self._aim, w, self._steps.bound.level, needed, self.settings.memory)

    def _set_bound(self, output_powers: Array) -> None:
        bound.start_from(self._steps.bound, output_powers, watch.calm(self._schedule))
