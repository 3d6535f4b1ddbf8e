"""From a channel's I and Q to sound."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from .level import Level
from .tuner import USABLE, Tuner


class Modulation(NamedTuple):
    label: str
    bandwidth: float  # Hz
    sound_width: float | None = None  # Hz; None for all that the channel holds
    side: int = 0  # of the carrier, for single sideband
    has_carrier: bool = True

    def centre(self, bandwidth: float) -> float:
        """Of the filter, in Hz above the carrier."""
        return self.side * (_LOWEST_VOICE + bandwidth / 2)


MODULATIONS = {
    "am": Modulation("AM", 10e3, 5e3),
    "sam": Modulation("Synchronous AM", 10e3, 5e3),
    "fm": Modulation("FM", 12.5e3, 8e3),  # which passes packets at 9600 baud
    "wfm": Modulation("Broadcast FM", 180e3, 15e3),
    "usb": Modulation("USB", 2.4e3, side=1, has_carrier=False),
    "lsb": Modulation("LSB", 2.4e3, side=-1, has_carrier=False),
    "cw": Modulation("Morse", 200.0, has_carrier=False),
}
SOUND_RATE = 48_000
DE_EMPHASES = (50, 75)  # microseconds
_LOWEST_VOICE, _PITCH = 400.0, 700.0  # Hz
_CARRIER_TIME, _PHASE_TIME = 0.02, 0.005  # seconds; the second passes a carrier 30 Hz off, and little of a voice
_GATE_TIME, _HANG_TIME = 0.005, 0.3  # seconds
_OFFSET_TIME, _CLEANER = 4.0, 0.8  # seconds; of the power that is out of phase with the carrier
_HISS = 0.02  # of full scale, between the words of single sideband
_ALIKE = 0.3  # correlation; full modulation leaves at least a third
_STEADY = 1.7  # the kurtosis under which there is a carrier: noise has 2, and a carrier 1 dB over it has this


class Sound(NamedTuple):
    width: float | None = None  # Hz; None for the modulation's own
    de_emphasis: int = DE_EMPHASES[0]
    squelch: bool = False


def decimation_for(name: str, bandwidth: float, sound_rate: float) -> int:
    """By how much the channel's rate must exceed the sound's."""
    return math.ceil((bandwidth + 2 * abs(MODULATIONS[name].centre(bandwidth))) / USABLE / sound_rate)


class Mean:
    """A running mean with one pole, which is right from the first sample on."""

    def __init__(self, samples: float) -> None:
        from scipy.signal import lfilter  # which takes half a second

        self._lfilter = lfilter
        self._pole, self._state, self._index = math.exp(-1 / samples), np.zeros(1), 0

    def __call__(self, x: Array) -> Array:
        if not len(x):
            return x
        smooth, self._state = self._lfilter([1 - self._pole], [1, -self._pole], x, zi=self._state)
        first, self._index = self._index + 1, self._index + len(x)
        if self._pole**first < 1e-17:
            return smooth
        return smooth / (1 - self._pole ** np.arange(first, self._index + 1))


class _OffsetRemover:
    """Takes a DC offset out of AM, unless it is the carrier: that is, unless the sidebands are in phase with it."""

    def __init__(self, rate: float, frequency: float) -> None:
        self._turn, self._index, self._offset = 2j * np.pi * frequency / rate, 0, Mean(rate * _OFFSET_TIME)
        self._carriers, self._quadratures = ([Mean(rate * t) for _ in "ab"] for t in (_PHASE_TIME, _OFFSET_TIME / 4))

    def __call__(self, y: Array) -> Array:
        turns, self._index = np.exp(self._turn * np.arange(self._index, self._index + len(y))), self._index + len(y)
        choices = y, y - turns * self._offset(y * turns.conj())
        kept, removed = (
            mean((each * np.exp(-1j * np.angle(carrier(each)))).imag ** 2)
            for each, carrier, mean in zip(choices, self._carriers, self._quadratures, strict=True)
        )
        return np.where(removed < _CLEANER * kept, *choices[::-1])


class Demodulator:
    """Gives sound from -1 to 1, at `rate` over `decimation`, in line with its input."""

    def __init__(
        self,
        name: str,
        rate: float,
        decimation: int,
        bandwidth: float,
        sound: Sound | None = None,
        dc_at: float = math.inf,
    ) -> None:
        """`dc_at` is where the receivers' DC offset lies in the channel, in Hz."""
        self._dc = _OffsetRemover(rate, dc_at) if name in ("am", "sam") and abs(dc_at) < bandwidth / 2 else None
        self._name, self._rate, self._sound = name, rate, sound or Sound()
        self._last, self._index = np.zeros(1, np.complex64), 0
        self._past = np.zeros(math.ceil(8 * rate / bandwidth))  # so long ago that noise is unlike it
        self._full_turn = np.pi * min(bandwidth / rate, 1)  # at the edge of the channel
        self._level = None if MODULATIONS[name].has_carrier else Level(_HISS)
        self._carrier, self._phase, self._lag = (Mean(rate * t) for t in (_CARRIER_TIME, _PHASE_TIME, _CARRIER_TIME))
        self._de_emphasis, self._gate = Mean(rate * 1e-6 * self._sound.de_emphasis), Mean(rate * _GATE_TIME)
        self._power, self._moment = (Mean(rate * (_HANG_TIME if self._level else _CARRIER_TIME)) for _ in "ab")
        is_for_ears = name == "wfm" or rate / decimation <= SOUND_RATE  # a decoder that asks for more gets it all
        highest = self._sound.width or (MODULATIONS[name].sound_width if is_for_ears else None)
        width = min(2 * highest / rate, USABLE / decimation) if highest else None
        self._lowpass = Tuner(1, 0, Fraction(1, decimation), width) if decimation > 1 or width else None

    def process(self, y: Array) -> Array:
        return self._filtered(self._detected(self._level.process(y) if self._level else y))

    def finish(self) -> Array:
        rest = self._filtered(self._detected(self._level.finish()) if self._level else np.empty(0))
        return np.concatenate([rest, np.clip(self._lowpass.finish()[0].real, -1, 1)]) if self._lowpass else rest

    def _detected(self, y: Array) -> Array:
        if not len(y):
            return y.real
        y, first, self._index = y.astype(complex), self._index, self._index + len(y)
        if self._name in ("am", "sam"):
            y = self._dc(y) if self._dc else y
            envelope = abs(y) if self._name == "am" else self._in_phase(y)
            carrier = self._carrier(envelope)
            sound = 0.7 * (envelope - carrier) / (abs(carrier) + 1e-30)
        elif self._name in ("fm", "wfm"):
            before, self._last = np.concatenate([self._last, y[:-1]]), y[-1:]
            sound = np.angle(y * before.conj()) / self._full_turn
            sound = self._de_emphasis(sound) if self._name == "wfm" else sound
        elif self._name == "cw":
            sound = (y * np.exp(2j * np.pi * _PITCH / self._rate * np.arange(first, self._index))).real
        else:
            sound = y.real
        return sound * self._gate(self._is_open(y).astype(float)) if self._sound.squelch else sound

    def _in_phase(self, y: Array) -> Array:
        """The filter that finds the carrier lags one that is mistuned, and a second takes that lag out."""
        for mean in (self._phase, self._lag):
            carrier = mean(y)
            y = y * carrier.conj() / (abs(carrier) + 1e-30)
        return y.real

    def _is_open(self, y: Array) -> Array:
        """At any level, FM is steadier than noise, and AM is like its own past. Sideband must stand over the hiss."""
        powers = y.real**2 + y.imag**2
        if self._level:
            return self._power(powers) > (2.5 * _HISS) ** 2
        if self._name in ("fm", "wfm"):
            return self._moment(powers**2) < _STEADY * self._power(powers) ** 2
        earlier, self._past = np.split(np.concatenate([self._past, y]), [len(y)])
        return abs(self._moment(y * earlier.conj())) > _ALIKE * self._power(powers)

    def _filtered(self, x: Array) -> Array:
        return np.clip(self._lowpass.process(x[None])[0].real if self._lowpass else x, -1, 1).astype(np.float32)
