"""The default mode: runs the sample loop, and reviews its state whenever the loop asks."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ..._support.types import Array
from ..constraints import Look
from ..settings import RobustSettings
from . import bound, loop
from .review import Design, Observed, design, has_vanished, noise_gain
from .state import Scalars, Vectors

_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 8, 4096  # updates between reviews
_SAMPLES_PER_REVIEW, _REVIEWS_IN_HAND = 8192, 40  # the budget of a scene that never holds still
_FRESH_SAMPLES = 12_000  # the least that the present scene is judged from, so shorter gaps in a source are bridged
_STALE_COST = 10 ** (0.3 / 10)  # in white-noise gain; old data that costs more is dropped
# The automatic update rate: with the memory full, while it fills, after a surprise, and after dropping old data.
_STEADY_RATE, _FILLING_RATE, _SURPRISED_RATE, _EMPTIED_RATE = 0.001, 0.008, 0.015, 0.1


class Robust:
    def __init__(self, look: Look, settings: RobustSettings) -> None:
        self.look, self.settings = look, settings
        self._u = Vectors.zeros(len(look.steering))
        self.weights, self.live = self._u.w, self._u.live
        self.reset()

    @property
    def updates(self) -> int:
        return self._earlier_updates + self._s.updates

    @property
    def bound(self) -> float:
        return math.sqrt(self._s.bound)

    def reset(self) -> None:
        self.live[:] = True
        self._restart(earlier_updates=0)

    def configure(self, settings: RobustSettings) -> None:
        s, before, self.settings = self._s, self.settings, settings
        s.memory = settings.memory
        self._set_rate()
        s.fixed_bound = 0.0 if settings.threshold_db is None else 10 ** (settings.threshold_db / 10)
        if s.fixed_bound or before.threshold_db is not None:
            s.bound = s.fixed_bound or (s.level if self._reviewed else 0.0)
        if settings.trust != before.trust:
            self.steer(self.look)

    def steer(self, look: Look) -> None:
        s, u = self._s, self._u
        if not look.steering[self.live].any():
            self.live[:] = True
        self.look, self._aim = look, look.on(self.live)
        s.gamma, u.a[:] = look.gamma, look.steering
        if self._reviewed:
            with self._restart_on_breakdown():
                observed = self._observed()
                self._adopt(observed, design(observed, self._aim, self.settings.trust))
                self._schedule(_SHORTEST_INTERVAL)
        else:
            u.w[:] = look.scaled(self._aim.allowed @ (self._aim.allowed.conj().T @ look.steering))

    def run(self, x: Array, y: Array) -> None:
        i = 0
        while True:
            i = loop.run(self._s.shared, self._u, x, y, i)
            if self._s.channels_changed:
                self._restart(self.updates)
            elif self._s.review_due:
                with self._restart_on_breakdown():
                    self._review()
            else:
                return

    @property
    def _reviewed(self) -> bool:
        return self._s.norm_limit > 0

    @contextlib.contextmanager
    def _restart_on_breakdown(self) -> Iterator[None]:
        """A stream that swings over hundreds of dB can leave R without a valid digit."""
        try:
            with np.errstate(all="ignore"):
                yield
        except np.linalg.LinAlgError:
            self._restart(self.updates)

    def _restart(self, earlier_updates: int) -> None:
        self._earlier_updates = earlier_updates
        self._s, u = Scalars(), self._u
        u.R[:] = u.heard[:] = 0
        self._old = np.zeros_like(u.R)  # R at the last mark
        self._mark_updates = self._mark_age = self._interval = 0
        self._lead = 0  # of the updates over the clock's ticks, at the last review
        self._s.review_regardless = 8 + 2 * len(u.w)
        self._s.earliest_review_age = -_REVIEWS_IN_HAND * _SAMPLES_PER_REVIEW
        self.configure(self.settings)
        self.steer(self.look)

    def _set_rate(self) -> None:
        s = self._s
        s.update_rate = self.settings.update_rate or (_FILLING_RATE if s.count < s.memory else _STEADY_RATE)
        s.next_tick = min(s.next_tick, s.age + 2 / s.update_rate)

    def _hurry(self, rate: float) -> None:
        """Raise the automatic update rate to `rate`, from where it falls back by itself."""
        if self.settings.update_rate is None:
            self._s.eager_since = max(self._s.eager_since, self._s.age - round(bound.EAGER_UPDATES / rate))

    def _undo_burst(self) -> None:
        """A burst of updates lifts the bound, and would leave a new jammer half nulled and out of its reach."""
        s = self._s
        if not s.fixed_bound:
            s.bound /= bound.STEP ** min(max(s.updates - s.ticks - self._lead, 0), _SHORTEST_INTERVAL)

    def _observed(self) -> Observed:
        s, u = self._s, self._u
        selection = max(1.0, s.selected_power / s.overall_power) if s.overall_power > 0 else 1.0
        R = u.R - s.loading * np.eye(len(u.R))
        return Observed(R, s.count, u.w.astype(complex), min(selection, 100.0), u.probed[: s.ticks])

    def _review(self) -> None:
        s, observed = self._s, self._observed()
        plan = design(observed, self._aim, self.settings.trust)
        if s.updates - self._mark_updates >= 64 + 2 * len(observed.R) and s.age - self._mark_age >= _FRESH_SAMPLES:
            observed, plan = self._without_stale_data(observed, plan)
            self._old, s.old_share = observed.R.copy(), 1.0
            self._mark_updates, self._mark_age = s.updates, s.age
        self._adopt(observed, plan)
        self._set_rate()
        if s.surprised:
            self._hurry(_SURPRISED_RATE)
            self._undo_burst()
        self._lead = s.updates - s.ticks
        while_filling = int(s.count) // 2 if s.count < s.memory else _LONGEST_INTERVAL
        self._schedule(0 if s.surprised else min(2 * self._interval, while_filling))

    def _without_stale_data(self, observed: Observed, plan: Design) -> tuple[Observed, Design]:
        """Drop what came before the last mark, if nulling it spoils the weights for what has come since."""
        s = self._s
        if not 0 < s.old_share < 0.999:
            return observed, plan
        fresh = observed._replace(
            R=(observed.R - s.old_share * self._old) / (1 - s.old_share),
            snapshots=min(s.updates - self._mark_updates, s.count),
        )
        if not has_vanished(observed.R, fresh.R, plan):
            return observed, plan
        rival = design(fresh, self._aim, self.settings.trust)
        if noise_gain(plan.v, rival.h) > _STALE_COST * noise_gain(rival.v, rival.h):
            self._hurry(_EMPTIED_RATE)
            return fresh, rival
        return observed, plan

    def _adopt(self, observed: Observed, plan: Design) -> None:
        s, u, w = self._s, self._u, self.look.scaled(plan.v)
        R = observed.R + plan.loading * np.eye(len(w))
        scale = np.vdot(w, R @ w).real  # an update adds 1 to this, so the past must stand at 1 too
        if not 0 < scale < math.inf:
            raise np.linalg.LinAlgError("R is not positive definite")
        # The probes show how the new weights change the output level: move the bound with it.
        after, before = (np.linalg.norm(observed.probes @ weights.conj()) ** 2 for weights in (w, observed.w))
        change = after / before if after > 0 and before > 0 else 1.0
        s.level *= change
        moved = s.bound * change if self._reviewed else s.level
        s.bound = s.fixed_bound or min(max(moved, bound.LOWEST), bound.HIGHEST)
        s.loading, s.count = plan.loading / scale, observed.snapshots
        self._old /= scale
        u.R[:], u.P[:], u.v[:] = R / scale, plan.P * scale, plan.v * scale
        u.h[:], u.g[:], u.w[:] = plan.h, 0, w
        s.norm_limit = 2 * float(np.vdot(w, w).real)

    def _schedule(self, interval: int) -> None:
        s = self._s
        self._interval = min(max(interval, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)
        s.review_if_surprised = s.updates + _SHORTEST_INTERVAL
        s.review_regardless = s.updates + self._interval
        if s.review_due:
            saved_up = s.age - _REVIEWS_IN_HAND * _SAMPLES_PER_REVIEW
            s.earliest_review_age = max(s.earliest_review_age, saved_up) + _SAMPLES_PER_REVIEW
        s.surprised, s.review_due, s.novelty = False, False, 0.0
