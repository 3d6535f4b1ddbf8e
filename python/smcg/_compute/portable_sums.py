"""The sums behind statistics.py in NumPy, for machines without numba."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.types import Array


def covariances(out: Array, x: Array, records: Array) -> None:
    for C, record in zip(out, records, strict=True):
        exact = x[record].astype(complex)
        C[:] = exact @ exact.conj().T / x.shape[2]


def snapshot_powers(out: Array, x: Array, records: Array) -> None:
    out[:] = (x[records].real ** 2 + x[records].imag ** 2).sum(axis=1)


def run_covariances(out: Array, x: Array, length: int) -> None:
    runs = np.ascontiguousarray(_runs(x, length).swapaxes(1, 2)).reshape(-1, x.shape[1], length)
    out[:] = (runs @ runs.conj().swapaxes(1, 2)).transpose(1, 2, 0) / length


def covariances_across(out: Array, x: Array) -> None:
    across = np.ascontiguousarray(x.T)
    out[:] = (across @ across.conj().swapaxes(1, 2)).transpose(1, 2, 0) / len(x)


def run_powers(means: Array, peaks: Array, x: Array, length: int) -> None:
    powers = _runs(x.real**2 + x.imag**2, length)
    means[:], peaks[:] = powers.mean(axis=3), powers.max(axis=(0, 2, 3))


def profile_moments(ratios: Array, others: Array, C: Array) -> None:
    p, cells = np.einsum("iic->ic", C).real.copy(), C.shape[2]
    explained = (C.real**2 + C.imag**2) / p[:, None]
    ratios[:] = (C / p[:, None]).mean(axis=2)
    others[:] = ((p - explained) / p[:, None]).mean(axis=2), explained.mean(axis=2), p @ p.T / cells


def fourth_moments(out: Array, y: Array) -> None:
    powers, adjoint = y.real**2 + y.imag**2, y.conj().T
    out[:] = y @ adjoint, y @ y.T, (powers * y) @ adjoint, powers @ powers.T
    out /= y.shape[1]


def spectra(out: Array, x: Array, window: Array, places: Array) -> None:
    out[:] = np.fft.fft(sliding_window_view(x, len(window), axis=2)[places[0], :, places[1]] * window)


def _runs(x: Array, length: int) -> Array:
    return x[..., : x.shape[2] // length * length].reshape(*x.shape[:2], -1, length)
