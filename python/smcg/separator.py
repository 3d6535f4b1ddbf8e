"""The streaming separator: each transmitter on an output of its own."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._dsp.engines.constraints import Look
from ._dsp.engines.narrowband.engine import Narrowband
from ._dsp.engines.selection.all_sources import Everyone
from ._dsp.engines.settings import RobustSettings
from ._stream import Stream
from ._support import checks
from ._support.types import Array
from .geometry import Geometry
from .sources import Source

__all__ = ["Separator"]


class Separator(Stream):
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
        self._outputs, self._geometry = checks.integer("outputs", outputs, 1, m), geometry
        self._start(Narrowband(Look.checked(np.eye(m)[0], 1, (), None), RobustSettings(), Everyone(outputs)))

    def process(self, x: ArrayLike) -> Array:
        """(m, n) complex samples in, (outputs, n) complex64 out, identical however the stream is cut into calls.

        A transmitter comes out as strong as an average antenna hears it. Where an output is not finite it is 0.
        """
        return self._process(x)

    @property
    def sources(self) -> list[Source | None]:
        """Who is on each output; None for a spare one. One that has paused has a `duty` of 0."""
        return self.scene.outputs(self._geometry)

    @property
    def weights(self) -> Array:
        """A copy: (outputs, m), with a row w for each output y = w^H r."""
        return self._engine.weights.T.copy()
