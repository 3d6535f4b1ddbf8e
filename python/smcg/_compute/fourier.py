"""The FFT in vector lanes, for fast convolution.

The way there is by decimation in frequency, and the way back by decimation in time. Spectra are left in bit-reversed
order, which a product does not mind. Lengths are powers of four from 64, and each pass does two stages.

`twiddles` has a row for each direction. The stage whose butterflies span s finds exp(-+ j pi k / s) at _ACROSS + s + k.
The stages inside a vector have a whole vector each before that, with 1 in the lanes that hold a sum.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.types import Array
from . import lanes
from .jit import jit
from .lanes import NARROW, minus, plus, times
from .memory import SAMPLE_BYTES

_ACROSS = 4 * NARROW
_across_8, _across_4, _across_2, _across_1 = (lanes.butterflies(span % NARROW) for span in (8, 4, 2, 1))


@jit
def _get(samples: Array, i: int) -> Any:
    return lanes.narrow_load(np.intp(samples.ctypes.data) + SAMPLE_BYTES * i, NARROW)


@jit
def _put(samples: Array, i: int, z: Any) -> None:
    lanes.store(np.intp(samples.ctypes.data) + SAMPLE_BYTES * i, NARROW, z)


@jit
def _finite(samples: Array, i: int) -> Any:
    return lanes.finite_or_zero(_get(samples, i))


@jit
def _put_four(samples: Array, i: int, span: int, first: Any, second: Any) -> None:
    _put(samples, i, first[0])
    _put(samples, i + span, first[1])
    _put(samples, i + 2 * span, second[0])
    _put(samples, i + 3 * span, second[1])


@jit
def _split(a: Any, b: Any, twiddle: Any) -> Any:
    return plus(a, b), times(twiddle, minus(a, b))


@jit
def _join(a: Any, b: Any, twiddle: Any) -> Any:
    b = times(twiddle, b)
    return plus(a, b), minus(a, b)


@jit
def _split_into_fours(z: Any, t8: Any, t4: Any) -> Any:
    return times(t4, _across_4(times(t8, _across_8(z)))) if NARROW > 4 else z


@jit
def _join_fours(z: Any, t8: Any, t4: Any) -> Any:
    return _across_8(times(t8, _across_4(times(t4, z)))) if NARROW > 4 else z


@jit
def _factors(t: Array, span: int, k: int) -> Any:
    """For the two stages whose butterflies span 2 `span` and `span`."""
    return _get(t, _ACROSS + 2 * span + k), _get(t, _ACROSS + 3 * span + k), _get(t, _ACROSS + span + k)


@jit
def transform(out: Array, samples: Array, twiddles: Array) -> None:
    """A sample that is not finite counts as 0."""
    t, n = twiddles[0], len(out)
    span = n // 4
    while span >= NARROW:
        for k in range(0, span, NARROW):
            first, second, inner = _factors(t, span, k)
            for i in range(k, n, 4 * span):
                if 4 * span == n:
                    a, b = _finite(samples, i), _finite(samples, i + span)
                    c, d = _finite(samples, i + 2 * span), _finite(samples, i + 3 * span)
                else:
                    a, b, c, d = _get(out, i), _get(out, i + span), _get(out, i + 2 * span), _get(out, i + 3 * span)
                (a, c), (b, d) = _split(a, c, first), _split(b, d, second)
                _put_four(out, i, span, _split(a, b, inner), _split(c, d, inner))
        span //= 4
    t8, t4, t2 = _get(t, 0), _get(t, NARROW), _get(t, 2 * NARROW)
    for i in range(0, n, NARROW):
        _put(out, i, _across_1(times(t2, _across_2(_split_into_fours(_get(out, i), t8, t4)))))


@jit
def add_product(total: Array, a: Array, b: Array) -> None:
    for i in range(0, len(total), NARROW):
        _put(total, i, plus(_get(total, i), times(_get(a, i), _get(b, i))))


@jit
def transform_back(out: Array, spectrum: Array, twiddles: Array) -> None:
    """The inverse, times the length, with 0 where that is not finite. Clears the spectrum for the next sum."""
    t, n = twiddles[1], len(out)
    t8, t4, t2 = _get(t, 0), _get(t, NARROW), _get(t, 2 * NARROW)
    for i in range(0, n, NARROW):
        _put(out, i, _join_fours(_across_2(times(t2, _across_1(_get(spectrum, i)))), t8, t4))
        _put(spectrum, i, lanes.narrow_zeros())
    span = NARROW
    while span < n:
        for k in range(0, span, NARROW):
            first, second, inner = _factors(t, span, k)
            for i in range(k, n, 4 * span):
                a, b = _join(_get(out, i), _get(out, i + span), inner)
                c, d = _join(_get(out, i + 2 * span), _get(out, i + 3 * span), inner)
                (a, c), (b, d) = _join(a, c, first), _join(b, d, second)
                _put_four(out, i, span, (a, b), (c, d))
        span *= 4
    for i in range(0, n, NARROW):
        _put(out, i, _finite(out, i))


def length_for(samples: int) -> int:
    return next(n for n in (64 * 4**k for k in range(12)) if n >= samples)


def twiddles(n: int) -> Array:
    lane = np.arange(NARROW)
    inside = [np.where(lane & span, lane % span / span, 0) for span in (8, 4, 2, 1)]
    across = [np.arange(span) / span for span in 2 ** np.arange(n.bit_length() - 1)]
    return np.exp(np.pi * np.outer([-1j, 1j], np.concatenate([*inside, [0], *across])))
