"""A client's view of the band: any centre and any rate, by overlap-save. What lies outside the band is silent."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import fft

from .._support.types import Array
from .limiter import Limiter

_SECONDS, _FEWEST_BINS = 0.01, 2048  # in a block
_SLOPE = 24  # bins at each edge. The filter's ringing is then 70 dB down where blocks are joined
_CELL, _LOOKS_EVERY = 24, 0.15  # bins, in which the limiter's filter can change; seconds


class Resampler:
    def __init__(self, rate: float, output_rate: float, offset: float, limits: bool = False) -> None:
        """`offset` Hz is moved to 0. An odd ratio is rounded by some parts in a million, as a crystal would."""
        least = max(rate * _SECONDS, _FEWEST_BINS * max(rate / output_rate, 1))
        ratio = Fraction(output_rate / rate).limit_denominator(int(max(rate * _SECONDS, _FEWEST_BINS)))
        eighths = 2 ** max(math.ceil(math.log2(least / 8 / ratio.denominator)), 0)
        self._edge, self._edge_out = eighths * ratio.denominator, eighths * ratio.numerator  # dropped at each end
        size, size_out = 8 * self._edge, 8 * self._edge_out
        middle = round(offset / rate * size)
        low, high = max(-size // 2, middle - size_out // 2), min(size // 2, middle + size_out // 2)
        bins = np.arange(low, max(high, low))
        inside = np.minimum(np.minimum(bins - low, high - 1 - bins) / _SLOPE, 1)
        taper = (float(ratio) * (inside - np.sin(2 * np.pi * inside) / (2 * np.pi))).astype(np.float32)
        # Runs in which neither spectrum wraps round: where each is taken from, where it goes, and its taper.
        cuts = sorted({low, max(high, low), *(cut for cut in (0, middle) if low < cut < high)})
        self._runs = [
            (_run(a % size, b - a), _run((a - middle) % size_out, b - a), slice(a - low, b - low))
            for a, b in itertools.pairwise(cuts)
        ]
        self._bins, self._taper, self._response = bins, taper, taper
        self._limiter, self._limits, self._window = (
            Limiter(_CELL * rate / size),
            limits,
            np.hanning(size).astype(np.float32),
        )
        self._blocks, self._look_every = 0, math.ceil(_LOOKS_EVERY * rate / size)
        # Whole bins make only a part of the offset.
        self._turn = np.exp(-2j * np.pi * (offset / rate * size - middle) / size_out * np.arange(size_out))
        self._turn = self._turn[self._edge_out : -self._edge_out].astype(np.complex64)
        self._phase, self._advance = 0.0, offset / rate * 6 * self._edge
        self._block, self._filled = np.zeros(size, np.complex64), 0
        self._spectrum = np.zeros(size_out, np.complex64)

    def blocks(self, y: Array) -> Iterator[tuple[Array, float]]:
        """Each with the power of the noise, as if its floor filled the output's band."""
        while len(y):
            count = min(len(self._block) - self._filled, len(y))
            self._block[self._filled : self._filled + count] = y[:count]
            self._filled, y = self._filled + count, y[count:]
            if self._filled == len(self._block):
                yield self._convert()
                self._filled = 2 * self._edge
                self._block[: self._filled] = self._block[-self._filled :]

    def _convert(self) -> tuple[Array, float]:
        if not np.isfinite(self._block.view(np.float32)).all():
            np.nan_to_num(self._block, copy=False, posinf=0, neginf=0)
        if self._blocks % self._look_every == 0 or not self._limiter.noise:
            self._look()
        spectrum, self._blocks = fft.fft(self._block), self._blocks + 1
        for source, target, own in self._runs:
            np.multiply(spectrum[source], self._response[own], out=self._spectrum[target])
        samples = fft.ifft(self._spectrum)[self._edge_out : -self._edge_out]
        samples *= self._turn * np.complex64(np.exp(-2j * np.pi * self._phase))
        self._phase = (self._phase + self._advance) % 1
        return samples, self._limiter.noise * len(self._spectrum) / len(self._block)

    def _look(self) -> None:
        """The limiter's gains become a filter that is short enough for the blocks' overlap."""
        size, cells = len(self._block), len(self._bins) // _CELL
        spectrum = fft.fft(self._block * self._window)[self._bins[: cells * _CELL]]
        powers = (abs(spectrum).astype(float) ** 2).reshape(cells, _CELL).mean(axis=1) / (3 * size / 8)
        if self._limiter.look(powers) and self._limits and (gains_db := self._limiter.gains_db) is not None:
            places = np.clip((np.fft.fftfreq(size, 1 / size).astype(int) - self._bins[0]) // _CELL, 0, cells - 1)
            taps = fft.ifft((10 ** (gains_db / 20)).astype(np.float32)[places])
            taps *= np.roll(np.pad(np.blackman(2 * self._edge + 1), (0, 6 * self._edge - 1)), -self._edge)
            self._response = self._taper * fft.fft(taps).real[self._bins]


def _run(start: int, length: int) -> slice:
    return slice(start, start + length)
