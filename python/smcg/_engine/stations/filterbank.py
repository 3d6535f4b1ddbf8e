"""A weighted overlap-add filter bank (Crochiere 1980) whose frames overlap by half."""

from __future__ import annotations

import numpy as np

from ..._compute.jit import entry_point
from ..._compute.memory import aligned_samples, spaced_rows
from ..._compute.primitives import read_run
from ..._compute.tiles import at, at_split, conj, doubled, tiles, transform, zero
from ..._support.types import Array


class FilterBank:
    """Spectra are (frame, channel, bin), from the lowest frequency up. A batch of frames is done at a time.

    Through weights that pass one channel, that channel comes out whole, a hop late.
    """

    def __init__(self, m: int, bins: int, batch: int) -> None:
        self.hop = bins // 2
        # Vorbis's window: its skirts fall much faster than a sine's, so strong stations stay out of quiet bins.
        # The alternating sign moves the lowest frequency to bin 0.
        n = np.arange(bins)
        window = np.sin(np.pi / 2 * np.sin(np.pi * (n + 0.5) / bins) ** 2) * (-1.0) ** n / np.sqrt(bins)
        self._window, self._flat = window.astype(np.float32), np.ones(bins, np.float32)
        self._samples, self._work = spaced_rows(m, (1 + batch) * self.hop), aligned_samples(bins)
        self._combined, self._frames = aligned_samples(batch, bins), spaced_rows(batch, bins)
        self._tail, self._y = aligned_samples(1, self.hop), aligned_samples(batch, self.hop)
        self.output = self._y.reshape(-1)

    def take(self, x: Array, count: int, filled: int) -> None:
        """`count` samples of the streams, into a batch that has `filled` already."""
        _take(self._samples, self.hop + filled, count, x)

    def analyse(self, spectra: Array) -> None:
        """The batch that has been taken."""
        for i, samples in enumerate(self._samples):
            transform(spectra[:, i], samples, self.hop, self._window, self._work)
        self._samples[:, : self.hop] = self._samples[:, -self.hop :]

    def synthesise(self, spectra: Array, first: Array, last: Array, progress: Array) -> None:
        """Into `output`. Each frame's weights have made its `progress`, 0 to 1, from `first` to `last`.

        Those are for each bin, or for every other one.
        """
        _combine(self._combined, spectra, first, last, progress)
        # The inverse transform is the conjugate of that of the conjugates.
        transform(self._frames, self._combined.reshape(-1), 2 * self.hop, self._flat, self._work)
        _overlap_add(self._y, self._tail, self._frames, self._window[None])


@entry_point
def _take(samples: Array, to: int, count: int, x: Array) -> None:
    read_run(samples, to, count, x, 0)


@entry_point
def _combine(combined: Array, spectra: Array, first: Array, last: Array, progress: Array) -> None:
    batch, m, bins = spectra.shape
    for k in tiles(bins):
        for t in range(batch):
            y = zero()
            for i in range(m):
                if first.shape[1] == bins:
                    w = (1 - progress[t]) * at(first, k)[i] + progress[t] * at(last, k)[i]
                else:
                    w = (1 - progress[t]) * doubled(first[i], k) + progress[t] * doubled(last[i], k)
                y = y + w * conj(at_split(spectra, k)[t, i])
            at(combined, k)[t] = y


@entry_point
def _overlap_add(y: Array, tail: Array, frames: Array, window: Array) -> None:
    batch, hop = y.shape
    early, late, rising, falling = frames[:, :hop], frames[:, hop:], window[:, :hop], window[:, hop:]
    for t in range(batch):
        for k in tiles(hop):
            at(y, k)[t] = at(tail, k)[0] + at(rising, k)[0] * conj(at_split(early, k)[t])
            at(tail, k)[0] = at(falling, k)[0] * conj(at_split(late, k)[t])
