"""The algebra that is done in every bin, against NumPy's."""

import numpy as np
import pytest

from smcg._compute import tiled_algebra as algebra
from smcg._compute.jit import entry_point
from smcg._compute.memory import aligned_samples, spaced_rows
from smcg._compute.tiles import at, at_split, doubled, halved, neighbours, scratch, store_sum, tiles, transform
from waveforms import gaussian

BINS = 48


@entry_point
def work(eigenvectors, diagonals, beside, sums, matrices, axes, steps):
    m = len(matrices)
    G, L, u = scratch(), scratch(), scratch()
    for k in tiles(BINS):
        algebra.congruence(G, at(axes, k), at(matrices, k), m)
        algebra.cholesky(L, G, m)
        for i in range(m):
            at(diagonals, k)[i] = algebra.diagonal_of_inverse(L, i, m)
            u[i] = at(eigenvectors, k)[i]
        algebra.principal_eigenvector(u, G, m, steps)
        for i in range(m):
            at(eigenvectors, k)[i] = u[i]
        at(beside, k)[0] = neighbours(axes[0, 0], k)
        store_sum(sums, k, at(axes, k)[0, 0])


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
    C, A = x @ x.conj().swapaxes(1, 2) / 200, np.eye(m) + 0.05 * gaussian(rng, BINS, m, m)
    G = A.conj().swapaxes(1, 2) @ C @ A
    lower, axes = (np.ascontiguousarray(np.moveaxis(each, 0, -1), np.complex64) for each in (np.tril(C), A))
    u, diagonals = np.ones((m, BINS), np.complex64), np.zeros((m, BINS), np.float32)
    beside, sums = np.zeros((1, BINS), np.complex64), np.zeros(BINS // 16, np.complex64)
    work(u, diagonals, beside, sums, lower, axes, 5)
    assert abs((np.linalg.eigh(G)[1][..., -1].conj() * u.T).sum(axis=1)) == pytest.approx(1, abs=1e-3)
    assert diagonals == pytest.approx(np.linalg.inv(G).diagonal(0, 1, 2).real.T, rel=1e-3)
    assert beside[0] == pytest.approx(np.roll(axes[0, 0], 1) + np.roll(axes[0, 0], -1))
    assert sums == pytest.approx(axes[0, 0].reshape(-1, 16).sum(axis=1), rel=1e-5)


@entry_point
def unsplit(out, spectra):
    for k in tiles(out.shape[1]):
        for t in range(len(out)):
            at(out, k)[t] = at_split(spectra, k)[t]


@pytest.mark.parametrize("size", [1 << shift for shift in range(4, 19)])
def test_the_fft_against_numpy_s_with_wild_samples_as_zeros(size):
    x, window = gaussian(np.random.default_rng(0), 2 * size).astype("F"), np.linspace(1, 2, size, dtype="f")
    spectra, ours, wild = spaced_rows(3, size), spaced_rows(3, size), x.copy()
    x[[3, 5, 9]], wild[[3, 5, 9]] = 0, [np.nan, np.inf, 1e30]
    transform(spectra, wild, size // 2, window, aligned_samples(size))
    unsplit(ours, spectra)
    expected = np.fft.fft([window * x[t * size // 2 :][:size].astype(complex) for t in range(3)])
    assert abs(ours - expected).max() < 1e-6 * abs(expected).max()
