"""Linear algebra for numba on the arrays that memory.padded() makes, four entries at a time."""

from __future__ import annotations

from .._support.types import Array
from .jit import jit
from .memory import QUAD
from .quads import conjugate, load, multiply_add, rolled, scaled_add, store, total, zeros


@jit
def inner(a: Array, b: Array) -> complex:
    """a^H b."""
    z = zeros()
    for k in range(0, len(a), QUAD):
        z = multiply_add(conjugate(load(a, 0, k)), load(b, 0, k), z)
        rolled()
    return complex(total(z))


@jit
def clear(out: Array) -> None:
    for k in range(0, len(out), QUAD):
        store(out, 0, k, zeros())
        rolled()


@jit
def assign(out: Array, scale: complex, a: Array) -> None:
    """out = scale a."""
    for k in range(0, len(out), QUAD):
        store(out, 0, k, scaled_add(scale, load(a, 0, k), zeros()))
        rolled()


@jit
def add_scaled(out: Array, scale: complex, a: Array) -> None:
    """out += scale a."""
    for k in range(0, len(out), QUAD):
        store(out, 0, k, scaled_add(scale, load(a, 0, k), load(out, 0, k)))
        rolled()


@jit
def weigh(out: Array, d: Array, a: Array) -> None:
    """out = diag(d) a."""
    for k in range(0, len(out), QUAD):
        store(out, 0, k, multiply_add(load(d, 0, k), load(a, 0, k), zeros()))
        rolled()


@jit
def multiply(out: Array, A: Array, b: Array) -> None:
    """out = A b, for a Hermitian A, whose columns are the conjugates of its rows."""
    for k in range(0, len(out), QUAD):
        by_real, by_imag = zeros(), zeros()
        for j in range(len(out)):
            by_real = scaled_add(b[j].real, load(A, j, k), by_real)
            by_imag = scaled_add(b[j].imag, load(A, j, k), by_imag)
            rolled()
        store(out, 0, k, scaled_add(1j, conjugate(by_imag), conjugate(by_real)))


@jit
def mix(out: Array, keep: float, A: Array, scale: float, B: Array) -> None:
    """out = keep A + scale B, for matrices."""
    for j in range(len(out)):
        for k in range(0, len(out), QUAD):
            kept = scaled_add(keep, load(A, j, k), zeros())
            store(out, j, k, scaled_add(scale, load(B, j, k), kept))
            rolled()


@jit
def add_outer_product(out: Array, A: Array, scale: float, a: Array, b: Array) -> None:
    """out = A + scale a b^H."""
    for j in range(len(out)):
        for k in range(0, len(out), QUAD):
            store(out, j, k, scaled_add(scale * a[j], conjugate(load(b, 0, k)), load(A, j, k)))
            rolled()


@jit
def add_diagonal(A: Array, scale: float, d: Array) -> None:
    """A += scale diag(d), for a real d."""
    for k in range(len(d)):
        A[k, k] += scale * d[k].real
        rolled()


@jit
def weighted_trace(A: Array, d: Array) -> float:
    """trace(diag(d) A), for a real d and a Hermitian A."""
    trace = 0.0
    for k in range(len(d)):
        trace += d[k].real * A[k, k].real
        rolled()
    return trace
