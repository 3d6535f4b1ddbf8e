"""A weighted overlap-add filter bank (Crochiere 1980) whose frames overlap by half."""

from __future__ import annotations

import numpy as np

from ..._compute import fft
from ..._compute.jit import entry_point
from ..._compute.memory import aligned_samples, spaced_rows
from ..._compute.primitives import read_run
from ..._compute.tiles import at, conj, doubled, power, tiles, where, zero
from ..._support.types import Array

_LOUDEST = 1e24  # a sample's power; a covariance of louder ones would overflow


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
        self._window = window.astype(np.float32)[None]
        self._samples, self._combined = spaced_rows(m, (1 + batch) * self.hop), spaced_rows(batch, bins)
        self._tail, self._y = aligned_samples(1, self.hop), aligned_samples(batch, self.hop)
        self.output = self._y.reshape(-1)
        fft.transform(spaced_rows(batch, m, bins)[:, 0])  # so that planning holds up no stream
        fft.transform(self._combined, is_inverse=True)

    def take(self, x: Array, count: int, filled: int) -> None:
        """`count` samples of the streams, into a batch that has `filled` already."""
        _take(self._samples, self.hop + filled, count, x)

    def analyse(self, spectra: Array) -> None:
        """The batch that has been taken."""
        for i in range(len(self._samples)):  # one by one, so that the FFT finds its input in the cache
            _cut_frames(spectra[:, i], self._samples, i, self._window)
            fft.transform(spectra[:, i])

    def synthesise(self, spectra: Array, first: Array, last: Array, progress: Array) -> None:
        """Into `output`. Each frame's weights have made its `progress`, 0 to 1, from `first` to `last`.

        Those are for each bin, or for every other one.
        """
        _combine(self._combined, spectra, first, last, progress)
        fft.transform(self._combined, is_inverse=True)
        _overlap_add(self._y, self._tail, self._combined, self._window)


@entry_point
def _take(samples: Array, to: int, count: int, x: Array) -> None:
    read_run(samples, to, count, x, 0)


@entry_point
def _cut_frames(frames: Array, samples: Array, channel: int, window: Array) -> None:
    """Samples that are not finite become zeros. The last hop is moved to the front, for the next batch."""
    batch, bins = frames.shape
    hop = bins // 2
    for t in range(batch):
        run = samples[:, t * hop : t * hop + bins]
        for k in tiles(bins):
            x = at(run, k)[channel]
            at(frames, k)[t] = where(power(x) < _LOUDEST, x * at(window, k)[0], 0)
    front, last = samples[:, :hop], samples[:, batch * hop :]
    for k in tiles(hop):
        at(front, k)[channel] = at(last, k)[channel]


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
                y = y + conj(w) * at(spectra, k)[t, i]
            at(combined, k)[t] = y


@entry_point
def _overlap_add(y: Array, tail: Array, frames: Array, window: Array) -> None:
    batch, hop = y.shape
    early, late, rising, falling = frames[:, :hop], frames[:, hop:], window[:, :hop], window[:, hop:]
    for t in range(batch):
        for k in tiles(hop):
            at(y, k)[t] = at(tail, k)[0] + at(rising, k)[0] * at(early, k)[t]
            at(tail, k)[0] = at(falling, k)[0] * at(late, k)[t]
