"""Arrays at chosen addresses."""

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np

from .._support.types import Array

SAMPLE_BYTES, CACHE_LINE, QUAD = 8, 64, 4
_Buffer: Any = ctypes.c_char * (2**31 - 1)  # one type for all lengths, since ctypes is slow to make types


def samples_at(address: int, n: int) -> Array:
    """The n complex64 samples at `address`, not copied."""
    return np.frombuffer(_Buffer.from_address(address), np.complex64, n)


def aligned_samples(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector of them lies across two."""
    spare = np.full(CACHE_LINE + SAMPLE_BYTES * math.prod(shape), 0, np.uint8)  # zeros() would not ask for huge pages
    return spare[-spare.ctypes.data % CACHE_LINE :][: len(spare) - CACHE_LINE].view(np.complex64).reshape(shape)


def spaced_rows(*shape: int) -> Array:
    """The same with a cache line between the rows, which would compete for the cache if a power of two apart."""
    return aligned_samples(*shape[:-1], shape[-1] + CACHE_LINE // SAMPLE_BYTES)[..., : shape[-1]]


def padded(*shape: int) -> Array:
    """Complex zeros in double precision. Unseen zeros follow each row, up to a multiple of QUAD entries."""
    length = (shape[-1] // QUAD + 1) * QUAD  # never none, or numba would see another type for some sizes
    return aligned_samples(*shape[:-1], 2 * length).view(complex)[..., : shape[-1]]
