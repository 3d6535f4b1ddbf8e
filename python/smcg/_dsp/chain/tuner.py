"""Tunes, filters and resamples all channels alike, by overlap-save with SciPy's filter design and FFT."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeVar

import numpy as np
from scipy import fft

from ..._support.types import Array

Label = TypeVar("Label")
USABLE = 0.8  # of a sample rate; the rest is the filter's slope
NARROWEST = 1 / 20_000  # of the input's rate
_STOPBAND_DB, _SLOPE = 80, 0.25  # the second is of the bandwidth, on each side
_ROLL_OFF, _RINGING = 0.15, 16  # of the input's rate; samples on each side, times the roll-off
_FEWEST_PHASES = 8  # that are worth it
_SHORTEST_BLOCK, _BLOCKS_A_FILTER, _LONGEST_PERIOD = 2048, 4, 2**18


class Tuner:
    """Output sample k belongs to the input's time k / ratio, however the stream is cut.

    Frequencies are in cycles an input sample. `offset` is moved to 0. The filter is flat over `bandwidth` around
    `centre`, by default the offset.
    """

    def __init__(
        self,
        m: int,
        offset: float,
        ratio: Fraction,
        bandwidth: float | None = None,
        centre: float | None = None,
        taps: Array | None = None,
    ) -> None:
        """`taps` take the place of that filter: an odd number of them, about time 0."""
        self.ratio, self.offset, period = ratio, offset, ratio.denominator
        taps = _taps(ratio, bandwidth, offset if centre is None else centre) if taps is None else taps
        roll_off = min(_ROLL_OFF, float(ratio - 1)) if len(taps) == 1 else 0.0
        taps = np.pad(taps, math.ceil(_RINGING / max(roll_off, _ROLL_OFF / 8))) if roll_off else taps
        # Blocks begin where an input and an output sample coincide.
        overlap, shortest = -(-(len(taps) - 1) // period), _SHORTEST_BLOCK * min(max(int(0.4 / ratio), 1), 8)
        periods = max(_BLOCKS_A_FILTER * overlap if period < len(taps) else overlap + 1, shortest // period, 1)
        periods = 2 ** math.ceil(math.log2(periods))
        self._size, self._hop = size, hop = periods * period, (periods - overlap) * period
        size_out, self._hop_out = int(size * ratio), int(hop * ratio)
        kept, middle = min(size_out, int(size * (1 + roll_off))), round(offset * size) * (ratio < 1)
        low, high = -(kept // 2), (kept + 1) // 2
        self._bins = (middle + np.arange(low, high)) % size
        # Where few bins are kept, short transforms of every so many samples will do (Sorensen and Burrus 1993).
        phases = max([1, *(count for count in range(_FEWEST_PHASES, size // kept + 1) if size % count == 0)])
        short = size // phases
        self._twiddles = np.zeros((short, phases, 1), np.complex64)
        self._twiddles[self._bins % short, :, 0] = np.exp(-2j * np.pi / size * np.outer(self._bins, np.arange(phases)))
        # Runs of bins in which neither spectrum wraps round: in the input's, in the output's, and in the response.
        cuts = sorted({low, 0, high, *(low + np.flatnonzero(self._bins % short == 0)).tolist()})
        self._runs = [
            [slice(start, start + b - a) for start in ((middle + a) % short, a % size_out, a - low)]
            for a, b in itertools.pairwise(cuts)
        ]
        # A whole band is interpolated by a raised cosine, which is half-way down at the edges. A filter that stops
        # short of them would cut the pulses of ADS-B at 2 MS/s, which lie there.
        beyond = np.clip((abs(np.arange(low, high)) / size - 0.5) / roll_off, -0.5, 0.5) if roll_off else -0.5
        self._slope = float(ratio) * (1 - np.sin(np.pi * beyond)) / 2
        self.set_taps(taps)
        # Whole bins make only a part of the offset.
        turns = (offset * size - middle) / size_out * np.arange(self._hop_out)
        self._turn = np.exp(-2j * np.pi * turns).astype(np.complex64)
        self._phase, self._taken, self._given = 0.0, 0, 0
        self._held, self._spectra = np.zeros((m, size), np.complex64), np.zeros((m, size_out), np.complex64)
        self._filled = len(taps) // 2  # the first block starts half a filter before time 0

    def set_taps(self, taps: Array) -> None:
        """As many as before."""
        ahead = np.roll(np.pad(taps, (0, self._size - len(taps))), 1 - len(taps))
        self._response = (fft.fft(ahead)[self._bins] * self._slope).astype(np.complex64)

    def process(self, x: Array) -> Array:
        """(m, n) samples in, and those that are ready out."""
        self._taken += x.shape[1]
        return self._filter(x)

    def finish(self) -> Array:
        """The last (m, n) samples."""
        missing = math.ceil(self._taken * self.ratio) - self._given
        return self._filter(np.zeros((len(self._held), 2 * self._size), np.complex64))[:, :missing]

    def _filter(self, x: Array) -> Array:
        parts = [np.empty((len(x), 0), np.complex64)]
        while x.shape[1]:
            count = min(self._size - self._filled, x.shape[1])
            self._held[:, self._filled : self._filled + count] = x[:, :count]
            self._filled, x = self._filled + count, x[:, count:]
            if self._filled == self._size:
                overlap, self._filled = self._held[:, self._hop :].copy(), self._size - self._hop
                parts.append(self._block())
                self._held[:, : self._filled] = overlap
        self._given += self._hop_out * (len(parts) - 1)
        return np.concatenate(parts, axis=1)

    def _block(self) -> Array:
        """It transforms in place, since a copy would cost as much again."""
        with np.errstate(all="ignore"):
            if not np.isfinite(np.einsum("ij->", self._held.view(np.float32))):  # one bad sample would spoil all
                np.nan_to_num(self._held, copy=False, posinf=0, neginf=0)
            if self._twiddles.shape[1] == 1:
                spectra = fft.fft(self._held, overwrite_x=True)
            else:
                by_phase = fft.fft(self._held.reshape(-1, *self._twiddles.shape[:2]), axis=1, overwrite_x=True)
                spectra = (by_phase.swapaxes(0, 1) @ self._twiddles)[..., 0].T
            self._spectra[:] = 0
            for source, target, own in self._runs:
                np.multiply(spectra[:, source], self._response[own], out=self._spectra[:, target])
            turn = self._turn * np.complex64(np.exp(-2j * np.pi * self._phase))
            self._phase = (self._phase + self.offset * self._hop) % 1
            return fft.ifft(self._spectra, overwrite_x=True)[:, : self._hop_out] * turn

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
    from scipy import signal  # which takes half a second

    slope = min(_SLOPE * passed, (room - passed) / 2)
    count, beta = signal.kaiserord(_STOPBAND_DB, 2 * slope)
    taps = signal.firwin(count | 1, (passed + slope) / 2, window=("kaiser", beta), fs=1)
    return taps * np.exp(2j * np.pi * centre * (np.arange(len(taps)) - len(taps) // 2))
