"""Fits a band into 8 bits. The gain moves slowly, since a quick one would modulate every station with the strongest."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from .._support.types import Array

_FLOOR, _PEAK = 0.05, 0.8  # of full scale. That noise is 24 dB over the rounding's
_MEMORY, _SLEW_DB = 3.0, 6.0  # seconds; in a second


class EightBits:
    def __init__(self) -> None:
        self._peaks: deque[tuple[float, float]] = deque()  # falling, each with its time
        self._noises: deque[float] = deque(maxlen=32)
        self._gain, self._time, self._boost_db = 0.0, 0.0, 0.0

    def encode(self, y: Array, noise_power: float, seconds: float, boost_db: float) -> bytes:
        """One block, which it changes. `boost_db` is the client's own gain."""
        parts, last = y.view(np.float32), self._gain
        self._time += seconds
        if 0 < (peak := max(float(parts.max()), -float(parts.min()))) < math.inf:
            self._follow(peak, noise_power, seconds, boost_db)
            start = last if 0 < last * peak < 1 else self._gain
            parts *= np.linspace(127.5 * start, 127.5 * self._gain, len(parts), dtype=np.float32)
        else:
            parts[:] = 0
        parts += 128  # and cutting off the fraction rounds it
        return np.clip(parts, 0, 255, out=parts).astype(np.uint8).tobytes()

    def _follow(self, peak: float, noise_power: float, seconds: float, boost_db: float) -> None:
        while self._peaks and self._peaks[-1][0] <= peak:
            self._peaks.pop()
        self._peaks.append((peak, self._time))
        while self._peaks[0][1] < self._time - _MEMORY:
            self._peaks.popleft()
        self._noises.append(noise_power)
        boost, noise = 10 ** (boost_db / 20), math.sqrt(sorted(self._noises)[len(self._noises) // 2]) + 1e-30
        limit = min(_PEAK * boost, 1) / self._peaks[0][0]
        wanted, gain = min(_FLOOR * boost / noise, limit), self._gain * 10 ** ((boost_db - self._boost_db) / 20)
        step = 10 ** (_SLEW_DB * seconds / 20)
        is_far = not 0.1 < gain / wanted < 10  # at the start, or after a spike
        self._gain = wanted if is_far else min(max(min(wanted, gain * step), gain / step), limit)
        self._boost_db = boost_db
