"""Measures how much better the stations are in the output than on the first antenna."""

from __future__ import annotations

import math

import numpy as np

from ..._support.types import Array

_BINS = 512
_FEWEST_FRAMES, _MOST_FRAMES = 32, 256
_HEARD = 4.0  # over the output's floor


class GainMeter:
    """Once a second it compares a moment of both streams, which must be in line with each other."""

    def __init__(self, sample_rate: float) -> None:
        self._length = _BINS * int(np.clip(sample_rate / 4 / _BINS, _FEWEST_FRAMES, _MOST_FRAMES))
        self._period = max(int(sample_rate), 3 * self._length)
        self._moments = np.zeros((2, self._length), np.complex64)
        self._positions = [0, 0]
        self.station = self.passed = (-0.5, 0.5)  # where it is looked for, and where its floor is; cycles a sample
        self.gain_db: float | None = None  # in SNR; None while no station stands out

    def add_antenna(self, x: Array) -> None:
        self._add(0, x)

    def add_output(self, y: Array) -> None:
        if self._add(1, y):
            self.gain_db = _gain_db(self._moments, self.station, self.passed)

    def _add(self, k: int, samples: Array) -> bool:
        """Whether that completes a moment."""
        first, self._positions[k] = self._positions[k], self._positions[k] + len(samples)
        begins = (self._positions[k] - 1) // self._period * self._period
        start, stop = max(first, begins), min(self._positions[k], begins + self._length)
        if start < stop:
            self._moments[k, start - begins : stop - begins] = samples[start - first : stop - first]
        return start < stop == begins + self._length


def _gain_db(moments: Array, station: tuple[float, float], passed: tuple[float, float]) -> float | None:
    """The median over the bins with a station. The antenna's share of one is what is coherent with the output."""
    with np.errstate(all="ignore"):
        is_station, is_passed = (
            abs(np.fft.fftfreq(_BINS) - (a + b) / 2) <= (b - a) / 2 + 0.5 / _BINS for a, b in (station, passed)
        )
        x, y = np.fft.fft(moments.reshape(2, -1, _BINS) * np.hanning(_BINS))
        antenna, output, cross = (abs(x) ** 2).mean(axis=0), (abs(y) ** 2).mean(axis=0), (x * y.conj()).mean(axis=0)
        floor, coherent = np.quantile(output[is_passed], 0.25), abs(cross) ** 2 / output
        noise, heard = np.median((antenna - coherent)[is_station]), is_station & (output > _HEARD * floor)
        if not heard.any():
            return None
        gain = np.median((output / floor / (coherent / noise))[heard])
    return 10 * math.log10(gain) if 0 < gain < math.inf else None
