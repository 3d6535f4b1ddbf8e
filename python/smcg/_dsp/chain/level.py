"""A gain that fits a stream into whole numbers: steady while it can be, and lower at once where a peak would clip."""

from __future__ import annotations

import math

import numpy as np

from ..._support.types import Array

_PEAK = 0.95  # of full scale
_RELEASE = 32  # blocks, in which the gain may double after a peak
_FLOOR_BLOCKS, _PEAK_BLOCKS = 512, 128  # that are remembered
_DEEPEST = 8.0  # times, by which a peak that is forgotten may still hold the gain down
_TOLERATED = 2.0  # the factor by which the floor may stray before the gain follows


class Level:
    """It holds back up to two blocks. The output does not depend on how the stream is cut."""

    def __init__(self, floor_level: float, block: int = 1024, holds: bool = False) -> None:
        """The floor gets that rms, as a share of full scale.

        If it `holds`, the gain stays down while a peak is remembered, so the strongest station modulates no other.
        """
        self._level, self._block, self._holds, self._resting, self._count = floor_level, block, holds, 0.0, 0
        self._levels, self._limits = np.zeros(_FLOOR_BLOCKS), np.zeros(_PEAK_BLOCKS)
        self._gain: float | None = None  # at the start of what is held
        self._held: Array = np.empty(0, np.complex64)
        self._ramp = (np.arange(2 * block) // 2 / block).astype(np.float32)  # for I and Q
        self.noise = 0.0  # the floor's rms, where that is known; or else the quietest moments are taken for it

    def process(self, y: Array) -> Array:
        """(n,) complex64 samples in, and those that are ready out."""
        held = np.concatenate([self._held, y]).astype(np.complex64, copy=False)
        parts = held[: len(held) // self._block * self._block].view(np.float32).reshape(-1, 2 * self._block)
        if len(parts) < 2:
            self._held = held
            return held[:0]
        with np.errstate(all="ignore"):
            squares = parts * parts
            powers = squares[:, ::2] + squares[:, 1::2]
            limits = (_PEAK / (np.sqrt(powers.max(axis=1), dtype=float) + 1e-30)).tolist()
            floors = np.sqrt(powers.mean(axis=1)).tolist()
        gains = [self._next_gain(limits[0], floors[0]) if self._gain is None else self._gain]
        for k in range(1, len(parts)):  # a gain lies between two blocks, and must suit both
            gains.append(self._next_gain(min(limits[k - 1 : k + 1]), floors[k]))
        self._held, ends = held[(len(parts) - 1) * self._block :], np.array(gains, np.float32)[:, None]
        ramps = ends[:-1] + np.diff(ends, axis=0) * self._ramp if np.ptp(ends) else ends[0]
        return (parts[:-1] * ramps).view(np.complex64).ravel()

    def finish(self) -> Array:
        """The samples that it still holds."""
        n = len(self._held)
        return self.process(np.resize(self._held, 3 * self._block - n))[:n] if n else self._held

    def _next_gain(self, limit: float, rms: float) -> float:
        if rms > 1e-20:  # zeros say nothing of the floor, and must not raise the gain
            self._levels[self._count % _FLOOR_BLOCKS], self._limits[self._count % _PEAK_BLOCKS] = rms, limit
            self._count += 1
            # Not the least of them, which may be the edge of a dropout.
            known = self._levels[: self._count]
            floor = self.noise or float(np.partition(known, len(known) // 32)[len(known) // 32])
            if not 1 / _TOLERATED < self._resting * floor / self._level < _TOLERATED:
                self._resting = self._level / floor
        # The first samples may still hold a jammer, so it recovers fast while the stream is young.
        risen = (self._gain or math.inf) * 2 ** (1 / min(_RELEASE, max(self._count / 8, 0.5)))
        lowest = min(float(self._limits[: self._count or 1].min()), self._resting)
        self._gain = min(lowest if self._holds else self._resting, max(risen, lowest / _DEEPEST), limit)
        return self._gain
