"""Cuts a band at the valleys of its spectrum, so that each piece has few enough sources to be separated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ..._support.vectors import vdot
from .training import TrainingSet

_RUN, _MOST_RUNS, _MOST_VALUES = 4096, 80, 2**22  # samples; and so many in all, on all channels
_FEWEST_RUNS, _SHORTEST_RUN = 8, 512
_BIN = 4  # of a run's spectrum, that are judged together
_VALLEY, _SURE = 1.2, 8.0  # nats under the peaks on both sides; standard deviations
_NARROWEST = 10  # bins of that size
_TAPER = 1 / 8  # of a run, at each end
_SNIPPET, _MOST_SNIPPETS, _MOST_SNAPSHOTS = 256, 160, 8192


class Runs:
    """Long runs of a recording, in bounded memory: evenly spread ones, and those of highest leverage."""

    def __init__(self, m: int, length: int) -> None:
        self.size = min(_RUN, 2 ** max(length // (2 * _FEWEST_RUNS), 1).bit_length() // 2)
        self._most = max(min(_MOST_RUNS, _MOST_VALUES // (m * self.size)), 2 * _FEWEST_RUNS)
        self._pitch = max(length // self.size / (0.8 * self._most), 1)
        self._rng, self._seen, self._due = np.random.default_rng(0), 0, 0
        self._regular: list[Array] = []
        self._rare: list[tuple[float, int, Array]] = []
        self._total, self._held = np.zeros((m, m), complex), np.empty((m, 0), np.complex64)

    def passing(self, pieces: Iterable[Array]) -> Iterator[Array]:
        for piece in pieces:
            if self.size >= _SHORTEST_RUN:
                self._take(np.hstack([self._held, piece]) if self._held.size else piece)
            yield piece

    def _take(self, x: Array) -> None:
        whole = x.shape[1] // self.size * self.size
        runs, self._held = x[:, :whole].reshape(len(x), -1, self.size).swapaxes(0, 1), x[:, whole:]
        runs = np.nan_to_num(runs.astype(np.complex64), copy=False, posinf=0, neginf=0)
        products = np.nan_to_num((runs @ runs.conj().swapaxes(1, 2)).astype(complex), posinf=0, neginf=0)
        self._total += products.sum(axis=0)
        inverse = np.linalg.pinv(self._total / (self._seen + len(runs) + 1e-9), 1e-12, hermitian=True)
        for run, product in zip(runs, products, strict=True):
            self._seen += 1
            if self._seen > self._due:
                self._regular.append(run.copy())
                self._due = int((len(self._regular) + self._rng.random()) * self._pitch)
            else:
                self._rare.append((vdot(inverse, product).real, self._seen, run.copy()))
        self._rare = sorted(self._rare, key=lambda each: each[:2])[-self._most // 5 :]

    @property
    def regular(self) -> int:
        return len(self._regular)

    def samples(self) -> Array | None:
        """(run, channel, sample), the regular ones first; None if the recording is too short."""
        runs = [*self._regular, *(run for *_, run in self._rare)]
        return np.array(runs) if self.regular >= _FEWEST_RUNS else None


class Piece(NamedTuple):
    low: float  # cycles a sample
    width: float
    runs: Array  # (run, channel, sample), at `width` times the rate, with the middle of the piece at 0 Hz

    def training(self) -> TrainingSet:
        count, m, n = self.runs.shape
        length = n // -(-n // _SNIPPET)
        parts = self.runs[..., : n // length * length].reshape(count, m, -1, length)
        snippets = parts.swapaxes(1, 2).reshape(-1, m, length)
        snippets = np.ascontiguousarray(snippets[:: -(-len(snippets) // _MOST_SNIPPETS)])
        x = np.hstack(list(snippets))
        exact, stride = x.astype(complex), -(-x.shape[1] // _MOST_SNAPSHOTS) | 1
        return TrainingSet(snippets, x[:, ::stride], exact @ exact.conj().T / x.shape[1], 4 * x.shape[1])


def pieces_of(runs: Array) -> tuple[list[Piece], float]:
    """In rising order of frequency; and a channel's noise power, as the emptiest part of the band shows it."""
    count, m, n = runs.shape
    ramp = np.minimum((np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / (_TAPER * n), 1)
    window = np.sin(np.pi / 2 * ramp) ** 2
    spectra = np.fft.fftshift(np.fft.fft(runs * window), axes=2)
    cells = spectra.reshape(count, m, -1, _BIN).transpose(2, 1, 0, 3).reshape(n // _BIN, m, -1)
    powers = np.linalg.eigvalsh(cells @ cells.conj().swapaxes(1, 2)) / (cells.shape[2] * (window**2).sum())
    # The log-determinant shows a station under a wide jammer, which the power would not.
    strongest = powers[:, -max(cells.shape[2] // 8, 1) :]
    log_det = np.log(np.maximum(strongest, 1e-9 * powers.max())).sum(axis=1)
    cuts = _cuts(log_det, max(_VALLEY, _SURE * np.sqrt(strongest.shape[1] / cells.shape[2])))
    pieces = []
    for low, high in pairwise(_BIN * cut for cut in cuts):
        samples = np.fft.ifft(np.fft.ifftshift(spectra[..., low:high], axes=2)) * ((high - low) / n)
        edge = int(_TAPER * (high - low)) + 1
        pieces.append(Piece(low / n - 0.5, (high - low) / n, samples[..., edge:-edge].astype(np.complex64)))
    return pieces, float(np.quantile(powers[:, (m - 1) // 2], 0.1))


def _peaks(log_det: Array, depth: float) -> list[int]:
    """Those with a valley so deep on either side, or the band's edge on one."""
    peaks, is_rising, top, bottom = [], True, 0, 0.0
    for k, value in enumerate(log_det):
        if is_rising and value > log_det[top]:
            top = k
        elif is_rising and value < log_det[top] - depth:
            peaks.append(top)
            is_rising, bottom = False, value
        elif not is_rising:
            is_rising, top, bottom = value > bottom + depth, k, min(bottom, value)
    return peaks + [top] * bool(is_rising and log_det[top] > log_det.min() + depth)


def _cuts(log_det: Array, depth: float) -> list[int]:
    """One in each valley. A wide valley is a piece of its own, so that a weak station is not lost in its noise."""
    cuts = [0]
    for left, right in pairwise([0, *_peaks(log_det, depth), len(log_det) - 1]):
        between = log_det[left : right + 1]
        floor = left + np.flatnonzero(between < between.min() + depth / 2)
        first, last = floor[0] + _NARROWEST // 2, floor[-1] - _NARROWEST // 2
        for cut in (first, last) if last - first > _NARROWEST else ((first + last) // 2,):
            cuts += [int(cut)] * int(cuts[-1] + _NARROWEST <= cut <= len(log_det) - _NARROWEST)
    return [*cuts, len(log_det)]
