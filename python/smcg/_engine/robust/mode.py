"""The default mode: runs the sample loop, and reviews the scene whenever the loop asks."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._compute.jit import shared
from ..._compute.threads import one_blas_thread
from ..._separation import Separation, separate, spread_of
from ..._support.types import Array
from .. import fixed
from ..constraints import Look
from ..settings import RobustSettings
from . import bound, cg, following, loop, review, screening, watch
from .choice import Choice, nearest
from .following import Follower
from .store import Store

_FEWEST_SAMPLES = 32  # for the first review; and four for each channel
_UNRELATED_GAINS = 1e-6  # with no calibration to go by, a channel is dead only this much further down


class Robust:
    sources: Separation | None  # as the last review found them
    wanted: int | None  # which of them is listened to
    response: Array  # that one's, on the live channels
    _started: bool
    _follower: Follower

    def __init__(self, look: Look, settings: RobustSettings, listen: str = "angle") -> None:
        """With `listen` other than "angle", the steering vector is the main antenna alone."""
        self.look, self.settings, self.listen = look, settings, listen
        self.live, self.reviews = np.ones(len(look.steering), bool), 0
        self._told, self._following = look.steering, False
        self.reset()

    @property
    def follow(self) -> bool:
        return self._following

    @follow.setter
    def follow(self, follow: bool) -> None:
        if follow != self._following:
            self._following, self._follower, self._told = follow, Follower(), self.look.steering
            if self.sources is not None:
                self._plan_review(0, 0)

    @property
    def weights(self) -> Array:
        return self._steps.solver.w

    @property
    def updates(self) -> int:
        return self._steps.solver.s.updates

    @property
    def bound(self) -> float:
        return math.sqrt(self._steps.bound.level)

    @property
    def age(self) -> int:
        """Samples since adaptation last started."""
        return self._schedule.age

    @property
    def reviewed_at(self) -> int:
        return self._schedule.reviewed_at

    @property
    def changed_at(self) -> int:
        return self._schedule.changed_at

    def reset(self) -> None:
        self.look, self.live[:] = dataclasses.replace(self.look, steering=self._told), True
        self._restart(updates=0)

    def configure(self, settings: RobustSettings) -> None:
        before, self.settings, limit = self.settings, settings, self._steps.bound
        limit.set_rate, limit.fixed = settings.update_rate or 0.0, settings.threshold_db is not None
        if settings.threshold_db is not None:
            limit.level = 10 ** (settings.threshold_db / 10)
        elif self.sources is None:
            limit.level = 0.0
        if settings != before:
            limit.next_tick = self._steps.watch.schedule.age
            if (settings.trust, settings.memory) != (before.trust, before.memory):
                self.steer(self.look)
            elif self.sources is not None:
                self._set_bound(self.sources.output_powers(self.weights[self.live]))

    def steer(self, look: Look) -> None:
        if not np.array_equal(look.steering, self.look.steering):
            self._told, self._follower = look.steering, Follower()
        self._point(look)
        if self.sources is None:
            self.weights[:] = look.scaled(self._aim.allowed @ (self._aim.allowed.conj().T @ look.steering))
        else:
            with self._linear_algebra():
                self._adopt(self.sources)

    def _point(self, look: Look) -> None:
        self.look = look
        if not look.steering[self.live].any():
            self.live[:] = True
            self._restart(self.updates)
        self._aim, solver = look.on(self.live), self._steps.solver
        solver.s.gamma, solver.a[:] = look.gamma, look.steering

    def run(self, x: Array, y: Array) -> int:
        """Until y is full, or a review is over. Returns how many samples that was."""
        i = 0
        if not self._started:  # silence teaches nothing, so time begins at the first sample above the bound
            i = fixed.run(x, self.live, self.weights, y, i, self._steps.bound.level)
            self._started = i < len(y)
        i, interrupted = loop.run(self._shared, x, y, i)
        if interrupted and self._steps.channels.roll.changed:
            self._restart(self.updates)
        elif interrupted:
            with self._linear_algebra():
                self._review()
        return int(i)

    @contextlib.contextmanager
    def _linear_algebra(self) -> Iterator[None]:
        """A stream that swings over hundreds of dB can leave a covariance without a valid digit: restart then."""
        try:
            with np.errstate(all="ignore"), one_blas_thread():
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
        self.sources, self.wanted, self._started, self._follower = None, None, False, Follower()
        self.reviews += 1
        channels.roll.leniency = 1.0 if self.listen == "angle" else _UNRELATED_GAINS
        self._steps.solver.s.updates = self._reviewed_updates = updates
        self._schedule.review_at = max(_FEWEST_SAMPLES, 4 * m)
        self.configure(self.settings)
        self.steer(self.look)

    def _review(self) -> None:
        solver = self._steps.solver
        oldest = self.age - following.MEMORY if self._following else 0, self.updates - self.settings.memory
        wanted = solver.h * math.sqrt(solver.s.output_power)
        # With a fixed bound, the weights stay as they are until a sample passes it.
        held = self.sources is not None and self._steps.bound.fixed and self.updates == self._reviewed_updates
        evidence = None if held else self._store.evidence(self.live, self.age, oldest, wanted)
        if evidence is not None:
            sources = self.sources = separate(evidence, self.sources, balance=self.listen != "angle")
            self._reviewed_updates = self.updates
            self._plan_review(len(evidence.snippets), sources.steps)
            watch.expect(self._steps.watch, sources, self._aim.channels)
            self._adopt(sources)
        elif self.sources is not None:
            self._plan_review(0, 0)
        else:
            self._restart(self.updates)

    def _plan_review(self, snippets: int, steps: int) -> None:
        watch.plan_review(self._schedule, snippets, steps, self._following)
        self._store.pace(self.age, self._schedule.review_at)

    def _choose(self, sources: Separation) -> Choice:
        steering, w, trust = self.look.steering[self.live], self.weights[self.live], self.settings.trust
        if self.listen == "strongest":
            choice = following.strongest(sources, w)
        elif self._following:
            choice = self._follower.choose(steering, sources, trust)
        else:
            return nearest(steering, sources, 1.0 if self.listen == "main" else trust)
        moved = self.look.steering.copy()
        moved[self.live] = following.continued(steering, choice.response, w, self.look.gamma)
        if not np.isfinite(moved).all():
            raise np.linalg.LinAlgError("the source has no response")
        self._point(dataclasses.replace(self.look, steering=moved))
        return choice

    def _adopt(self, sources: Separation) -> None:
        choice = self._choose(sources)
        self.wanted, self.response, self.reviews = choice.source, choice.response, self.reviews + 1
        w = self.look.scaled(review.best_weights(sources, self._aim, choice.w, self.settings.trust))
        powers = sources.output_powers(w[self.live])
        self._set_bound(powers)
        signal = powers.mean() / np.linalg.norm(w[self.live] * sources.levels) ** 2
        needed = review.updates_needed(sources.powers, signal, sources.heard < len(sources.powers), spread_of(powers))
        live, level = self._aim.channels, np.array(self._steps.bound.level)
        problem = review.Problem(live @ sources.responses, live @ sources.levels, self._aim.allowed, w, level, needed)
        review.pose(self._steps.solver, problem, self.settings.memory)

    def _set_bound(self, output_powers: Array) -> None:
        bound.start_from(self._steps.bound, output_powers, watch.calm(self._schedule))
