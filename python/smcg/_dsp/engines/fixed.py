"""The sample loop while nothing is learned."""

from __future__ import annotations

from ..._compute.jit import entry_point
from ..._compute.primitives import combine_until
from ..._support.types import Array


@entry_point
def run(x: Array, live: Array, w: Array, y: Array, start: int, bound: float) -> int:
    """Beamform from `start`; return the first sample with |y|^2 above the bound, or the end."""
    return combine_until(x, live, w, y, start, len(y), bound)
