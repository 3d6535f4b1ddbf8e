"""A client's view of the band: any centre and any rate. What lies outside the band is silent."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from ..._dsp.chain.level import Level
from ..._dsp.chain.limiter import Limiter
from ..._dsp.chain.tuner import Tuner
from ..._support.types import Array
from ..recordings import SampleType

_SECONDS, _FEWEST_BINS = 0.01, 2048  # of a spectrum
_BAND, _LOOKS_EVERY = 24, 0.15  # its bins, in which the filter can go from one gain to another; seconds
_FLOOR, _BLOCK = 0.05, 0.02  # of full scale, which is 24 dB over the rounding's noise; seconds, for the level
_EIGHT_BITS = SampleType("u", 8)


class View:
    def __init__(self, rate: float, output_rate: float, offset: float, is_raw: bool) -> None:
        """`offset` Hz is moved to 0. An odd ratio is rounded by some parts in a million, as a crystal would."""
        size = 2 ** math.ceil(math.log2(max(rate * _SECONDS, _FEWEST_BINS * max(rate / output_rate, 1))))
        self._ratio = Fraction(output_rate / rate).limit_denominator(int(max(rate * _SECONDS, _FEWEST_BINS)))
        edges = (round(size * np.clip((offset + side * output_rate / 2) / rate, -0.5, 0.5)) for side in (-1, 1))
        self._bins = np.arange(*edges)[_BAND // 2 : -_BAND // 2]  # the filter's slopes lie inside the view too
        self._samples, self._window = np.zeros(size, np.complex64), np.hanning(size).astype(np.float32)
        self._filled, self._pause = 0, int(_LOOKS_EVERY * rate) - size  # samples; the first is negative in a pause
        self._limiter = Limiter(_BAND * rate / size)
        self._tuner = Tuner(1, offset / rate, self._ratio, taps=self._taps(np.zeros(1)))
        self._level = None if is_raw else Level(_FLOOR, int(_BLOCK * output_rate), holds=True)

    def process(self, y: Array, boost_db: float = 0.0) -> bytes:
        """(n,) samples of the band, into complex64 or else 8 bits. `boost_db` is the client's own gain."""
        if not self._level:
            return self._tuner.process(y[None]).tobytes()
        self._watch(y)
        self._level.noise = math.sqrt(self._limiter.noise * self._ratio) / 10 ** (boost_db / 20)
        return _EIGHT_BITS.encode(self._level.process(self._tuner.process(y[None])[0]))

    def _watch(self, y: Array) -> None:
        size, filled = len(self._samples), max(self._filled, 0)
        part = y[filled - self._filled :][: size - filled]
        self._samples[filled : filled + len(part)], self._filled = part, self._filled + len(y)
        if self._filled < size:
            return
        count = len(self._bins) // _BAND
        spectrum = fft.fft(self._samples * self._window)[self._bins[: count * _BAND]]
        powers = (abs(spectrum).astype(float) ** 2).reshape(count, _BAND).mean(axis=1) / (3 * size / 8)
        if self._limiter.look(powers) and self._limiter.gains_db is not None:
            self._tuner.set_taps(self._taps(self._limiter.gains_db))
        self._filled = min(-self._pause, 0) if self._limiter.noise else 0

    def _taps(self, gains_db: Array) -> Array:
        """By the window method, from a gain for each band."""
        size, reach = len(self._samples), len(self._samples) // 8 - 1
        response = np.zeros(size, np.float32)
        response[self._bins] = 10 ** (gains_db / 20).take(np.arange(len(self._bins)) // _BAND, mode="clip")
        return fft.ifft(response)[np.arange(-reach, reach + 1)] * np.blackman(2 * reach + 1)
