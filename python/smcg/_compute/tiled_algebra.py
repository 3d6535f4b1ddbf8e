"""Linear algebra of order m in each bin (see tiles.py). Only the lower triangle of a Hermitian matrix is kept."""

from __future__ import annotations

from typing import Any

from .jit import jit
from .tiles import conj, power, scratch, sqrt, where, zero

TINY = 1e-35  # keeps a quotient finite in silence
ROUNDING = 1e-6  # of a diagonal entry, in single precision


@jit
def maximum(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@jit
def minimum(a: Any, b: Any) -> Any:
    return where(a < b, a, b)


@jit
def clipped(a: Any) -> Any:
    """To between 0 and 1; NaN gives 0."""
    return where(a > 0, where(a < 1, a, 1), 0)


@jit
def inner(a: Any, b: Any, m: int) -> Any:
    """a^H b."""
    total = zero()
    for i in range(m):
        total = total + conj(a[i]) * b[i]
    return total


@jit
def normalise(v: Any, m: int) -> Any:
    """Scale v to unit length; returns the factor."""
    factor = 1 / sqrt(inner(v, v, m).real + TINY)
    for i in range(m):
        v[i] = factor * v[i]
    return factor


@jit
def multiply_hermitian(out: Any, C: Any, v: Any, m: int) -> None:
    """C v."""
    for i in range(m):
        total = C[i, i].real * v[i]
        for j in range(i):
            total = total + C[i, j] * v[j]
            out[j] = out[j] + conj(C[i, j]) * v[i]
        out[i] = total


@jit
def trace(C: Any, m: int) -> Any:
    total = zero().real
    for i in range(m):
        total = total + C[i, i].real
    return total


@jit
def whiten(out: Any, L: Any, C: Any, m: int, is_full: bool) -> None:
    """L^H C L, for a lower triangular L with a real diagonal. Unless it `is_full`, it has nothing else."""
    Cl = scratch()
    for j in range(m):
        for i in range(j, m):
            Cl[i] = C[i, j] * L[j, j].real
        for n in range(j + 1, m if is_full else 0):
            for i in range(j, m):
                Cl[i] = Cl[i] + (C[i, n] if i >= n else conj(C[n, i])) * L[n, j]
        for i in range(j, m):
            total = L[i, i].real * Cl[i]
            for n in range(i + 1, m if is_full else 0):
                total = total + conj(L[n, i]) * Cl[n]
            out[i, j] = total


@jit
def cholesky(L: Any, C: Any, m: int) -> None:
    """C = L L^H, with the reciprocals of L's diagonal in its place. C may be singular."""
    for j in range(m):
        pivot = C[j, j].real
        for n in range(j):
            pivot = pivot - power(L[j, n])
        L[j, j] = 1 / sqrt(maximum(pivot, ROUNDING * C[j, j].real + TINY))
        for i in range(j + 1, m):
            rest = C[i, j]
            for n in range(j):
                rest = rest - L[i, n] * conj(L[j, n])
            L[i, j] = rest * L[j, j].real


@jit
def solve_lower(out: Any, L: Any, v: Any, m: int) -> None:
    """L^-1 v, for a lower triangular L with a real diagonal."""
    for i in range(m):
        rest = v[i]
        for j in range(i):
            rest = rest - L[i, j] * out[j]
        out[i] = rest * (1 / L[i, i].real)


@jit
def invert(out: Any, L: Any, m: int) -> None:
    """(L L^H)^-1, from what cholesky() gives. L becomes its own inverse."""
    for j in range(m):
        for i in range(j + 1, m):
            rest = zero()
            for n in range(j, i):
                rest = rest - L[i, n] * L[n, j]
            L[i, j] = rest * L[i, i].real
    for i in range(m):
        for j in range(i + 1):
            total = zero()
            for n in range(i, m):
                total = total + conj(L[n, i]) * L[n, j]
            out[i, j] = total


@jit
def principal_eigenvector(u: Any, Gu: Any, G: Any, m: int, steps: int) -> Any:
    """Conjugate gradients up the Rayleigh quotient u^H G u / u^H u, from u as it is (Bradbury and Fletcher 1966).

    Gives u at unit length and G u, and returns the quotient.
    """
    p, Gp, gradient = scratch(), scratch(), scratch()
    normalise(u, m)
    multiply_hermitian(Gu, G, u, m)
    carried = zero().real
    for i in range(m):
        p[i] = zero()
    for _ in range(steps):
        quotient = inner(u, Gu, m).real
        for i in range(m):
            gradient[i] = Gu[i] - quotient * u[i]
        slope = inner(gradient, gradient, m).real
        for i in range(m):
            p[i] = gradient[i] + slope * carried * p[i]  # Fletcher and Reeves
        along_u = inner(u, p, m)
        for i in range(m):
            p[i] = p[i] - along_u * u[i]
        carried = 1 / (normalise(p, m) * slope + TINY)

        # The best point in the plane of u and p is the principal eigenvector of a 2 x 2 matrix.
        multiply_hermitian(Gp, G, p, m)
        lead, coupling = (quotient - inner(p, Gp, m).real) / 2, inner(p, Gu, m)
        radius = sqrt(lead * lead + power(coupling)) + TINY
        of_u, of_p = where(lead > 0, radius + lead, conj(coupling)), where(lead > 0, coupling, radius - lead)
        for i in range(m):
            u[i], Gu[i] = of_u * u[i] + of_p * p[i], of_u * Gu[i] + of_p * Gp[i]
        factor = normalise(u, m)
        for i in range(m):
            Gu[i] = factor * Gu[i]
    return inner(u, Gu, m).real
