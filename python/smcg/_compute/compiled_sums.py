"""The sums behind statistics.py for numba. The innermost loops are left to LLVM to turn into vector code."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._support.types import Array
from . import fourier, lanes
from .compiled import correlation, mean_power
from .jit import entry_point, jit, jit_loosely
from .lanes import WIDTH
from .memory import SAMPLE_BYTES, aligned_samples
from .quads import rolled

_ZERO = np.float32(0)
_PIECE = 128  # samples, which fit the first-level cache


@jit_loosely
def _power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@jit_loosely
def _times_conjugate(a: complex, b: complex) -> tuple[float, float]:
    """In two parts, since LLVM makes no vectors of complex sums."""
    return a.real * b.real + a.imag * b.imag, a.imag * b.real - a.real * b.imag


@jit_loosely
def _exact_product(parts: Array, i: int, j: int, n: int) -> complex:
    a, b, c, d, real, imag = parts[0, i], parts[1, i], parts[0, j], parts[1, j], 0.0, 0.0
    for k in range(n):
        real += a[k] * c[k] + b[k] * d[k]
        imag += b[k] * c[k] - a[k] * d[k]
    return complex(real, imag if i != j else 0.0)


def covariances(out: Array, x: Array, records: Array) -> None:
    _covariances(out, x, records, aligned_samples(2, x.shape[1], _PIECE).view(float))


@entry_point
def _covariances(out: Array, x: Array, records: Array, parts: Array) -> None:
    """`parts` is for the real and imaginary parts of a piece of each channel."""
    m, n = x.shape[1:]
    for r in range(len(records)):
        for start in range(0, n, _PIECE):
            for i in range(m):
                piece, real, imag = x[records[r], i, start : start + _PIECE], parts[0, i], parts[1, i]
                for k in range(len(piece)):
                    real[k], imag[k] = piece[k].real, piece[k].imag
                for j in range(i + 1):
                    out[r, i, j] += _exact_product(parts, i, j, len(piece)) * (1 / n)
                    out[r, j, i] = out[r, i, j].conjugate()


@entry_point
def snapshot_powers(out: Array, x: Array, records: Array) -> None:
    for r in range(len(records)):
        for i in range(x.shape[1]):
            row, total = x[records[r], i], out[r]
            for k in range(len(row)):
                total[k] += _power(row[k])


@jit
def _run_correlation(a: Array, b: Array, start: int, length: int) -> complex:
    """A run is too short for LLVM's own vector loops to pay, and has no padding."""
    whole = length - length % WIDTH
    total = correlation(a[start:], b[start:], whole) * whole if whole else 0j
    for k in range(start + whole, start + length):
        total += a[k] * b[k].conjugate()
        rolled()
    return total * (1 / length)


@entry_point
def run_covariances(out: Array, x: Array, length: int) -> None:
    runs = x.shape[2] // length
    for record in range(len(x)):
        for i in range(x.shape[1]):
            for j in range(i + 1):
                for run in range(runs):
                    C = _run_correlation(x[record, i], x[record, j], run * length, length)
                    out[i, j, record * runs + run], out[j, i, record * runs + run] = C, C.conjugate()


@jit_loosely
def _add_products(total: Array, scale: Any, a: Array, b: Array) -> None:
    for k in range(len(total)):
        real, imag = _times_conjugate(a[k], b[k])
        total[k] += np.complex64(complex(scale * real, scale * imag))


@entry_point
def covariances_across(out: Array, x: Array) -> None:
    for record in range(len(x)):
        for i in range(len(out)):
            for j in range(i + 1):
                _add_products(out[i, j], np.float32(1 / len(x)), x[record, i], x[record, j])
    for i in range(len(out)):
        for j in range(i):
            for k in range(out.shape[2]):
                out[j, i, k] = out[i, j, k].conjugate()


@entry_point
def run_powers(means: Array, peaks: Array, x: Array, length: int) -> None:
    for record in range(len(x)):
        for i in range(x.shape[1]):
            for run in range(means.shape[2]):
                samples = x[record, i, run * length : (run + 1) * length]
                means[record, i, run] = mean_power(samples)
                if length * means[record, i, run] > peaks[i]:
                    peaks[i] = _highest_power(samples, np.float32(peaks[i]))


