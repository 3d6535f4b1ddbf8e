"""Turns down the few stations that would cost all others their depth in 8 bits.

One gain holds over the whole of a station and moves slowly, so its modulation stays as it is.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..._support.types import Array

_RANGE = 100.0  # of the whole band's power over its noise's. Rounding then adds 0.1 dB to the noise
_LOOKS = 7  # at the spectrum. A station counts if it is strong in most of them, which a packet is not
_STANDS_OUT = 4.0  # times the noise; or the bottom of the valley before the next station
_NARROWEST = 10e3  # Hz that are taken for one station, since AM may show gaps between its carrier and its sound
_LARGEST_STEP_DB, _SMALLEST_STEP_DB = 3.0, 1.0


class Limiter:
    def __init__(self, band_width: float) -> None:
        """In Hz."""
        self._reach = math.ceil(_NARROWEST / 2 / band_width + 0.5)
        self._looks: deque[Array] = deque(maxlen=_LOOKS)
        self.gains_db: Array | None = None  # of each band
        self.noise = 0.0  # in a band

    def look(self, powers: Array) -> bool:
        """At the powers of bands of a few kHz, in rising frequency. Returns whether the gains have changed."""
        if not (len(powers) and powers.any() and np.isfinite(powers).all()):
            return False
        self._looks.append(powers)
        usual = np.sort(self._looks, axis=0)[(len(self._looks) - 1) // 2]
        self.noise = float(np.sort(usual)[2 * len(usual) // 5])  # under the median, since a band may be half full
        wanted = _gains_db(usual, self.noise, self._reach)
        if self.gains_db is None:
            self.gains_db = wanted
            return bool(wanted.any())
        if abs(wanted - self.gains_db).max() < _SMALLEST_STEP_DB:
            return False
        self.gains_db = self.gains_db + np.clip(wanted - self.gains_db, -_LARGEST_STEP_DB, _LARGEST_STEP_DB)
        return True


def _gains_db(powers: Array, noise: float, reach: int) -> Array:
    gains, allowed = np.zeros(len(powers)), _RANGE * noise * len(powers)
    if powers.sum() <= allowed or not noise:
        return gains
    # Water-filling: the ceiling at which the bands' powers add up to what is allowed.
    rising = np.sort(powers)
    ceiling = np.interp(allowed, rising.cumsum() + rising * np.arange(len(rising))[::-1], rising)
    runs = np.flatnonzero(np.diff(powers > ceiling, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in sorted(runs.tolist(), key=lambda run: -powers[run[0] : run[1]].max()):
        peak = start + int(powers[start:stop].argmax())
        low, high = start - _skirt(powers[start::-1], noise), stop + _skirt(powers[stop - 1 :], noise)
        if not gains[peak]:  # or it is a stronger one's sideband
            low, high = max(min(low, peak - reach), 0), max(high, peak + reach + 1)
        gains[low:high] = np.minimum(gains[low:high], gains[peak] or 10 * np.log10(ceiling / powers[peak]))
    return gains


def _skirt(outwards: Array, noise: float) -> int:
    """How many bands beyond the first belong to its station."""
    lowest = np.minimum.accumulate(outwards)
    has_ended = (outwards < _STANDS_OUT * noise) | (outwards > _STANDS_OUT * lowest)
    return int(outwards[: has_ended.argmax() + 1 if has_ended.any() else None].argmin())
