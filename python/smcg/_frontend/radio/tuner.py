"""Tunes, filters and resamples all channels alike, by overlap-save with SciPy's filter design and FFT."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ..._support.optional import require
from ..._support.types import Array

Label = TypeVar("Label")
USABLE = 0.8  # of a sample rate; the rest is the filter's slope
NARROWEST = 1 / 20_000  # of the input's rate
_STOPBAND_DB, _SLOPE = 80, 0.25  # the second is of the bandwidth, on each side
_ROLL_OFF, _RINGING = 0.15, 16  # of the input's rate; samples on each side, times the roll-off
_SHORTEST_BLOCK, _BLOCKS_A_FILTER, _LONGEST_PERIOD = 2048, 4, 2**18


class Tuner:
    """Output sample k belongs to the input's time k / ratio, however the stream is cut.

    Frequencies are in cycles an input sample. `offset` is moved to 0. The filter is flat over `bandwidth` around
    `centre`, by default the offset.
    """

    def __init__(
        self, m: int, offset: float, ratio: Fraction, bandwidth: float | None = None, centre: float | None = None
    ) -> None:
        self._fourier, self.ratio, self._offset = require("scipy.fft", "tuning"), ratio, offset
        period = ratio.denominator
        taps = _taps(ratio, bandwidth, offset if centre is None else centre)
        roll_off = min(_ROLL_OFF, float(ratio - 1)) if len(taps) == 1 else 0.0
        taps = np.pad(taps, math.ceil(_RINGING / max(roll_off, _ROLL_OFF / 8))) if roll_off else taps
        # Blocks begin where an input and an output sample coincide.
        overlap = -(-(len(taps) - 1) // period)
        periods = max(_BLOCKS_A_FILTER * overlap if period < len(taps) else overlap + 1, _SHORTEST_BLOCK // period, 1)
        periods = 2 ** math.ceil(math.log2(periods))
        self._size, self._hop = periods * period, (periods - overlap) * period
        size_out, self._hop_out = int(self._size * ratio), int(self._hop * ratio)
        kept, middle = min(size_out, int(self._size * (1 + roll_off))), round(offset * self._size) * (ratio < 1)
        self._places = np.arange(-(kept // 2), (kept + 1) // 2)
        bins, self._size_out = (middle + self._places) % self._size, size_out
        ahead = np.roll(np.pad(taps, (0, self._size - len(taps))), 1 - len(taps))
        # Few bins are kept, so short transforms of every so many samples will do (Sorensen and Burrus 1993).
        phases = max(count for count in range(1, max(self._size // kept, 1) + 1) if self._size % count == 0)
        self._bins, self._weights = (
            bins % (self._size // phases),
            np.zeros((self._size // phases, phases, 1), np.complex64),
        )
        twiddles = np.exp(-2j * np.pi / self._size * np.outer(bins, np.arange(phases)))
        self._weights[self._bins, :, 0] = float(ratio) * np.fft.fft(ahead)[bins, None] * twiddles
        # A whole band is interpolated by a raised cosine, which is half-way down at the edges. A filter that stops
        # short of them would cut the pulses of ADS-B at 2 MS/s, which lie there.
        beyond = np.clip((abs(self._places) / self._size - 0.5) / roll_off, -0.5, 0.5) if roll_off else -0.5
        self._slope = np.float32((1 - np.sin(np.pi * beyond)) / 2)
        # Whole bins make only a part of the offset.
        self._turn = np.exp(-2j * np.pi * (offset * self._size - middle) / size_out * np.arange(self._hop_out))
        self._phase, self._taken, self._given = 0.0, 0, 0
        self._held = np.zeros((m, self._size), np.complex64)
        self._filled = len(taps) // 2  # the first block starts half a filter before time 0

    def process(self, x: Array) -> Array:
        """(m, n) samples in, and those that are ready out."""
        self._taken += x.shape[1]
        return self._filter(x)

    def finish(self) -> Array:
        missing = math.ceil(self._taken * self.ratio) - self._given
        return self._filter(np.zeros((len(self._held), 2 * self._size), np.complex64))[:, :missing]

    def _filter(self, x: Array) -> Array:
        parts = [np.empty((len(x), 0), np.complex64)]
        while x.shape[1]:
            count = min(self._size - self._filled, x.shape[1])
            self._held[:, self._filled : self._filled + count] = x[:, :count]
            self._filled, x = self._filled + count, x[:, count:]
            if self._filled == self._size:
                parts.append(self._block())
                self._filled -= self._hop
                self._held[:, : self._filled] = self._held[:, self._hop :]
        self._given += self._hop_out * (len(parts) - 1)
        return np.concatenate(parts, axis=1)

    def _block(self) -> Array:
        by_phase = self._held.reshape(len(self._held), len(self._weights), -1)
        spectra = self._fourier.fft(by_phase, axis=1)
        if not np.isfinite(spectra[:, 0]).all():  # one bad sample must not spoil the whole block
            spectra = self._fourier.fft(np.nan_to_num(by_phase, posinf=0, neginf=0), axis=1)
        narrow = np.zeros((len(spectra), self._size_out), np.complex64)
        with np.errstate(all="ignore"):
            narrow[:, self._places] = (spectra.swapaxes(0, 1) @ self._weights)[self._bins, :, 0].T * self._slope
            turn = (self._turn * np.exp(-2j * np.pi * self._phase)).astype(np.complex64)
            self._phase = (self._phase + self._offset * self._hop) % 1
            return self._fourier.ifft(narrow, overwrite_x=True)[:, : self._hop_out] * turn

    def pieces(self, pieces: Iterable[tuple[Label, Array]]) -> Iterator[tuple[Label, Array]]:
        """Each output sample keeps the label of its time."""
        ends: deque[tuple[Label, int]] = deque()

        def labelled(y: Array, first: int) -> Iterator[tuple[Label, Array]]:
            while y.shape[1]:
                label, end = ends[0]
                if count := min(end - first, y.shape[1]):
                    yield label, y[:, :count]
                y, first = y[:, count:], first + count
                if first == end:
                    ends.popleft()

        for label, x in pieces:
            first, y = self._given, self.process(x)
            if not x.size:  # the input is idle
                yield label, y
            if ends and ends[-1][0] == label:
                ends.pop()
            ends.append((label, math.ceil(self._taken * self.ratio)))
            yield from labelled(y, first)
        first = self._given
        yield from labelled(self.finish(), first)


def ratio_of(name: str, output_rate: float, input_rate: float) -> Fraction:
    ratio = Fraction(output_rate / input_rate).limit_denominator(_LONGEST_PERIOD)
    if not NARROWEST * (1 - 1e-9) <= ratio <= 64:
        raise ValueError(
            f"{name} must be from {NARROWEST * input_rate:.10g} to {64 * input_rate:.10g} Hz, not {output_rate:g}"
        )
    if abs(ratio * input_rate / output_rate - 1) > 1e-9:
        raise ValueError(
            f"{name} {output_rate:.9g} is no simple share of the sample rate, {input_rate:.9g}; "
            f"try {input_rate / max(round(input_rate / output_rate), 1):.9g}"
        )
    return ratio


def _taps(ratio: Fraction, bandwidth: float | None, centre: float) -> Array:
    """An odd number, about time 0."""
    room = min(float(ratio), 1.0)
    if (ratio == 1 and bandwidth is None) or (ratio >= 1 and (bandwidth or 0) >= 1):
        return np.ones(1)
    passed = min(bandwidth or USABLE * room, 0.95 * room)
    slope, signal = min(_SLOPE * passed, (room - passed) / 2), require("scipy.signal", "tuning")
    count, beta = signal.kaiserord(_STOPBAND_DB, 2 * slope)
    taps = signal.firwin(count | 1, (passed + slope) / 2, window=("kaiser", beta), fs=1)
    return taps * np.exp(2j * np.pi * centre * (np.arange(len(taps)) - len(taps) // 2))
