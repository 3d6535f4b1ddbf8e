"""From a channel's I and Q to sound."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.optional import require
from ..._support.types import Array
from .level import Level
from .tuner import USABLE, Tuner


class Modulation(NamedTuple):
    label: str
    bandwidth: float  # Hz
    side: int = 0  # of the carrier, for single sideband

    def centre(self, bandwidth: float) -> float:
        """Of the filter, in Hz above the carrier."""
        return self.side * (_LOWEST_VOICE + bandwidth / 2)


MODULATIONS = {
    "am": Modulation("AM", 10e3),
    "fm": Modulation("FM", 12.5e3),
    "wfm": Modulation("Broadcast FM", 180e3),
    "usb": Modulation("USB", 2.4e3, 1),
    "lsb": Modulation("LSB", 2.4e3, -1),
}
SOUND_RATE = 48_000
_LOWEST_VOICE, _BROADCAST_AUDIO = 400.0, 15e3  # Hz
_CARRIER_TIME, _DE_EMPHASIS = 0.02, 50e-6  # seconds
_HISS = 0.02  # of full scale, between the words of single sideband


def decimation_for(name: str, bandwidth: float, sound_rate: float) -> int:
    """By how much the channel's rate must exceed the sound's."""
    return math.ceil((bandwidth + 2 * abs(MODULATIONS[name].centre(bandwidth))) / USABLE / sound_rate)


class Demodulator:
    """Gives sound from -1 to 1, at `rate` over `decimation`, in line with its input."""

    def __init__(self, name: str, rate: float, decimation: int, bandwidth: float) -> None:
        self._name, self._last = name, np.zeros(1, np.complex64)
        self._full_turn = np.pi * min(bandwidth / rate, 1)  # at the edge of the channel
        self._lfilter = require("scipy.signal", "demodulating").lfilter
        self._pole = math.exp(-1 / rate / (_DE_EMPHASIS if name == "wfm" else _CARRIER_TIME))
        self._state, self._age = np.zeros(1), 0
        self._level = Level(_HISS) if MODULATIONS[name].side else None
        width = min(2 * _BROADCAST_AUDIO / rate, USABLE / decimation) if name == "wfm" else None
        self._lowpass = Tuner(1, 0, Fraction(1, decimation), width) if decimation > 1 or width else None

    def process(self, y: Array) -> Array:
        return self._sound(self._level.process(y).real if self._level else self._detected(y))

    def finish(self) -> Array:
        rest = self._sound(self._level.finish().real if self._level else np.empty(0))
        return np.concatenate([rest, np.clip(self._lowpass.finish()[0].real, -1, 1)]) if self._lowpass else rest

    def _detected(self, y: Array) -> Array:
        if not len(y):
            return y.real
        if self._name == "am":
            envelope, ages = abs(y).astype(float), self._age + 1 + np.arange(len(y))
            self._age += len(y)
            carrier = self._smoothed(envelope) / (1 - self._pole**ages)  # a mean, from the first sample on
            return 0.7 * (envelope - carrier) / (carrier + 1e-30)
        before, self._last = np.concatenate([self._last, y[:-1]]), y[-1:]
        deviation = np.angle(y.astype(complex) * before.conj()) / self._full_turn
        return self._smoothed(deviation) if self._name == "wfm" else deviation

    def _smoothed(self, x: Array) -> Array:
        smooth, self._state = self._lfilter([1 - self._pole], [1, -self._pole], x, zi=self._state)
        return smooth

    def _sound(self, x: Array) -> Array:
        return np.clip(self._lowpass.process(x[None])[0].real if self._lowpass else x, -1, 1).astype(np.float32)
