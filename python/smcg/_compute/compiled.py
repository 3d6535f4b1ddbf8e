"""The primitives for numba. Streams are the addresses of their first samples, so none is ever copied."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.types import Array
from . import lanes
from .jit import jit, jit_loosely
from .lanes import WIDTH
from .memory import SAMPLE_BYTES
from .quads import rolled

_STREAMS = 8  # read side by side; more would lose the processor's prefetcher, and evict each other from its cache
_LONGEST_RUN = 8192  # samples, whose partial sums stay in that cache
_LARGEST = float(np.finfo(np.float32).max)


def streams(rows: Array) -> Array:
    """What the loops take for m rows of contiguous complex64 samples. The caller keeps the rows alive."""
    return rows.__array_interface__["data"][0] + _offsets(len(rows), rows.strides[0])


@functools.lru_cache(maxsize=8)
def _offsets(count: int, stride: int) -> Array:
    return stride * np.arange(count, dtype=np.int64)


@jit
def streams_in(addresses: Array, rows: Array) -> Array:
    """The same within a loop, which may keep no address from one call to the next: its state can be copied."""
    for k in range(len(rows)):
        addresses[k] = np.intp(rows[k].ctypes.data)
    return addresses


def streams_at(addresses: Sequence[int], n: int) -> Array:
    """The same for m separate buffers of n samples."""
    return np.array(addresses, np.int64)


def after(x: Array, n: int) -> Array:
    """The streams without their first n samples."""
    return x + SAMPLE_BYTES * n if n else x


@jit
def _add_channels(x: Array, live: Array, w: Array, first: int, y: Any, at: int, count: int) -> Any:
    """w^H r = sum(Re(w) r) - j sum(Im(w) r) over the channels from `first`, plus what y holds of those before."""
    by_real, by_imag = lanes.load(y + at, count) if first else lanes.zeros(), lanes.zeros()
    for k in range(np.uintp(first), np.uintp(min(first + _STREAMS, len(w)))):
        if live[k]:  # a dead channel may hold NaN
            r = lanes.load(x[k] + at, count)
            by_real = lanes.multiply_add(w[k].real, r, by_real)
            by_imag = lanes.multiply_add(w[k].imag, r, by_imag)
        rolled()
    return lanes.minus_j_times(by_real, by_imag)


@jit
def _combine(x: Array, live: Array, w: Array, y: Any, start: int, stop: int, count: int, bound: Any) -> int:
    """`count` samples at a time, into the address y. Returns the first that passes the bound, or else `stop`."""
    for first in range(0, len(w), _STREAMS):
        for i in range(start, stop, WIDTH):
            at = SAMPLE_BYTES * i
            output = _add_channels(x, live, w, first, y, at, count)
            lanes.store(y + at, count, output)
            if first + _STREAMS >= len(w) and not lanes.is_within(output, bound):
                output = lanes.finite_or_zero(output)
                lanes.store(y + at, count, output)
                lane = lanes.first_above(output, bound)
                if lane < WIDTH:
                    return i + lane
    return stop


@jit
def combine_until(
    x: Array, live: Array, w: Array, y: Array, start: int, stop: int, bound: float, is_rare: bool = False
) -> int:
    """Write y from `start`; return the first i with |y(i)|^2 > bound, or `stop`. Later outputs are scratch.

    It is quicker if told that such a sample is rare.
    """
    i, run, address, limit = start, 4 * WIDTH, np.intp(y.ctypes.data), np.float32(min(bound, _LARGEST))
    while i < min(stop, len(y) - WIDTH + 1):
        end = i + min(run, stop - i + WIDTH - 1, len(y) - i) // WIDTH * WIDTH
        hit = _combine(x, live, w, address, i, end, WIDTH, limit)
        if hit < end or end >= stop:
            return min(hit, stop)
        # Runs grow, so that little is wasted if one is cut short. Long ones are in step with the cache lines.
        i = end - (x[0] // SAMPLE_BYTES + end) % (WIDTH // 2) if end - i == run else end
        run = _LONGEST_RUN if is_rare else min(8 * run, _LONGEST_RUN)
    return min(_combine(x, live, w, address, i, len(y), len(y) - i, limit), stop) if i < stop else stop


@jit
def read_snapshot(r: Array, x: Array, i: int) -> None:
    for k in range(len(r)):
        r[k] = lanes.sample_at(x[k] + SAMPLE_BYTES * i)


@jit
def gather(out: Array, at: int, count: int, x: Array, start: int, stride: int) -> None:
    """Put `count` snapshots, `stride` apart, into the columns of `out` from `at`."""
    for k in range(len(out)):
        for n in range(count):
            out[k, at + n] = lanes.sample_at(x[k] + SAMPLE_BYTES * (start + n * stride))


@jit
def move(target: Any, source: Any, count: int) -> None:
    """Copy samples from one address to another."""
    whole = count - count % WIDTH
    for at in range(0, SAMPLE_BYTES * whole, SAMPLE_BYTES * WIDTH):
        lanes.store(target + at, WIDTH, lanes.load(source + at, WIDTH))
        rolled()
    if count > whole:
        lanes.store(
            target + SAMPLE_BYTES * whole, count - whole, lanes.load(source + SAMPLE_BYTES * whole, count - whole)
        )


@jit
def read_run(out: Array, at: int, count: int, x: Array, start: int) -> None:
    """Put `count` consecutive snapshots into the columns of `out` from `at`."""
    for k in range(len(out)):
        move(np.intp(out[k].ctypes.data) + SAMPLE_BYTES * at, x[k] + SAMPLE_BYTES * start, count)


@jit
def copy_run(out: Array, at: int, count: int, samples: Array, start: int) -> None:
    move(np.intp(out.ctypes.data) + SAMPLE_BYTES * at, np.intp(samples.ctypes.data) + SAMPLE_BYTES * start, count)


@jit
def convolve(out: Array, samples: Array, taps: Array) -> None:
    """With real taps, from where they first lie wholly on the samples."""
    last = np.intp(samples.ctypes.data) + SAMPLE_BYTES * (len(taps) - 1)
    for i in range(0, len(out), WIDTH):
        total, count = lanes.zeros(), min(WIDTH, len(out) - i)
        if count == WIDTH:  # a constant count makes plain vector loads
            for k in range(len(taps)):
                total = lanes.multiply_add(taps[k], lanes.load(last + SAMPLE_BYTES * (i - k), WIDTH), total)
        else:
            for k in range(len(taps)):
                total = lanes.multiply_add(taps[k], lanes.load(last + SAMPLE_BYTES * (i - k), count), total)
        lanes.store(np.intp(out.ctypes.data) + SAMPLE_BYTES * i, count, total)


@jit
def pad(rows: Array, n: int) -> None:
    """Zeros after the first n samples of each row, as far as `correlation` reads."""
    if n % WIDTH:
        for k in range(len(rows)):
            lanes.store(np.intp(rows[k].ctypes.data) + SAMPLE_BYTES * n, WIDTH, lanes.zeros())


@jit
def correlation(a: Array, b: Array, n: int) -> complex:
    """The mean of a conj(b) over the first n samples of two padded rows."""
    straight, crossed = lanes.zeros(), lanes.zeros()
    for at in range(0, SAMPLE_BYTES * n, SAMPLE_BYTES * WIDTH):
        first, second = lanes.load(np.intp(a.ctypes.data) + at, WIDTH), lanes.load(np.intp(b.ctypes.data) + at, WIDTH)
        straight = lanes.add_parts(first, second, straight)
        crossed = lanes.add_parts(first, lanes.swapped(second), crossed)
        rolled()
    total = lanes.sum_of_parts(straight, crossed)
    return complex(total.real * (1 / n), total.imag * (1 / n))


@jit
def covariance(out: Array, rows: Array, n: int) -> None:
    """The correlation of each of the first len(out) rows with each."""
    for j in range(len(out)):
        for k in range(j + 1):
            out[j, k] = correlation(rows[j], rows[k], n)
            out[k, j] = out[j, k].conjugate()


@jit_loosely
def mean_power(samples: Array) -> float:
    total = np.float32(0)
    for k in range(len(samples)):
        total += samples[k].real ** 2 + samples[k].imag ** 2
    return float(total) / len(samples)


@jit
def copy(out: Array, A: Array) -> None:
    for j in range(A.shape[0]):
        for k in range(A.shape[1]):
            out[j, k] = A[j, k]


@jit
def zero_non_finite(r: Array) -> None:
    for k in range(len(r)):
        if not np.isfinite(r[k]):
            r[k] = 0


@jit_loosely
def inner(a: Array, b: Array) -> complex:
    """a^H b."""
    total = 0j
    for k in range(len(a)):
        total += a[k].conjugate() * b[k]
    return total


@jit_loosely
def assign(out: Array, scale: complex, a: Array) -> None:
    """out = scale a."""
    for k in range(len(out)):
        out[k] = scale * a[k]


@jit_loosely
def add_scaled(out: Array, scale: complex, a: Array) -> None:
    """out += scale a."""
    for k in range(len(out)):
        out[k] += scale * a[k]


@jit_loosely
def add_outer(A: Array, keep: float, scale: float, r: Array) -> None:
    """A = keep A + scale r r^H, for a Hermitian A."""
    for j in range(len(r)):
        scaled = scale * r[j]
        for k in range(j):
            A[j, k] = complex(keep * A[j, k].real, keep * A[j, k].imag) + scaled * r[k].conjugate()
            A[k, j] = A[j, k].conjugate()
        A[j, j] = keep * A[j, j].real + (scaled * r[j].conjugate()).real


@jit
def weigh(out: Array, d: Array, a: Array) -> None:
    """out = diag(d) a, for a real d."""
    for k in range(len(out)):
        out[k] = complex(d[k] * a[k].real, d[k] * a[k].imag)


@jit
def pick(out: Array, d: Array, a: Array, which: Array) -> None:
    """The same for a[which]."""
    for k in range(len(which)):
        z = a[np.uint64(which[k])]
        out[k] = complex(d[k] * z.real, d[k] * z.imag)


@jit
def interpolate(out: Array, points: Array, below: Array, fractions: Array) -> None:
    """In straight lines from points[below] to the next ones."""
    for k in range(len(out)):
        a, b, f = points[np.uint64(below[k])], points[np.uint64(below[k] + 1)], fractions[k]
        out[k] = complex(a.real + f * (b.real - a.real), a.imag + f * (b.imag - a.imag))


@jit_loosely
def multiply(out: Array, A: Array, b: Array) -> None:
    """out = A b."""
    for j in range(len(b)):
        total = 0j
        for k in range(len(b)):
            total += A[j, k] * b[k]
        out[j] = total
