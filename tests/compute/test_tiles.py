"""The algebra that is done in every bin, against NumPy's."""

import numpy as np
import pytest

from smcg._compute import tiled_algebra as algebra
from smcg._compute.jit import entry_point
from smcg._compute.memory import aligned_samples
from smcg._compute.tiles import (
    FourierTables,
    at,
    at_split,
    doubled,
    halved,
    neighbours,
    scratch,
    store_sum,
    tiles,
    transform,
)
from waveforms import gaussian

BINS = 48


@entry_point
def work(eigenvectors, inverses, solved, beside, sums, matrices, factors, steps):
    m = len(matrices)
    G, L, P, u, Gu = scratch(), scratch(), scratch(), scratch(), scratch()
    for k in tiles(BINS):
        algebra.whiten(G, at(factors, k), at(matrices, k), m, True)
        algebra.cholesky(L, G, m)
        algebra.invert(P, L, m)
        algebra.solve_lower(u, at(factors, k), at(eigenvectors, k), m)
        for i in range(m):
            at(solved, k)[i], at(inverses, k)[i] = u[i], P[i, 0]
        algebra.principal_eigenvector(u, Gu, G, m, steps)
        for i in range(m):
            at(eigenvectors, k)[i] = u[i]
        at(beside, k)[0] = neighbours(factors[1, 0], k)
        store_sum(sums, k, at(factors, k)[1, 0])


@entry_point
def resample(coarse, fine, row):
    for k in tiles(len(row) // 2):
        at(coarse, k)[0] = halved(row, k)
    for k in tiles(2 * len(row)):
        at(fine, k)[0] = doubled(row, k)


def test_halving_and_doubling_the_bins():
    row, coarse, fine = np.arange(64, dtype=np.complex64), np.zeros((1, 32), "F"), np.zeros((1, 128), "F")
    resample(coarse, fine, row)
    assert coarse[0].tolist() == [32, *range(4, 128, 4)]  # they wrap round
    assert fine[0].tolist() == [*np.arange(127) / 2, 31.5]


@pytest.mark.parametrize("m", [2, 5, 16])
def test_against_numpy(m):
    rng = np.random.default_rng(m)
    x = gaussian(rng, BINS, m, 200) + gaussian(rng, BINS, m, 1) * gaussian(rng, BINS, 1, 200) * 3
    C, A = x @ x.conj().swapaxes(1, 2) / 200, 1.5 * np.eye(m) + 0.05 * np.tril(gaussian(rng, BINS, m, m), -1)
    G = A.conj().swapaxes(1, 2) @ C @ A
    lower, axes = (np.ascontiguousarray(np.moveaxis(each, 0, -1), np.complex64) for each in (np.tril(C), A))
    u, inverses, solved = np.ones((3, m, BINS), np.complex64)
    beside, sums = np.zeros((1, BINS), np.complex64), np.zeros(BINS // 16, np.complex64)
    work(u, inverses, solved, beside, sums, lower, axes, 5)
    assert abs((np.linalg.eigh(G)[1][..., -1].conj() * u.T).sum(axis=1)) == pytest.approx(1, abs=1e-3)
    assert inverses == pytest.approx(np.linalg.inv(G)[..., 0].T, abs=1e-4)
    assert solved == pytest.approx(np.linalg.inv(A).sum(axis=2).T, abs=1e-5)
    assert beside[0] == pytest.approx(np.roll(axes[1, 0], 1) + np.roll(axes[1, 0], -1))
    assert sums == pytest.approx(axes[1, 0].reshape(-1, 16).sum(axis=1), rel=1e-5)


@entry_point
def fft(out, split, x, window, tables):
    transform(split[0], x[: len(x) // 2], x[len(x) // 2 :], window, tables)
    for k in tiles(len(x)):
        at(out, k)[0] = at_split(split, k)[0]


@pytest.mark.parametrize("size", [1 << shift for shift in range(4, 19)])
def test_the_fft_against_numpy_s_with_wild_samples_as_zeros(size):
    x, window = gaussian(np.random.default_rng(0), size).astype("F"), np.linspace(1, 2, size, dtype="f")
    ours, wild = aligned_samples(1, size), x.copy()
    x[[3, 5, 9]], wild[[3, 5, 9]] = 0, [np.nan, np.inf, 1e30]
    fft(ours, aligned_samples(1, size), wild, window, FourierTables.of_size(size))
    expected = np.fft.fft(window * x.astype(complex))
    assert abs(ours - expected).max() < 1e-6 * abs(expected).max()
