"""The operations of tiles.py in NumPy, where a value holds every bin."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array

TILE = 16  # bins
LARGEST = 16  # rows or columns of a scratch matrix
LOUDEST = 1e18  # a sample's magnitude, whose square single precision still holds

conj: Any = np.conj
sqrt: Any = np.sqrt
where: Any = np.where
count: Any = np.count_nonzero


def tiles(bins: int) -> range:
    """The first bin of each run that is computed together. `bins` is a multiple of TILE."""
    return range(1)


def at(array: Array, k: int) -> Any:
    """A vector or matrix in each bin, to read or write. The array is complex64 or float32."""
    return array


def at_split(array: Array, k: int) -> Any:
    """The same for a complex array that only loops use, and whose rows start on cache lines.

    Compiled, each tile of it holds its real parts and then its imaginary ones, as a value does.
    """
    return array


at_cached = at_split  # where it is in the cache already, and needs no prefetching


def at_tile(array: Array, k: int) -> Any:
    """The same, to read, from an array that has one entry for each tile."""
    return np.repeat(array, TILE, axis=-1)


def scratch() -> Any:
    """A complex vector or matrix in each bin. An entry must be written before it is read."""
    return {}


def neighbours(row: Array, k: int) -> Any:
    """The bin below plus the bin above."""
    return np.roll(row, 1) + np.roll(row, -1)


def halved(row: Array, k: int) -> Any:
    """From a row with twice the bins: every other one, plus half of each beside it."""
    return row[::2] + 0.5 * (row[1::2] + np.roll(row[1::2], 1))


def doubled(row: Array, k: int) -> Any:
    """From a row with half the bins: each of those, and then the mean of it and the next."""
    return np.stack([row, 0.5 * (row + np.roll(row, -1))], axis=1).ravel()


def store_sum(row: Array, k: int, z: Any) -> None:
    """Sum z over each tile, into a row that has one entry for each."""
    row[:] = z.reshape(-1, TILE).sum(axis=1)


def zero() -> Any:
    return np.complex64(0)


def power(z: Any) -> Any:
    return z.real * z.real + z.imag * z.imag


class FourierTables(NamedTuple):
    """What transform() needs for one length, which is a power of two from 16."""

    @classmethod
    def of_size(cls, size: int) -> FourierTables:
        return cls()


def transform(spectrum: Array, early: Array, late: Array, window: Array, tables: FourierTables) -> None:
    """The FFT of two halves times the window, into a row for at_split(). Wild samples count as zeros."""
    from scipy import fft  # NumPy 1's works in double precision

    x = np.concatenate([early, late])
    spectrum[:] = fft.fft(np.where(abs(x) < LOUDEST, x, 0) * window, overwrite_x=True)
