"""The radix-2 FFT in vector lanes, for fast convolution. No library's FFT can be called from a compiled loop.

The way there is by decimation in frequency, and the way back by decimation in time. Spectra are left in bit-reversed
order, which a product does not mind. Lengths are powers of two from 32.

`twiddles` has a row for each direction. The stage whose butterflies span s finds exp(-+ j pi k / s) at 4 WIDTH + s + k.
The four stages inside a vector have a whole vector each before that, with 1 in the lanes that hold a sum.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.types import Array
from . import lanes
from .jit import jit
from .lanes import WIDTH, minus, plus, times
from .memory import SAMPLE_BYTES

_across_8, _across_4, _across_2, _across_1 = map(lanes.butterflies, (8, 4, 2, 1))


@jit
def _get(samples: Array, i: int) -> Any:
    return lanes.load(np.intp(samples.ctypes.data) + SAMPLE_BYTES * i, WIDTH)


@jit
def _put(samples: Array, i: int, z: Any) -> None:
    lanes.store(np.intp(samples.ctypes.data) + SAMPLE_BYTES * i, WIDTH, z)


@jit
def transform(out: Array, samples: Array, twiddles: Array) -> None:
    """A sample that is not finite counts as 0."""
    t, n = twiddles[0], len(out)
    span = n // 2
    for k in range(0, span, WIDTH):
        a, b = lanes.finite_or_zero(_get(samples, k)), lanes.finite_or_zero(_get(samples, k + span))
        _put(out, k, plus(a, b))
        _put(out, k + span, times(_get(t, 4 * WIDTH + span + k), minus(a, b)))
    while span > WIDTH:
        span //= 2
        for k in range(0, span, WIDTH):
            twiddle = _get(t, 4 * WIDTH + span + k)
            for i in range(k, n, 2 * span):
                a, b = _get(out, i), _get(out, i + span)
                _put(out, i, plus(a, b))
                _put(out, i + span, times(twiddle, minus(a, b)))
    t8, t4, t2 = _get(t, 0), _get(t, WIDTH), _get(t, 2 * WIDTH)
    for i in range(0, n, WIDTH):
        z = times(t8, _across_8(_get(out, i)))
        z = times(t4, _across_4(z))
        z = times(t2, _across_2(z))
        _put(out, i, _across_1(z))


@jit
def add_product(total: Array, a: Array, b: Array) -> None:
    for i in range(0, len(total), WIDTH):
        _put(total, i, plus(_get(total, i), times(_get(a, i), _get(b, i))))


@jit
def transform_back(out: Array, spectrum: Array, twiddles: Array) -> None:
    """The inverse, times the length, with 0 where that is not finite. Clears the spectrum for the next sum."""
    t, n = twiddles[1], len(out)
    t8, t4, t2 = _get(t, 0), _get(t, WIDTH), _get(t, 2 * WIDTH)
    for i in range(0, n, WIDTH):
        z = _across_1(_get(spectrum, i))
        z = _across_2(times(t2, z))
        z = _across_4(times(t4, z))
        _put(out, i, _across_8(times(t8, z)))
        _put(spectrum, i, lanes.zeros())
    span = WIDTH
    while span < n:
        for k in range(0, span, WIDTH):
            twiddle = _get(t, 4 * WIDTH + span + k)
            for i in range(k, n, 2 * span):
                a, b = _get(out, i), times(twiddle, _get(out, i + span))
                _put(out, i, plus(a, b))
                _put(out, i + span, minus(a, b))
        span *= 2
    for i in range(0, n, WIDTH):
        _put(out, i, lanes.finite_or_zero(_get(out, i)))


def twiddles(n: int) -> Array:
    lane = np.arange(WIDTH)
    inside = [np.where(lane & span, lane % span / span, 0) for span in (8, 4, 2, 1)]
    across = [np.arange(span) / span for span in 2 ** np.arange(n.bit_length() - 1)]
    return np.exp(np.pi * np.outer([-1j, 1j], np.concatenate([*inside, [0], *across])))
