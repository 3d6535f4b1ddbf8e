"""Passes frames through the filter bank, and after each step finds new weights for each cell."""

from __future__ import annotations

import numpy as np

from ...._support.types import Array
from ..constraints import Look
from ..engine import Engine
from .cells import FRAMES, Cells
from .filterbank import FilterBank, delay_of
from .gain import median_gain_db
from .learning import Learner
from .plan import Plan


class Cellwise(Engine):
    def __init__(self, look: Look, plan: Plan) -> None:
        m, self._look, self.delay = len(look.steering), look, delay_of(plan.bins)
        self._cells = Cells(m, plan.bins)
        self._bank = FilterBank(m, plan.bins, self._cells.count)
        self._widest = plan.widest and plan.widest / plan.sample_rate * self._cells.count
        self._step_seconds = FRAMES * self._bank.hop / plan.sample_rate
        self._since_frozen = (FRAMES + 1) * self._bank.hop
        self.use(np.ones(m, bool))

    @property
    def updates(self) -> int:
        return self._learner.updates

    @property
    def weights(self) -> Array:
        return np.conj(self.look.gamma) * np.fft.ifftshift(self._bank.weights[1], axes=1).astype(complex)

    @property
    def bound(self) -> float:
        return abs(self.look.gamma) * self._learner.floor

    def gain_db(self, low: float, high: float) -> float | None:
        """Over the first antenna, of the stations between two frequencies in cycles a sample."""
        first, last = (round((edge + 0.5) * self._cells.count) for edge in (low, high))
        cells = np.arange(max(first - 1, 0), min(last + 1, self._cells.count))
        return median_gain_db(self._cells.covariances, self._learner.whitening, self._bank.weights[1], cells)

    def configure(self, settings: object) -> None:
        """It has none."""

    def steer(self, look: Look) -> None:
        """Only its gain counts."""
        self._look = look

    def use(self, live: Array) -> None:
        self.live = live.copy()
        self._learner = Learner(self.live, self._cells.count, self._widest, self._step_seconds)
        for w in self._bank.weights:
            w[~live] = 0
            w[live.argmax()] += ~w.any(axis=0)

    def restart(self) -> None:
        self._cells.forget()
        self.use(np.ones_like(self.live))

    def run(self, x: Array, *rows: Array) -> int:
        """As far as the end of a step."""
        (y,) = rows
        n, spectra = self._bank.run(x, y)
        if self.look.gamma != 1:
            y[:n] *= np.complex64(self.look.gamma)
        self._since_frozen = 0 if self.is_frozen and n else self._since_frozen + n
        if spectra is not None:
            older, newer = self._bank.weights
            if is_learning := self._since_frozen >= (FRAMES + 1) * self._bank.hop:
                self._cells.add(spectra)
            if not (is_learning and self._learner.step(newer, self._cells.covariances)):
                newer[:] = older
        return n
