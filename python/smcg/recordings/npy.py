"""NumPy's .npy, with channels along either axis."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._support.checks import MOST_ELEMENTS
from .._support.types import Array
from .source import PIECE, Source, interleaved, piece_lengths, read_exactly


def open_npy(path: Path, channels: int | None) -> Source:
    shape, fortran_order, dtype, offset = _header(path)
    if dtype.kind != "c":
        what = "real-valued data" if dtype.kind in "fiu" else "no samples"
        raise ValueError(f"{path} holds {what} ({dtype}); save the I/Q samples as a complex array")
    shape = (1, *shape) if len(shape) == 1 else shape
    axes = [axis for axis, size in enumerate(shape) if (size == channels if channels else 0 < size <= MOST_ELEMENTS)]
    if len(shape) != 2 or not axes:
        wanted = channels or f"2 to {MOST_ELEMENTS}"
        raise ValueError(f"{path} has shape {shape}; it needs two axes, one of them with {wanted} channels")
    if len(axes) == 2 and min(shape) > 1 and not channels:
        raise ValueError(f"{path} has shape {shape}, so either axis could be the channels; give --channels")
    axis = min(axes, key=lambda axis: shape[axis])
    m, length = shape[axis], shape[1 - axis]
    if path.stat().st_size - offset != m * length * dtype.itemsize:
        raise ValueError(f"{path} is cut off or was appended to: its size does not fit its shape {shape}")
    read = interleaved if axis != fortran_order else _one_after_another
    return Source([path], m, length, lambda: read(path, offset, dtype, m, length))


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    layout: Any = np.lib.format
    with path.open("rb") as file:
        try:
            read = layout.read_array_header_1_0 if layout.read_magic(file) == (1, 0) else layout.read_array_header_2_0
            shape, fortran_order, dtype = read(file)
        except Exception as error:  # the parser lets the tokenizer's errors through
            raise ValueError(f"{path} is not a .npy file ({error}); save it with numpy.save()") from None
        return shape, fortran_order, dtype, file.tell()


def _one_after_another(path: Path, offset: int, dtype: np.dtype[Any], channels: int, length: int) -> Iterator[Array]:
    with path.open("rb") as file:
        for index, n in enumerate(piece_lengths(length)):
            piece = np.empty((channels, n), dtype)
            for k in range(channels):
                file.seek(offset + (k * length + index * PIECE) * dtype.itemsize)
                piece[k] = np.frombuffer(read_exactly(path, file, n * dtype.itemsize), dtype)
            yield piece
