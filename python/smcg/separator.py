"""The streaming separator: each transmitter on an output of its own."""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from ._compute.copying import Copyable
from ._compute.jit import COMPILED, mention_slow_path
from ._compute.primitives import after, streams
from ._engine.separating.mode import Separating
from ._engine.settings import RobustSettings
from ._support import checks
from ._support.types import Array
from .geometry import Geometry
from .scene import Scene
from .sources import Source

__all__ = ["Separator"]


class Separator(Copyable):
    """Gives each transmitter an output, with the others nulled. It needs no calibration, and has no delay.

    A transmitter keeps its output while it moves, fades or pauses. A spare output is silent. With more transmitters
    than outputs the strongest are served, and the one that has been silent longest gives way.

    Args:
        num_elements: 2 to 64 channels.
        outputs: 1 to `num_elements`.
        geometry: gives the sources their angles, and is needed for nothing else.

    Use an object from one thread at a time.
    """

    def __init__(self, num_elements: int, outputs: int, *, geometry: Geometry | None = None) -> None:
        m = checks.element_count(num_elements)
        if geometry is not None and not isinstance(geometry, Geometry):
            raise TypeError(f"geometry must be a smcg.Geometry or None, not {geometry!r}")
        if geometry is not None and geometry.num_elements != m:
            raise ValueError(f"geometry has {geometry.num_elements} elements, but num_elements is {m}")
        self._engine = Separating(m, checks.integer("outputs", outputs, 1, m), RobustSettings())
        self._geometry, self._frozen = geometry, False
        self._scene: Scene | None = None
        mention_slow_path()
        self._process_some(streams(np.empty((m, 0), np.complex64)), [np.empty(0, np.complex64)])  # compiles it

    def process(self, x: ArrayLike) -> Array:
        """(m, n) complex samples in, (outputs, n) complex64 out, identical however the stream is cut into calls.

        A transmitter comes out as strong as an average antenna hears it. Where an output is not finite it is 0.
        """
        x = checks.samples("x", x, len(self._engine.live))
        if x.dtype != np.complex64 or x.strides[1] != x.itemsize:
            with np.errstate(over="ignore"):
                x = np.ascontiguousarray(x, np.complex64)
        y, rows, done = np.empty((len(self._engine.filters), x.shape[1]), np.complex64), streams(x), 0
        while done < x.shape[1]:
            done += self._process_some(after(rows, done), [row[done:] for row in y])
        return y

    def _process_some(self, x: Array, rows: list[Array]) -> int:
        with contextlib.nullcontext() if COMPILED else np.errstate(all="ignore"):
            return self._engine.separate(x, rows)

    @property
    def scene(self) -> Scene:
        """All that it hears, whether on an output or not."""
        if self._scene is None or self._scene.version != self._engine.version:
            self._scene = Scene(self._engine.account())
        return self._scene

    @property
    def sources(self) -> list[Source | None]:
        """Who is on each output; None for a spare one. One that has paused has a `duty` of 0."""
        return self.scene.outputs(self._geometry)

    @property
    def weights(self) -> Array:
        """A copy: (outputs, m), with a row w for each output y = w^H r."""
        return self._engine.filters.copy()

    @property
    def dead_channels(self) -> tuple[int, ...]:
        """The channels, counted from 0, that are left out because they have fallen silent."""
        return tuple(np.flatnonzero(~self._engine.live).tolist())

    @property
    def frozen(self) -> bool:
        return self._frozen

    def freeze(self) -> None:
        """Hold the weights: samples are combined but not learned from."""
        self._frozen = True
        self._engine.hold(True)

    def resume(self) -> None:
        self._frozen = False
        self._engine.hold(False)

    def reset(self) -> None:
        """Forget the stream, and who was on which output."""
        self._engine.reset()

    restart, delay = reset, 0  # as a Beamformer has them
