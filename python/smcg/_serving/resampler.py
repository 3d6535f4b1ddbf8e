"""A client's view of the band: any centre and any rate, by overlap-save. What lies outside the band is silent."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .._support.optional import require
from .._support.types import Array

_SECONDS, _FEWEST_BINS = 0.01, 2048  # in a block
_SLOPE = 24  # bins at each edge. The filter's ringing is then 70 dB down where blocks are joined


class Resampler:
    def __init__(self, rate: float, output_rate: float, offset: float) -> None:
        """`offset` Hz is moved to 0. An odd ratio is rounded by some parts in a million, as a crystal would."""
        self._fft = require("scipy.fft", "Serving")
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
            (_run(a % size, b - a), _run((a - middle) % size_out, b - a), taper[a - low : b - low])
            for a, b in itertools.pairwise(cuts)
        ]
        self._probes = (bins - middle)[:: len(bins) // 512 + 1] % size_out
        # Whole bins make only a part of the offset.
        self._turn = np.exp(-2j * np.pi * (offset / rate * size - middle) / size_out * np.arange(size_out))
        self._turn = self._turn[self._edge_out : -self._edge_out].astype(np.complex64)
        self._phase, self._advance = 0.0, offset / rate * 6 * self._edge
        self._block, self._filled = np.zeros(size, np.complex64), 2 * self._edge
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
        spectrum = self._fft.fft(self._block)
        for source, target, taper in self._runs:
            np.multiply(spectrum[source], taper, out=self._spectrum[target])
        samples = self._fft.ifft(self._spectrum)[self._edge_out : -self._edge_out]
        samples *= self._turn * np.complex64(np.exp(-2j * np.pi * self._phase))
        self._phase = (self._phase + self._advance) % 1
        # The median of a noise's bins is ln 2 times their mean.
        median = float(np.sort(abs(self._spectrum[self._probes]))[len(self._probes) // 2]) if self._runs else 0.0
        return samples, median**2 / math.log(2) / len(self._spectrum)


def _run(start: int, length: int) -> slice:
    return slice(start, start + length)
