"""The engine for every station. It passes frames through the filter bank, and after each step finds new weights."""

from __future__ import annotations

import functools

import numpy as np

from ..._compute.memory import spaced_rows
from ..._compute.primitives import streams
from ..._compute.threads import one_blas_thread
from ..._support.types import Array
from ..account import Account
from ..constraints import Look
from ..engine import Engine
from ..listening.ways import EveryStation
from ..settings import RobustSettings, require_defaults
from . import weights
from .background import Background
from .cells import FRAMES, Cells
from .filterbank import FilterBank
from .plan import Plan

_CACHED = 2**14  # samples in a batch of frames: enough to hide Python, and few enough to stay in the cache
_SPIKE, _PATIENCE = 8, 0.5  # cells, which a radio's DC spike can fill; seconds
_PROGRESS = (np.arange(FRAMES, dtype=np.float32) + 0.5) / FRAMES


class Stations(Engine):
    _listening, rule = EveryStation(), weights.Rule()

    def __init__(self, look: Look, settings: RobustSettings, plan: Plan) -> None:
        self._look, self.plan, self._version = look, plan, 0
        self.configure(settings)
        self._batch = max(n for n in range(1, FRAMES + 1) if n == 1 or (FRAMES % n == 0 and n * plan.bins <= _CACHED))
        self.reset()
        self.delay = (2 * FRAMES + 1) * self._bank.hop

    @property
    def version(self) -> int:
        return self._version

    @property
    def updates(self) -> int:
        return self._updates

    @property
    def weights(self) -> Array:
        """(channel, cell), in the order of an FFT."""
        return np.conj(self.look.gamma) * np.fft.ifftshift(self._w, axes=1).astype(complex)

    @property
    def bound(self) -> float:
        return abs(self.look.gamma) * float(self.background.noise.floor.max())

    def account(self) -> Account:
        return super().account()._replace(too_wide=self.background.nulled_share if self._is_too_wide else 0.0)

    def configure(self, settings: RobustSettings) -> None:
        require_defaults(settings, "every station, where each cell sets its own bound and memory")
        self.settings = settings

    def steer(self, look: Look) -> None:
        """Only its gain counts."""
        self._look = look

    def use(self, live: Array) -> None:
        cells, plan, self.live = self._w.shape[1], self.plan, live.copy()
        self.background = Background(self.live, cells, plan.width_in_bins * cells / plan.bins, self._step_seconds)
        self._w[~live] = self._old_w[~live] = 0
        self._w[live.argmax()] += ~self._w.any(axis=0)
        self._unheard, self._is_too_wide, self._version = 0.0, False, self._version + 1  # the first is in seconds

    def restart(self) -> None:
        self._cells.forget()
        self._updates = self.steps = 0
        self.use(np.ones(len(self._w), bool))

    def reset(self) -> None:
        m, bins = len(self.look.steering), self.plan.bins
        self._bank, self._cells = FilterBank(m, bins, self._batch), Cells(m, bins)
        # A cell is two steps long, and its weights are for the moment between them. So each frame waits two steps.
        self._waiting = spaced_rows(2 * FRAMES, m, bins)
        self._step_seconds = FRAMES * self._bank.hop / self.plan.sample_rate
        self._old_w, self._w = (spaced_rows(m, self._cells.covariances.shape[2]) for _ in range(2))
        self._frame = self._filled = 0  # the place in `_waiting`, and the samples that the batch there has
        self._since_frozen = (FRAMES + 1) * self._bank.hop
        self.restart()

    def run(self, x: Array, *rows: Array) -> int:
        """As far as the end of a batch."""
        (y,) = rows
        output = self._bank.output[self._filled :]
        n = min(len(y), len(output))
        self._bank.take(x, n, self._filled)
        y[:n] = output[:n]
        self._filled += n
        self._since_frozen = 0 if self.is_frozen and n else self._since_frozen + n
        if n == len(output):
            self._filled = 0
            self._next_batch()
        return n

    def _next_batch(self) -> None:
        self._bank.analyse(self._waiting[self._frame : self._frame + self._batch])
        self._frame += self._batch
        if self._frame % FRAMES == 0:
            self._step(self._waiting[self._frame - FRAMES : self._frame])
            self._frame %= len(self._waiting)
        oldest = self._waiting[self._frame : self._frame + self._batch]
        self._bank.synthesise(oldest, self._old_w, self._w, _PROGRESS[self._frame % FRAMES :])
        if self.look.gamma != 1:
            self._bank.output *= np.complex64(self.look.gamma)

    def _step(self, spectra: Array) -> None:
        cells, background = self._cells.covariances, self.background
        is_learning = self._since_frozen >= (FRAMES + 1) * self._bank.hop
        if is_learning:
            self._cells.add(spectra)
            self.steps += 1
            with one_blas_thread(), np.errstate(all="ignore"):
                background.follow(cells)
        self._old_w, self._w = self._w, self._old_w
        if is_learning and background.reviews:
            chance = self.rule.chance(int(self.live.sum()))
            updates, heard = weights.update(self._w, self._old_w, cells, background.noise, chance, self.rule)
            self._updates += updates
            self._note(heard)
        else:
            self._w[:] = self._old_w

    def _note(self, heard: int) -> None:
        """A band where so few cells hold a station may have one that is too wide."""
        self._unheard = self._unheard + self._step_seconds if heard <= _SPIKE else 0.0
        is_too_wide = self._unheard > _PATIENCE and self.background.nulled_share > 0
        self._version, self._is_too_wide = self._version + (is_too_wide != self._is_too_wide), is_too_wide


@functools.cache
def compile_loops() -> None:
    """Run each loop once, so that none is compiled in the middle of a stream."""
    engine = Stations(Look.checked([1, 0], 1, (), None), RobustSettings(), Plan.checked(8000, None))
    x = np.random.default_rng(0).normal(size=(2, 2 * engine.delay)).astype(np.float32).view(np.complex64)
    with np.errstate(all="ignore"):
        for _ in range(4):  # steps; the first ones only review
            engine.run(streams(x), np.empty(engine.delay, np.complex64))
