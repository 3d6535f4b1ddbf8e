"""Arrays at chosen addresses."""

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np

from .._support.types import Array

SAMPLE_BYTES, CACHE_LINE = 8, 64
_Buffer: Any = ctypes.c_char * (2**31 - 1)  # one type for all lengths, since ctypes is slow to make types


def samples_at(address: int, n: int) -> Array:
    """The n complex64 samples at `address`, not copied."""
    return np.frombuffer(_Buffer.from_address(address), np.complex64, n)


def aligned_samples(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector of them lies across two."""
    spare = np.zeros(CACHE_LINE + SAMPLE_BYTES * math.prod(shape), np.uint8)
    return spare[-spare.ctypes.data % CACHE_LINE :][: len(spare) - CACHE_LINE].view(np.complex64).reshape(shape)
