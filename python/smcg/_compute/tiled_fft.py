"""The filter bank's FFT, in tiles: Bailey's four steps on a frame that is laid out as rows of 16 samples.

The columns are transformed down the rows, by decimation in frequency. Each entry is then turned, and the rows are
transformed along their length, which takes a transposition. FFTW's planner would be shared with GNU Radio's
threads, and is not safe there.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array
from .jit import inlined, jit
from .memory import aligned_samples
from .tiles_compiled import at, at_cached, exchange, minus_j, power, tiles, where, zero
from .tiles_portable import LOUDEST, TILE

_SMALLEST = TILE * TILE  # points; fewer are multiplied by the DFT's matrix
_high_8, _low_8 = exchange(8)
_high_4, _low_4 = exchange(4)
_high_2, _low_2 = exchange(2)
_high_1, _low_1 = exchange(1)


class FourierTables(NamedTuple):
    twiddles: Array  # of a column
    places: Array  # of each of a column's bins, after its transform
    turns: Array  # split: of each entry in between. For few points, the DFT's matrix
    row_twiddles: Array  # split
    work: Array

    @classmethod
    def of_size(cls, size: int) -> FourierTables:
        return cls(*_constants(size), aligned_samples(size))


@functools.cache
def _constants(size: int) -> tuple[Array, Array, Array, Array]:
    def split(turns: Array) -> Array:
        values, out = np.exp(-2j * np.pi * turns).reshape(-1, 1, TILE), aligned_samples(turns.size)
        out.view(np.float32)[:] = np.hstack([values.real, values.imag]).ravel()
        return out

    rows, lanes = np.arange(size // TILE), np.arange(TILE)
    places, digits, span = np.zeros_like(rows), rows, size
    while span > TILE:
        radix = min(4, span // TILE)
        span //= radix
        places, digits = places + digits % radix * span, digits // radix
    turns = np.outer(rows, lanes) if size >= _SMALLEST else np.outer(np.arange(size), np.arange(size))
    twiddles = np.exp(-2j * np.pi * rows / len(rows)).astype(np.complex64)
    return twiddles, places.astype(np.int64), split(turns / size), split(np.outer(range(4), lanes % 4) / TILE)


@jit
def transform(spectrum: Array, early: Array, late: Array, window: Array, tables: FourierTables) -> None:
    """See tiles_portable.py."""
    if len(window) < _SMALLEST:
        _multiply_by_matrix(spectrum, early, late, window, tables.turns)
    else:
        _transform_columns(tables.work, early, late, window, tables.twiddles)
        _transform_rows(spectrum, tables.work, tables.places, tables.turns, tables.row_twiddles)


@jit
def _multiply_by_matrix(out: Array, early: Array, late: Array, window: Array, matrix: Array) -> None:
    size = len(window)
    for k in tiles(size):
        total = zero()
        for n in range(size):
            x = early[n] if n < len(early) else late[n - len(early)]
            if abs(x.real) + abs(x.imag) < LOUDEST:
                total = total + at_cached(matrix, n * size + k)[0] * np.complex64(x * window[n])
        at_cached(out, k)[0] = total


@inlined
def _butterfly(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    """The DFT of four."""
    even_sum, even_difference, odd_sum, odd_difference = a + c, a - c, b + d, minus_j(b - d)
    return even_sum + odd_sum, even_difference + odd_difference, even_sum - odd_sum, even_difference - odd_difference


@jit
def _windowed(x: Array, window: Array, k: int) -> Any:
    z = at(x, k)[0]
    return where(power(z) < LOUDEST * LOUDEST, z * at(window, k)[0], 0)


@jit
def _store_butterfly(work: Array, k: int, q: int, a: Any, b: Any, c: Any, d: Any, twiddles: Array, j: int) -> None:
    a, b, c, d = _butterfly(a, b, c, d)
    at_cached(work, k)[0] = a
    at_cached(work, k + q)[0] = b * twiddles[np.uintp(j)]
    at_cached(work, k + 2 * q)[0] = c * twiddles[np.uintp(2 * j)]
    at_cached(work, k + 3 * q)[0] = d * twiddles[np.uintp(3 * j)]


@jit
def _transform_columns(work: Array, early: Array, late: Array, window: Array, twiddles: Array) -> None:
    quarter, falling = len(window) // 4, window[len(early) :]
    for j in range(quarter // TILE):
        k = j * TILE
        a, b = _windowed(early, window, k), _windowed(early, window, k + quarter)
        c, d = _windowed(late, falling, k), _windowed(late, falling, k + quarter)
        _store_butterfly(work, k, quarter, a, b, c, d, twiddles, j)
    for first in range(0, len(window), quarter):  # each to its end, while it is in the cache
        span, stride = quarter, 4
        while span > 4 * TILE:
            q = span // 4
            for start in range(first, first + quarter, span):
                for j in range(q // TILE):
                    k = start + j * TILE
                    a, b = at_cached(work, k)[0], at_cached(work, k + q)[0]
                    c, d = at_cached(work, k + 2 * q)[0], at_cached(work, k + 3 * q)[0]
                    _store_butterfly(work, k, q, a, b, c, d, twiddles, j * stride)
            span, stride = q, 4 * stride
        for k in range(first, first + quarter, span):
            _last_butterfly(work, k, span)


@jit
def _last_butterfly(work: Array, k: int, span: int) -> None:
    """It has two points or four, and no twiddles."""
    a, b = at_cached(work, k)[0], at_cached(work, k + TILE)[0]
    if span == 2 * TILE:
        a, b = a + b, a - b
    else:
        a, b, c, d = _butterfly(a, b, at_cached(work, k + 2 * TILE)[0], at_cached(work, k + 3 * TILE)[0])
        at_cached(work, k + 2 * TILE)[0], at_cached(work, k + 3 * TILE)[0] = c, d
    at_cached(work, k)[0], at_cached(work, k + TILE)[0] = a, b


@jit
def _turned(work: Array, places: Array, turns: Array, row: int) -> Any:
    return at_cached(work, places[np.uintp(row)])[0] * at_cached(turns, row * TILE)[0]


@jit
def _transform_rows(out: Array, work: Array, places: Array, turns: Array, row_twiddles: Array) -> None:
    """16 rows at a time, in two rounds of four butterflies. Each round first does half of the transposition."""
    rows = len(places)
    for first in tiles(rows):
        for i in range(first, first + 4):
            a, b = _turned(work, places, turns, i), _turned(work, places, turns, i + 4)
            c, d = _turned(work, places, turns, i + 8), _turned(work, places, turns, i + 12)
            a, b, c, d = _low_8(a, c), _low_8(b, d), _high_8(a, c), _high_8(b, d)
            a, b, c, d = _butterfly(_low_4(a, b), _high_4(a, b), _low_4(c, d), _high_4(c, d))
            at_cached(work, places[i])[0] = a
            at_cached(work, places[i + 4])[0] = b * at_cached(row_twiddles, TILE)[0]
            at_cached(work, places[i + 8])[0] = c * at_cached(row_twiddles, 2 * TILE)[0]
            at_cached(work, places[i + 12])[0] = d * at_cached(row_twiddles, 3 * TILE)[0]
        for q in range(4):
            i, k = first + 4 * q, first + q * rows
            a, b = at_cached(work, places[i])[0], at_cached(work, places[i + 1])[0]
            c, d = at_cached(work, places[i + 2])[0], at_cached(work, places[i + 3])[0]
            a, b, c, d = _low_2(a, c), _low_2(b, d), _high_2(a, c), _high_2(b, d)
            a, b, c, d = _butterfly(_low_1(a, b), _high_1(a, b), _low_1(c, d), _high_1(c, d))
            at_cached(out, k)[0], at_cached(out, k + 4 * rows)[0] = a, b
            at_cached(out, k + 8 * rows)[0], at_cached(out, k + 12 * rows)[0] = c, d
