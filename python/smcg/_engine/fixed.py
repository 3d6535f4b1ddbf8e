"""The sample loop while adaptation is frozen."""

from __future__ import annotations

import math

from .._compute.jit import entry_point
from .._compute.primitives import combine_until
from .._support.types import Array


@entry_point
def run(x: Array, live: Array, w: Array, y: Array) -> None:
    combine_until(x, live, w, y, 0, len(y), math.inf)
