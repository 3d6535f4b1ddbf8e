"""Arrays over buffers that someone else owns."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from .._support.types import Array

SAMPLE_BYTES = 8
_Buffer: Any = ctypes.c_char * (2**31 - 1)  # one type for all lengths, since ctypes is slow to make types


def samples_at(address: int, n: int) -> Array:
    """The n complex64 samples at `address`, not copied."""
    return np.frombuffer(_Buffer.from_address(address), np.complex64, n)
