"""A whole stream's spectrogram in bounded memory."""

from __future__ import annotations

import numpy as np

from ..._support.types import Array

BINS, _MOST_ROWS = 1024, 512
_WINDOW = np.blackman(BINS) / np.blackman(BINS).sum()
_FRAMES = 8  # of a row are looked at, however long it is


class Waterfall:
    def __init__(self) -> None:
        self._rows: list[Array] = []
        self._frames_a_row, self._frames = 1, 0
        self._rest: Array = np.empty(0, np.complex64)

    def add(self, samples: Array) -> None:
        samples = np.concatenate([self._rest, samples])
        whole = len(samples) // BINS * BINS
        self._rest = samples[whole:]
        for frame in samples[:whole].reshape(-1, BINS):
            if self._frames == _MOST_ROWS * self._frames_a_row:
                self._rows = [(a + b) / 2 for a, b in zip(self._rows[::2], self._rows[1::2], strict=True)]
                self._frames_a_row *= 2
            place, looked_at = self._frames % self._frames_a_row, min(self._frames_a_row, _FRAMES)
            count, is_skipped = divmod(place, self._frames_a_row // looked_at)
            if not is_skipped:
                powers = abs(np.fft.fft(_WINDOW * np.where(np.isfinite(frame), frame, 0))) ** 2
                self._rows.append((self._rows.pop() * count + powers) / (count + 1) if count else powers)
            self._frames += 1

    @property
    def samples(self) -> int:
        """That the rows span."""
        return max(len(self._rows), 1) * self._frames_a_row * BINS

    @property
    def levels_db(self) -> Array:
        """(time, frequency), from the lowest frequency up."""
        return 10 * np.log10(np.fft.fftshift(self._rows or np.zeros((1, BINS)), axes=1) + 1e-30)
