"""The primitives of compiled.py and padded.py in NumPy, for machines without numba. Streams are one (m, n) array."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array
from .._support.vectors import vdot
from .memory import samples_at

_SPAN = 4096  # samples combined before looking for one above the bound


class Packed(NamedTuple):
    state: Any


def unpacked(packed: Packed) -> Any:
    return packed.state


def streams(rows: Array) -> Array:
    return rows


def streams_in(addresses: Array, rows: Array) -> Array:
    return rows


def streams_at(addresses: Sequence[int], n: int) -> Array:
    return np.array([samples_at(address, n) for address in addresses])


def after(x: Array, n: int) -> Array:
    return x[:, n:]


def combine_until(
    x: Array, live: Array, w: Array, y: Array, start: int, stop: int, bound: float, is_rare: bool = False
) -> int:
    used = slice(None) if live.all() else live
    # Products of single-precision numbers are exact in double, and accumulate() adds in a fixed order,
    # so a sample's result does not depend on where in a buffer it falls.
    conjugate = w[used, None].conj().astype(np.complex128)
    for i in range(start, stop, _SPAN):
        output = y[i : min(i + _SPAN, stop)]
        output[:] = np.add.accumulate(conjugate * x[used, i : i + len(output)])[-1]
        power = output.real**2 + output.imag**2
        if not power.max() < np.inf:
            broken = ~np.isfinite(power)
            output[broken] = power[broken] = 0
        above = power > np.float32(bound)
        first = int(above.argmax())
        if above[first]:
            return i + first
    return stop


def read_snapshot(r: Array, x: Array, i: int) -> None:
    r[:] = x[:, i]


def gather(out: Array, at: int, count: int, x: Array, start: int, stride: int) -> None:
    out[:, at : at + count] = x[:, start : start + count * stride : stride]


def read_run(out: Array, at: int, count: int, x: Array, start: int) -> None:
    gather(out, at, count, x, start, 1)


def copy_run(out: Array, at: int, count: int, samples: Array, start: int) -> None:
    out[at : at + count] = samples[start : start + count]


def convolve(out: Array, samples: Array, taps: Array) -> None:
    if len(out):
        out[:] = np.convolve(samples[: len(out) + len(taps) - 1], taps, "valid")


def pad(rows: Array, n: int) -> None:
    """Nothing is read beyond the first n samples."""


def correlation(a: Array, b: Array, n: int) -> Any:
    return np.complex128(vdot(b[:n], a[:n])) / n


def covariance(out: Array, rows: Array, n: int) -> None:
    samples = rows[: len(out), :n]
    out[:] = samples @ samples.conj().T / n


def mean_power(samples: Array) -> float:
    return float(np.mean(samples.real**2 + samples.imag**2))


def copy(out: Array, A: Array) -> None:
    out[:] = A


def zero_non_finite(r: Array) -> None:
    r[~np.isfinite(r)] = 0


def inner(a: Array, b: Array) -> Any:
    return vdot(a, b)


def assign(out: Array, scale: complex, a: Array) -> None:
    out[:] = scale * a


def add_scaled(out: Array, scale: complex, a: Array) -> None:
    out += scale * a


def multiply(out: Array, A: Array, b: Array) -> None:
    out[:] = A @ b


def mix(out: Array, keep: float, A: Array, scale: float, B: Array) -> None:
    out[:] = keep * A + scale * B


def clear(out: Array) -> None:
    out[:] = 0


def add_outer_product(out: Array, A: Array, scale: float, a: Array, b: Array) -> None:
    out[:] = A + (scale * a)[:, None] * b.conj()


def add_diagonal(A: Array, scale: float, d: Array) -> None:
    A.flat[:: len(d) + 1] += scale * d


def weighted_trace(A: Array, d: Array) -> Any:
    return d.real @ A.diagonal().real


def weigh(out: Array, d: Array, a: Array) -> None:
    out[:] = d * a


def add_outer(A: Array, keep: float, scale: float, r: Array) -> None:
    A *= keep
    A += (scale * r)[:, None] * r.conj()
    A.flat[:: len(r) + 1] = A.diagonal().real


def transform(out: Array, samples: Array, twiddles: Array) -> None:
    out[:] = np.fft.fft(_finite_or_zero(samples))


def add_product(total: Array, a: Array, b: Array) -> None:
    total += a * b


def transform_back(out: Array, spectrum: Array, twiddles: Array) -> None:
    out[:] = _finite_or_zero(np.fft.ifft(spectrum, norm="forward").astype(np.complex64))
    spectrum[:] = 0


def _finite_or_zero(z: Array) -> Array:
    return np.where(np.isfinite(z.real**2 + z.imag**2), z, 0)


def twiddles(n: int) -> Array:
    return np.zeros((2, 0))


def pick(out: Array, d: Array, a: Array, which: Array) -> None:
    out[: len(which)] = d * a[which]


def interpolate(out: Array, points: Array, below: Array, fractions: Array) -> None:
    out[:] = points[below] + fractions * (points[below + 1] - points[below])
