"""Inner products. OpenBLAS 0.3.21 reads past the end of a complex vector that is strided, which can crash."""

from __future__ import annotations

from typing import Any

import numpy as np

from .types import Array


def vdot(a: Array, b: Array) -> Any:
    """a^H b, over all entries."""
    return np.vdot(a.ravel(), b.ravel())  # noqa: TID251  (ravel gives contiguous vectors)
