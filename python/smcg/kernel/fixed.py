"""The sample loop while adaptation is frozen."""

from __future__ import annotations

import math

from .._types import Array
from .jit import entry_point
from .primitives import combine_until


@entry_point
def run(x: Array, live: Array, w: Array, y: Array) -> None:
    combine_until(x, live, w, y, 0, len(y), math.inf)
