"""NumPy's .npy, with channels along either axis, and its .npz of such arrays."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import MOST_ELEMENTS
from .archives import archive, in_number_order
from .samples import Layout, SampleType, Stored
from .source import Source


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


def open_npy(stored: Stored, channels: int | None) -> Source:
    path, (shape, fortran_order, dtype, offset) = stored.name, _header(stored)
    if dtype.kind != "c" or dtype.itemsize > 16:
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
    if stored.size - offset != m * length * dtype.itemsize:
        raise ValueError(f"{path} is cut off or was appended to: its size does not fit its shape {shape}")
    layout = Layout(SampleType("f", 4 * dtype.itemsize, dtype.str[0]), m, length, offset, axis != fortran_order)
    return Source([path], m, length, lambda: layout.read(stored))


def open_npz(stored: Stored, channels: int | None, name: str | None) -> list[Source]:
    """The array of that name; or else the one complex array, or several that are a channel each."""
    members = {Path(key).stem: member for key, member in archive(stored).items() if key.endswith(".npy")}
    shapes = {key: header.shape for key, member in members.items() if (header := _header(member)).dtype.kind == "c"}
    tables = [key for key, shape in shapes.items() if len(shape) > 1]
    chosen = [name] if name else tables or in_number_order([key for key, shape in shapes.items() if shape])
    if not chosen:
        raise ValueError(
            f"{stored.name} holds no complex array; save the I/Q samples as one, or unpack it if it is a zip"
        )
    is_one_each = not (name or tables) and len({shapes[key] for key in chosen}) == 1
    if chosen[0] not in members or not (len(chosen) == 1 or is_one_each):
        raise ValueError(
            f"{stored.name} holds {', '.join(shapes)}; name one, as in {stored.name}:{min(shapes, default='x')}"
        )
    return [open_npy(members[key], channels if len(chosen) == 1 else None) for key in chosen]


def _header(stored: Stored) -> _Header:
    layout: Any = np.lib.format
    with stored.open() as file:
        try:
            read = layout.read_array_header_1_0 if layout.read_magic(file) == (1, 0) else layout.read_array_header_2_0
            shape, fortran_order, dtype = read(file)
        except Exception as error:  # the parser lets the tokenizer's errors through
            raise ValueError(f"{stored.name} is not a .npy file ({error}); save it with numpy.save()") from None
        return _Header(shape, fortran_order, dtype, file.tell())
