"""A weighted overlap-add filter bank (Crochiere 1980) whose frames overlap by half, and wait for their weights.

A cell is two steps long, and its weights are for the moment between them. So each frame waits two steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._compute.jit import Record, entry_point, jit, shared
from ...._compute.memory import aligned_samples, spaced_rows
from ...._compute.primitives import Packed, copy_run, read_run, unpacked
from ...._compute.tiles import FourierTables, at, at_cached, at_split, conj, doubled, scratch, tiles, transform, zero
from ...._support.types import Array
from .cells import FRAMES

_TOGETHER = 6  # frames are combined at once, so that the weights are fetched less often


def delay_of(bins: int) -> int:
    return (2 * FRAMES + 1) * bins // 2


class _Place(Record):
    filled: int = 0  # samples of the present hop
    frame: int = 0  # its place among those that wait
    newest: int = 0  # of the two sets of weights
    is_due: bool = False  # whether the oldest frame is still to be put out


class _State(NamedTuple):
    place: _Place
    samples: Array  # (2, channel, sample): the last hop and the present one, in turns
    waiting: Array  # (frame, channel, bin), split
    weights: Array  # (2, channel, cell): those at the start of the step that is put out, and at its end
    combined: Array  # (frame, bin)
    frame: Array  # one's inverse transform, split
    tail: Array
    output: Array  # (1, hop)
    window: Array  # (1, sample)
    flat: Array
    tables: FourierTables


class FilterBank:
    """Bins and cells go from the lowest frequency up. There is a cell for each bin, or for every other one."""

    def __init__(self, m: int, bins: int, cells: int) -> None:
        # Vorbis's window: its skirts fall much faster than a sine's, so strong stations stay out of quiet bins.
        # The alternating sign moves the lowest frequency to bin 0.
        n, self.hop = np.arange(bins), bins // 2
        window = np.sin(np.pi / 2 * np.sin(np.pi * (n + 0.5) / bins) ** 2) * (-1.0) ** n / np.sqrt(bins)
        self._state = _State(
            _Place(),
            spaced_rows(2, m, self.hop),
            spaced_rows(2 * FRAMES, m, bins),
            spaced_rows(2, m, cells),
            spaced_rows(_TOGETHER, bins),
            aligned_samples(1, bins),
            aligned_samples(1, self.hop),
            aligned_samples(1, self.hop),
            window.astype(np.float32)[None],
            np.ones(bins, np.float32),
            FourierTables.of_size(bins),
        )
        self._packed = Packed(shared(self._state))

    @property
    def weights(self) -> tuple[Array, Array]:
        """The older and the newer, as (channel, cell). Each frame's lie in between."""
        newest = self._state.place.newest
        return self._state.weights[1 - newest], self._state.weights[newest]

    def run(self, x: Array, y: Array) -> tuple[int, Array | None]:
        """Until y is full or a step ends. Returns how far, and that step's spectra, for which newer weights are due."""
        n, frame = _run(self._packed, x, y)
        return n, self._state.waiting[frame : frame + FRAMES] if frame >= 0 else None


@entry_point
def _run(state: Packed, x: Array, y: Array) -> tuple[int, int]:
    u: _State = unpacked(state)
    place, hop, i = u.place, u.output.shape[1], 0
    while i < len(y):
        if place.is_due:
            _synthesise(u)
        count = min(len(y) - i, hop - place.filled)
        last, present = u.samples[1 - place.frame % 2], u.samples[place.frame % 2]
        read_run(present, place.filled, count, x, i)
        copy_run(y, i, count, u.output[0], place.filled)
        i, place.filled = i + count, (place.filled + count) % hop
        place.is_due = place.filled == 0
        if place.is_due:
            for k in range(len(present)):
                transform(u.waiting[place.frame, k], last[k], present[k], u.window[0], u.tables)
            place.frame = (place.frame + 1) % (2 * FRAMES)
            if place.frame % FRAMES == 0:
                place.newest = 1 - place.newest
                return i, FRAMES - place.frame
    return i, -1


@jit
def _combine(u: _State) -> None:
    start, first, last = u.place.frame, u.weights[1 - u.place.newest], u.weights[u.place.newest]
    spectra, (_, m, bins) = u.waiting[start : start + _TOGETHER], u.waiting.shape
    w = scratch()
    for k in tiles(bins):
        for i in range(m):
            is_each = first.shape[1] == bins
            w[0, i] = at(first, k)[i] if is_each else doubled(first[i], k)
            w[1, i] = (at(last, k)[i] if is_each else doubled(last[i], k)) - w[0, i]
        for t in range(_TOGETHER):
            y, progress = zero(), np.float32((start % FRAMES + t + 0.5) / FRAMES)
            for i in range(m):
                y = y + (w[0, i] + progress * w[1, i]) * conj(at_split(spectra, k)[t, i])
            at(u.combined, k)[t] = y


@jit
def _synthesise(u: _State) -> None:
    if u.place.frame % _TOGETHER == 0:
        _combine(u)
    # The inverse transform is the conjugate of that of the conjugates.
    combined, hop = u.combined[u.place.frame % _TOGETHER], u.output.shape[1]
    transform(u.frame[0], combined[:hop], combined[hop:], u.flat, u.tables)
    early, late, rising, falling = u.frame[:, :hop], u.frame[:, hop:], u.window[:, :hop], u.window[:, hop:]
    for k in tiles(hop):
        at(u.output, k)[0] = at(u.tail, k)[0] + at(rising, k)[0] * conj(at_cached(early, k)[0])
        at(u.tail, k)[0] = at(falling, k)[0] * conj(at_cached(late, k)[0])
