"""What each file format's reader returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support.types import Array

PIECE = 65_536  # samples a channel


@dataclass
class Source:
    files: list[Path]  # the first names it in messages
    channels: int
    length: int
    pieces: Callable[[], Iterator[Array]]  # each (channels, PIECE), but for the last
    sample_rate: float | None = None
    frequencies: dict[int, float] = field(default_factory=dict)  # Hz, by the sample from which each holds


def piece_lengths(length: int) -> Iterator[int]:
    return (min(PIECE, length - start) for start in range(0, length, PIECE))


def whole_samples(path: Path, size: int, channels: int, sample_bytes: int) -> int:
    """How many samples a channel `size` bytes hold."""
    length, extra = divmod(size, channels * sample_bytes)
    if extra:
        raise ValueError(
            f"{path} ends in a cut-off sample: its {size} bytes are not a whole number of samples of "
            f"{channels} channel(s) at {sample_bytes} bytes. Check the channel count, or drop the last {extra} byte(s)"
        )
    return length


def read_exactly(path: Path, file: IO[bytes], size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise ValueError(f"{path} ended early; is it cut off, or still being written?")
    return data


def interleaved(path: Path, offset: int, dtype: np.dtype[Any], channels: int, length: int) -> Iterator[Array]:
    with path.open("rb") as file:
        file.seek(offset)
        for n in piece_lengths(length):
            yield np.frombuffer(read_exactly(path, file, n * channels * dtype.itemsize), dtype).reshape(n, channels).T
