"""What a Beamformer and a Separator share: the way from the samples, through the screening, to an engine."""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from ._compute.copying import Copyable
from ._compute.jit import COMPILED, mention_slow_path
from ._compute.primitives import after, streams
from ._dsp.engines.engine import Engine
from ._dsp.engines.screening import Screening
from ._support import checks
from ._support.types import Array
from .scene import Scene


class Stream(Copyable):
    _engine: Engine
    _outputs = 1

    def _start(self, engine: Engine, is_screened: bool = True) -> None:
        """The loops run once on nothing, so that none is compiled in the middle of a stream."""
        m, self._engine = len(engine.live), engine
        self._screening = Screening(m, engine.listening.is_aimed) if is_screened else None
        self._scene: Scene | None = None
        mention_slow_path()
        for is_frozen in (True, False):
            engine.freeze(is_frozen)
            self._process_some(streams(np.empty((m, 0), np.complex64)), *np.empty((self._outputs, 0), np.complex64))

    def _process(self, x: ArrayLike) -> Array:
        x = checks.samples("x", x, len(self._engine.live))
        if x.dtype != np.complex64 or x.strides[1] != x.itemsize:
            with np.errstate(over="ignore"):
                x = np.ascontiguousarray(x, np.complex64)
        y, rows, done = np.empty((self._outputs, x.shape[1]), np.complex64), streams(x), 0
        while done < x.shape[1]:
            done += self._process_some(after(rows, done), *y[:, done:])
        return y

    def _process_some(self, x: Array, *rows: Array) -> int:
        """Without checks or copies, until the rows are full or a batch is over; returns how far. x is streams()'."""
        engine, screening = self._engine, self._screening
        with contextlib.nullcontext() if COMPILED else np.errstate(all="ignore"):
            if screening is None or engine.is_frozen:
                return engine.run(x, *rows)
            n = screening.screen(x, len(rows[0]))
            done = engine.run(x, *(rows if n == len(rows[0]) else [y[:n] for y in rows]))
            if screening.advance(done):
                engine.use(screening.live)
            return done

    def freeze(self) -> None:
        """Hold the weights: samples are combined but not learned from."""
        if not self.frozen:
            self._engine.freeze(True)

    def resume(self) -> None:
        """Adapt again after freeze()."""
        if self.frozen:
            self._engine.freeze(False)

    def reset(self) -> None:
        """Forget the stream. The steering that was last given, the constraints, settings and freezing stay."""
        self.restart()
        self._engine.reset()

    def restart(self) -> None:
        """reset() for a stream that goes on: the last `delay` samples, which are on their way out, are kept."""
        if self._screening:
            self._screening.reset()
        self._engine.restart()

    @property
    def scene(self) -> Scene:
        """What it knows of the sources, and whether they move."""
        if self._scene is None or self._scene.version != self._engine.version:
            self._scene = Scene(self._engine.report())
        return self._scene

    @property
    def delay(self) -> int:
        """The samples by which the output is late: none, but with stations(), bursts() or subbands."""
        return self._engine.delay

    @property
    def dead_channels(self) -> tuple[int, ...]:
        """The channels, counted from 0, that are left out because they are silent or copy another."""
        return tuple(k for k, live in enumerate(self._engine.live.tolist()) if not live)

    @property
    def frozen(self) -> bool:
        """Whether freeze() holds the weights."""
        return self._engine.is_frozen
