"""Files that hold a known sequence."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..._support.types import Array

_LARGEST = 2**20  # bytes


def load_pilot(path: Path) -> Array:
    """From NumPy's format, or else raw complex64, as GNU Radio's File Sink writes it."""
    if path.stat().st_size > _LARGEST:
        raise ValueError(f"{path} is over 1 MB; a pilot's file holds the known samples alone")
    try:
        return np.load(path) if path.suffix.lower() == ".npy" else np.frombuffer(path.read_bytes(), np.complex64)
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is no pilot ({error}); save it as .npy or as raw complex64") from None
