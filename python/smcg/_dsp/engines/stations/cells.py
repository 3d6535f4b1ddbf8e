"""The covariance of each cell of time and frequency: two steps long, and a bin with half of each neighbour wide.

There is one for each step, and for each bin or every other one.
"""

from __future__ import annotations

from ...._compute.jit import entry_point
from ...._compute.memory import spaced_rows
from ...._compute.tiles import at, at_split, conj, halved, neighbours, scratch, tiles, zero
from ...._support.types import Array

FRAMES = 12  # in a step
SNAPSHOTS = 38  # independent ones in a cell; frames overlap, and so do bins
# Antennas. A cell for each bin parts FT8's close neighbours better, and few antennas have little gain to spare.
# With more, half as many cells save a fifth of the time.
_MOST_FOR_EACH_BIN = 3


class Cells:
    def __init__(self, m: int, bins: int) -> None:
        self.count = count = bins if m <= _MOST_FOR_EACH_BIN else bins // 2
        self.covariances = spaced_rows(m, m, count)  # lower triangles
        self._last_step = spaced_rows(m, m, count)
        self._sums, self._is_first = spaced_rows(m, m, bins), True

    def add(self, spectra: Array) -> None:
        """Move on by a step, which is (frame, channel, bin)."""
        # A stream begins with a click, which spreads every station over the band. A retune does so too.
        _sum_frames(self._sums, spectra[2 * self._is_first :])
        for _ in range(1 + self._is_first):  # the first step stands for the one before it too
            _add_step(self.covariances, self._last_step, self._sums)
        self._is_first = False

    def forget(self) -> None:
        self._is_first = True


@entry_point
def _sum_frames(sums: Array, spectra: Array) -> None:
    frames, m, bins = spectra.shape
    x = scratch()
    for k in tiles(bins):
        for i in range(m):
            for t in range(frames):
                x[i, t] = at_split(spectra, k)[t, i]
            for j in range(i + 1):
                total = zero()
                for t in range(frames):
                    total = total + x[i, t] * conj(x[j, t])
                at(sums, k)[i, j] = total * (0.25 / frames)


@entry_point
def _add_step(covariances: Array, last_step: Array, sums: Array) -> None:
    m, _, cells = covariances.shape
    for i in range(m):
        for j in range(i + 1):
            for k in tiles(cells):
                if cells == sums.shape[2]:
                    this_step = at(sums, k)[i, j] + 0.5 * neighbours(sums[i, j], k)
                else:
                    this_step = halved(sums[i, j], k)
                at(covariances, k)[i, j] = this_step + at(last_step, k)[i, j]
                at(last_step, k)[i, j] = this_step
