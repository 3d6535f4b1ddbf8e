"""The one chain of `smcg run`, `smcg serve` and the receiver: tuner, beamformer, filter and demodulator.

The beamformer is the caller's: a Beamformer, or the block around one. It stands between `front` and filter().
"""

from __future__ import annotations

from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ..reports.gain_meter import GainMeter
from .demodulators import Demodulator, Mean, Sound
from .tuner import USABLE, Tuner

_NARROWEST_FIRST = 2400.0  # Hz. In a receiver a narrower filter comes after the beamformer, where it is short
_FAINT = 1e-8  # the power of silence


class Passband(NamedTuple):
    """In cycles an input sample."""

    offset: float  # is moved to 0
    centre: float
    width: float


class Chain:
    def __init__(self, m: int, sample_rate: float | None, ratio: Fraction, is_receiver: bool = False) -> None:
        """`ratio` is the channel's rate over the input's.

        A receiver always decimates first, so that any setting can change while it runs. It carries the first antenna
        along as a second stream, and is as late as its beamformer. The commands' output is in line with their input.
        """
        self._m, self._rate, self.ratio, self._is_receiver = m, sample_rate or 1.0, ratio, is_receiver
        self.front: Tuner | None = None
        self._back: Tuner | None = None
        self._next_back: Tuner | None = None
        self._tuning: tuple[Passband | None, bool] = None, False
        self._demodulators: list[Demodulator] = []
        self._antenna: deque[Array] = deque()  # its samples whose outputs are still to come
        self._delay = self._early = 0  # the second counts the outputs that are still from before the stream
        self._loudness: list[Mean] = []
        self.meter: GainMeter | None = GainMeter(self._rate * ratio) if is_receiver else None
        self.is_one_antenna = False

    def tune(self, passband: Passband | None, cleans_band: bool) -> None:
        """None keeps the whole band. A way that `cleans_band` needs the noise beside a station, so it comes first."""
        if (passband, cleans_band) == self._tuning or passband is None:
            return
        self._tuning, (offset, centre, width), ratio = (passband, cleans_band), passband, self.ratio
        if not self._is_receiver:
            tuner = Tuner(1 if cleans_band else self._m, offset, ratio, width, centre)
            self.front, self._next_back = (None, tuner) if cleans_band else (tuner, None)
            return
        wide = (float(USABLE * ratio), offset) if cleans_band else (max(width, _NARROWEST_FIRST / self._rate), centre)
        self.front, middle = Tuner(self._m, offset, ratio, *wide), (centre - offset) / ratio
        self._next_back = Tuner(2, 0, Fraction(1), width / ratio, middle) if width < 0.999 * wide[0] else None
        assert self.meter
        self.meter.station, self.meter.passed = (
            ((at - offset - each / 2) / ratio, (at - offset + each / 2) / ratio) for each, at in ((width, centre), wide)
        )

    def set_modulation(self, name: str, decimation: int, sound: Sound) -> None:
        """After tune(). The sound's rate is the channel's over `decimation`."""
        passband, rate = self._tuning[0], float(self._rate * self.ratio)
        assert passband
        made = name, rate, decimation, passband.width * self._rate, sound, -passband.offset * self._rate
        self._demodulators = [Demodulator(*made) for _ in range(1 + self._is_receiver)]
        self._loudness = self._loudness or [Mean(rate / decimation) for _ in range(2 * self._is_receiver)]

    @property
    def has_sound(self) -> bool:
        return bool(self._demodulators)

    def filter(self, y: Array, antenna: Array, delay: int) -> Array:
        """The beamformer's (n,) outputs, `delay` samples late, and its first input. Returns (stream, sample)."""
        if delay != self._delay:
            self._delay, self._early = delay, 0 if self._is_receiver else delay
            self._antenna = deque([np.zeros(delay - self._early, np.complex64)])
        self._antenna.append(antenna)
        y, self._early = y[self._early :], max(self._early - len(y), 0)
        parts = self._take_antenna(len(y))
        if self.meter:
            for part in parts:
                self.meter.add_antenna(part)
            self.meter.add_output(y)
        if self._is_receiver or self.is_one_antenna:
            antenna = np.concatenate([y[:0], *parts])
        z = np.array([y, antenna]) if self._is_receiver else (antenna if self.is_one_antenna else y)[None]
        last, self._back = self._back, self._next_back
        z = self._back.process(z) if self._back else z
        return np.hstack([last.finish(), z]) if last and last is not self._back else z

    def _take_antenna(self, n: int) -> list[Array]:
        parts = []
        while n:
            parts.append((first := self._antenna.popleft())[:n])
            self._antenna.extendleft([first[n:]] * (len(first) > n))
            n -= len(parts[-1])
        return parts

    def demodulate(self, z: Array) -> Array:
        """From filter()'s result to (n,) samples of sound, from -1 to 1. With no modulation, to its first stream."""
        sounds = [demodulator.process(row) for demodulator, row in zip(self._demodulators, z, strict=False)]
        if len(sounds) < 2:
            return sounds[0] if sounds else z[0]
        # A comparison is fair only at the same loudness.
        array, antenna = (mean(each.astype(float) ** 2) for mean, each in zip(self._loudness, sounds, strict=True))
        matched = np.clip(sounds[1] * np.sqrt((array + _FAINT) / (antenna + _FAINT)), -1, 1)
        return np.nan_to_num(matched if self.is_one_antenna else sounds[0])

    def finish(self) -> Array:
        """What the filter and the demodulator still hold, as demodulate() gives it."""
        rest = self.demodulate(self._back.finish() if self._back else np.empty((1, 0), np.complex64))
        return np.concatenate([rest, *(demodulator.finish() for demodulator in self._demodulators[:1])])
