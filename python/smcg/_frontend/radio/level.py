"""A gain that fits a stream into whole numbers: steady while it can be, and lower at once where a peak would clip."""

from __future__ import annotations

import math

import numpy as np

from ..._support.types import Array

_BLOCK = 1024  # samples
_PEAK = 0.95  # of full scale
_RELEASE = 2**15  # samples, in which the gain may double after a peak
_FLOOR_BLOCKS, _PEAK_BLOCKS = 512, 128  # that are remembered
_DEEPEST = 8.0  # times, by which a peak that is forgotten may still hold the gain down
_TOLERATED = 2.0  # the factor by which the floor may stray before the gain follows


class Level:
    """It holds back up to two blocks. The output does not depend on how the stream is cut."""

    def __init__(self, floor_level: float) -> None:
        """The quietest moments get that rms, as a share of full scale."""
        self._level, self._resting, self._age = floor_level, 0.0, 0
        self._levels, self._limits = np.zeros(_FLOOR_BLOCKS), np.zeros(_PEAK_BLOCKS)
        self._gain: float | None = None  # at the start of what is held
        self._held: Array = np.empty(0, np.complex64)

    def process(self, y: Array) -> Array:
        held = np.concatenate([self._held, y])
        blocks = held[: len(held) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        if len(blocks) < 2:
            self._held = held
            return held[:0]
        sizes = abs(blocks).astype(float)
        limits, floors = (_PEAK / (sizes.max(axis=1) + 1e-30)).tolist(), np.sqrt((sizes**2).mean(axis=1)).tolist()
        gains = [self._next_gain(limits[0], floors[0]) if self._gain is None else self._gain]
        for k in range(1, len(blocks)):  # a gain lies between two blocks, and must suit both
            gains.append(self._next_gain(min(limits[k - 1 : k + 1]), floors[k]))
        self._held = held[(len(blocks) - 1) * _BLOCK :]
        ramps = np.array(gains[:-1])[:, None] + np.diff(gains)[:, None] * (np.arange(_BLOCK) / _BLOCK)
        return (blocks[:-1] * ramps.astype(np.float32)).ravel()

    def finish(self) -> Array:
        n = len(self._held)
        return self.process(np.resize(self._held, 3 * _BLOCK - n))[:n] if n else self._held

    def _next_gain(self, limit: float, rms: float) -> float:
        if rms > 1e-20:  # zeros say nothing of the floor, and must not raise the gain
            count = self._age // _BLOCK
            self._levels[count % _FLOOR_BLOCKS], self._limits[count % _PEAK_BLOCKS] = rms, limit
            self._age += _BLOCK
            # Not the least of them, which may be the edge of a dropout.
            known = self._levels[: count + 1]
            floor = float(np.partition(known, len(known) // 32)[len(known) // 32])
            if not 1 / _TOLERATED < self._resting * floor / self._level < _TOLERATED:
                self._resting = self._level / floor
        # The first samples may still hold a jammer, so it recovers fast while the stream is young.
        risen = (self._gain or math.inf) * 2 ** (_BLOCK / min(_RELEASE, max(self._age / 8, _BLOCK / 2)))
        self._gain = min(self._resting, max(risen, min(self._limits.min(), self._resting) / _DEEPEST), limit)
        return self._gain
