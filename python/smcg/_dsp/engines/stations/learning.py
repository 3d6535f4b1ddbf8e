"""From each step's cells to its weights: when the noise is estimated, and from which steps."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...._support.types import Array
from . import weights
from .noise import Estimator, Precision, for_each_tile
from .reference import Reference

_MEMORY, _BATCHES = 0.8, 4  # seconds for which a noise must last; estimates in that time, at most
_RISEN = 0.25  # of the cells, which have one more source than of late


class Learner:
    rule = weights.Rule()

    def __init__(self, live: Array, cells: int, widest: float | None, step_seconds: float) -> None:
        """A station is at most `widest` cells wide."""
        self._estimator, self._reference = Estimator(live, cells, widest), Reference(live, cells)
        self.whitening, self._passing = (for_each_tile(cells, len(live), len(live)) for _ in range(2))  # whitenings
        self._live, self._has_direction = int(live.sum()), False
        self._period, self._since_batch = max(round(_MEMORY / _BATCHES / step_seconds), 2), 0  # steps
        self._recent: deque[Precision] = deque(maxlen=round(_MEMORY / step_seconds / self._period))
        self._sources: deque[int] = deque(maxlen=round(_MEMORY / step_seconds) + self._period)
        self._powers = [np.zeros((1, cells + 2 * weights.APART), np.float32) for _ in range(2)]
        self.batches = self.updates = 0

    @property
    def floor(self) -> float:
        """The amplitude of the noise in the reference."""
        precisions = (abs(self.whitening[self._reference.antenna]) ** 2).sum(axis=0)
        return float(precisions.max()) ** -0.5 if self.batches else 0.0

    def step(self, out: Array, cells: Array) -> bool:
        """Returns whether it has filled `out`. In silence it learns nothing."""
        self._since_batch, now = self._since_batch + 1, None
        with np.errstate(all="ignore"):
            if self._since_batch >= min(self.batches, self._period):  # sooner at first
                self._since_batch = 0
                if now := self._estimator.measure(cells):
                    self._estimate(now, cells)
            if not self.batches:
                return False
            self._sources.append(sources := self._solve(out, cells, self.whitening, self._has_direction))
            self.updates += sources
            # A crash or a new noise is all over the band. Stations get weights against it, at the gain that they had.
            if self._estimator.may_null and sources > min(self._sources) + _RISEN * cells.shape[2]:
                now = now or self._estimator.measure(cells)
                if now and self._estimator.estimate(self._passing, [now], self._reference.antenna):
                    self._solve(out, cells, self._passing, True)
        return True

    def _estimate(self, now: Precision, cells: Array) -> None:
        estimator, reference = self._estimator, self._reference
        if self.batches:
            reference.choose_antenna(cells, estimator.near)
        self._recent.append(now)
        self._has_direction = estimator.estimate(self.whitening, self._recent, reference.antenna)
        reference.follow(self.whitening, estimator.reach)
        self.batches += 1

    def _solve(self, out: Array, cells: Array, whitening: Array, has_direction: bool) -> int:
        self._powers.reverse()
        reference = self._reference.weights, self._reference.idle_gain
        given = weights.Given(cells, whitening, has_direction, self._live, *reference, self._powers[1])
        return weights.solve(out, self._powers[0], given, self.rule)