@jit
def _highest_power(samples: Array, so_far: Any) -> Any:
    """A comparison of vectors passes over most samples."""
    for at in range(0, len(samples), WIDTH):
        address = np.intp(samples.ctypes.data) + SAMPLE_BYTES * at
        if at + WIDTH > len(samples) or lanes.first_above(lanes.load(address, WIDTH), so_far) < WIDTH:
            for k in range(at, min(at + WIDTH, len(samples))):
                so_far = max(so_far, _power(samples[k]))
                rolled()
    return so_far


@jit_loosely
def _profile_moments(ratios: Array, others: Array, C: Array, i: int, j: int) -> None:
    C_ii, C_jj, C_ij, cells = C[i, i], C[j, j], C[i, j], C.shape[2]
    real = imag = unexplained = explained = together = _ZERO
    for k in range(cells):
        p_i, p_j = C_ii[k].real, C_jj[k].real
        inverse = np.float32(1) / p_i
        share = _power(C_ij[k]) * inverse
        real += C_ij[k].real * inverse
        imag += C_ij[k].imag * inverse
        unexplained += (p_j - share) * inverse
        explained += share
        together += p_i * p_j
    ratios[i, j] = complex(real / cells, imag / cells)
    others[0, i, j], others[1, i, j], others[2, i, j] = unexplained / cells, explained / cells, together / cells


@entry_point
def profile_moments(ratios: Array, others: Array, C: Array) -> None:
    for i in range(len(C)):
        for j in range(len(C)):
            _profile_moments(ratios, others, C, i, j)


@jit_loosely
def _fourth_moments(out: Array, y: Array, i: int, j: int) -> None:
    a, b, n = y[i], y[j], y.shape[1]
    C_re = C_im = T_re = T_im = A_re = A_im = B_re = B_im = together = _ZERO
    for k in range(n):
        (real, imag), power_a, power_b = _times_conjugate(a[k], b[k]), _power(a[k]), _power(b[k])
        C_re, C_im = C_re + real, C_im + imag
        T_re += a[k].real * b[k].real - a[k].imag * b[k].imag
        T_im += a[k].imag * b[k].real + a[k].real * b[k].imag
        A_re, A_im = A_re + power_a * real, A_im + power_a * imag
        B_re, B_im = B_re + power_b * real, B_im + power_b * imag
        together += power_a * power_b
    out[0, i, j], out[0, j, i] = complex(C_re / n, C_im / n), complex(C_re / n, -C_im / n)
    out[1, i, j] = out[1, j, i] = complex(T_re / n, T_im / n)
    out[2, i, j], out[2, j, i] = complex(A_re / n, A_im / n), complex(B_re / n, -B_im / n)
    out[3, i, j] = out[3, j, i] = together / n


@entry_point
def fourth_moments(out: Array, y: Array) -> None:
    for i in range(len(y)):
        for j in range(i + 1):
            _fourth_moments(out, y, i, j)


def spectra(out: Array, x: Array, window: Array, places: Array) -> None:
    order, twiddles = _plan(len(window))
    _spectra(out, x, window, places, order, twiddles, aligned_samples(2, fourier.length_for(len(window))))


@functools.cache
def _plan(bins: int) -> tuple[Array, Array]:
    """Where each bin lies in the bit-reversed transform of a frame that is padded with zeros, and the twiddles."""
    n, order = fourier.length_for(bins), np.zeros(1, np.uint64)
    while len(order) < n:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order[:: n // bins].astype(np.uint64), fourier.twiddles(n).astype(np.complex64)


@entry_point
def _spectra(out: Array, x: Array, window: Array, places: Array, order: Array, twiddles: Array, rows: Array) -> None:
    frame, spectrum = rows[0], rows[1]
    for f in range(len(out)):
        for i in range(x.shape[1]):
            samples, bins = x[places[0, f], i, places[1, f] :], out[f, i]
            for k in range(len(window)):
                frame[k] = complex(window[k] * samples[k].real, window[k] * samples[k].imag)
            fourier.transform(spectrum, frame, twiddles)
            for k in range(len(bins)):
                bins[k] = spectrum[order[k]]
