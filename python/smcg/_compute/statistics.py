"""Spectra and moments of stacks of complex64 samples, from whichever version this machine can run."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from .._support.types import Array
from . import portable_sums
from .jit import COMPILED

if COMPILED and not TYPE_CHECKING:
    from . import compiled_sums as _sums
else:
    _sums = portable_sums


def covariances(x: Array, records: Array | None = None) -> Array:
    """Of those records in (record, channel, sample). In double precision: a jammer can be 80 dB over the noise."""
    which = np.asarray(range(len(x)) if records is None else records, np.int64)
    out = np.zeros((len(which), x.shape[1], x.shape[1]), complex)
    _sums.covariances(out, _plain(x), np.ascontiguousarray(which))
    return out


def snapshot_powers(x: Array, records: Array) -> Array:
    """(record, sample), summed over the channels."""
    out = np.zeros((len(records), x.shape[2]), np.float32)
    _sums.snapshot_powers(out, _plain(x), np.ascontiguousarray(records, np.int64))
    return out


def run_covariances(x: Array, length: int) -> Array:
    """(channel, channel, run), for the runs of so many samples in each record in turn."""
    count, m, n = x.shape
    out = np.empty((m, m, count * (n // length)), np.complex64)
    _sums.run_covariances(out, _plain(x), length)
    return out


def covariances_across(x: Array) -> Array:
    """(channel, channel, sample), as means over the records."""
    out = np.zeros((x.shape[1], *x.shape[1:]), np.complex64)
    _sums.covariances_across(out, _plain(x))
    return out


def run_powers(x: Array, length: int) -> tuple[Array, Array]:
    """The mean powers of such runs, (record, channel, run), and the highest power on each channel."""
    means, peaks = np.empty((*x.shape[:2], x.shape[2] // length)), np.zeros(x.shape[1])
    _sums.run_powers(means, peaks, _plain(x), length)
    return means, peaks


def profile_moments(C: Array) -> tuple[Array, Array]:
    """Means over the cells of C[i, j, cell], whose diagonal is p.

    The first is of C_ij / p_i. The second stacks p_j / p_i - |C_ij / p_i|^2, |C_ij|^2 / p_i, and p_i p_j.
    """
    ratios, others = np.empty(C.shape[:2], complex), np.empty((3, *C.shape[:2]))
    _sums.profile_moments(ratios, others, _plain(C))
    return ratios, others


def fourth_moments(y: Array) -> Array:
    """For rows y, the means of y_i conj(y_j), y_i y_j, |y_i|^2 y_i conj(y_j) and |y_i|^2 |y_j|^2."""
    out = np.empty((4, len(y), len(y)), complex)
    _sums.fourth_moments(out, _plain(y))
    return out


def spectra(x: Array, window: Array, records: Array, starts: Array) -> Array:
    """(frame, channel, bin), of the frames that begin at those samples of those records."""
    out = np.empty((len(records), x.shape[1], len(window)), np.complex64)
    version = _sums if len(window).bit_count() == 1 else portable_sums
    version.spectra(out, _plain(x), window.astype(np.float32), np.array([records, starts], np.int64))
    return out


@functools.cache
def prepare() -> None:
    """Runs each on nothing much, so that none is compiled in the middle of a stream."""
    x = np.ones((1, 1, 1), np.complex64)
    covariances(x), run_covariances(x, 1), covariances_across(x), run_powers(x, 1), profile_moments(x)
    snapshot_powers(x, np.zeros(1)), fourth_moments(x[0]), spectra(x, np.ones(1), np.zeros(1), np.zeros(1))


def _plain(x: Array) -> Array:
    return np.ascontiguousarray(x, np.complex64)
