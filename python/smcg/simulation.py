"""A simulated array: emitters and their echoes in white noise, through imperfect channels."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._dsp.fading import scatter
from ._support import checks
from ._support.types import Array
from ._support.vectors import vdot
from .geometry import Geometry

__all__ = ["WAVEFORMS", "Emitter", "Simulator", "sinr_db"]

WAVEFORMS = ("bpsk", "qpsk", "tone", "noise", "am", "fm")
_NOTE = 12_000  # samples of the tune that AM and FM carry; its pitch is right at 48 kS/s
_SEMITONES = np.array([0, 4, 7, 12, 9, 7, 4, 2])  # above 440 Hz
_MOST_EMITTERS, _MOST_ECHOES, _LONGEST_DELAY = 256, 16, 1000
_LATENCY = 8  # samples, of channels that have a filter


@dataclass(frozen=True)
class Emitter:
    angle: float  # degrees
    power_db: float  # at each element; 0 dB is a mean square of 1
    waveform: str = "qpsk"  # BPSK and QPSK have one sample a symbol; AM and FM are narrow, and carry a tune
    burst: tuple[int, int] | None = None  # on for so many samples of every so many
    move: tuple[float, int] | None = None  # to this angle in so many samples, then back, and so on
    echoes: Sequence[tuple[float, float, float]] = ()  # each an angle, dB over the direct path, and samples late
    fading: tuple[float, float] | None = None  # the Doppler spread in cycles a sample, and the direct path's share
    offset: float = 0.0  # of its frequency, in cycles a sample

    def __post_init__(self) -> None:
        checks.angle("an emitter's angle", self.angle)
        checks.number("an emitter's power", self.power_db, -200, 200, "dB")
        checks.choice("an emitter's waveform", self.waveform, WAVEFORMS)
        checks.number("an emitter's offset (hertz over the sample rate)", self.offset, -0.5, 0.5)
        if self.burst is not None:
            on, period = _pair("an emitter's burst", self.burst, "samples on, period")
            checks.integer("a burst's samples on", on, 1, checks.integer("a burst's period", period, 1, 10**12))
        if self.move is not None:
            angle, samples = _pair("an emitter's move", self.move, "angle, samples")
            checks.angle("a move's angle", angle)
            checks.integer("a move's samples", samples, 1, 10**12)
        if self.fading is not None:
            doppler, direct = _pair("an emitter's fading", self.fading, "Doppler spread, direct share")
            checks.number("a fading's Doppler spread (hertz over the sample rate)", doppler, 0, 0.01, "cycles a sample")
            checks.number("a fading's direct share", direct, 0, 1)
        echoes = checks.finite_array("an emitter's echoes", self.echoes, float)
        if echoes.size and (echoes.shape[1:] != (3,) or len(echoes) > _MOST_ECHOES):
            raise ValueError(f"an emitter's echoes must be a list of up to {_MOST_ECHOES} (angle, dB, samples late)")
        for angle, level, late in echoes.reshape(-1, 3):
            checks.angle("an echo's angle", angle)
            checks.number("an echo's level", level, -200, 200, "dB")
            checks.number("an echo's delay", late, 0, _LONGEST_DELAY, "samples")

    def _angle_at(self, time: ArrayLike) -> Array:
        to, samples = self.move or (self.angle, 1)
        return self.angle + (to - self.angle) * (1 - abs(np.asarray(time) / samples % 2 - 1))


def _pair(name: str, value: Any, parts: str) -> tuple[Any, Any]:
    if not isinstance(value, (tuple, list)) or len(value) != 2:
        raise TypeError(f"{name} must be None or a pair ({parts}), not {value!r}")
    return value[0], value[1]


class Simulator:
    """What `geometry` receives from `emitters`, the first of which is the wanted one.

    Args:
        noise_db: the noise power at each element, -200 to 200.
        seed: one seed gives one stream, however it is cut into calls.
        gain_error_db, phase_error_deg: the standard deviations of each channel's fixed error.
        channel_delays: how many samples late each channel is, 0 to 1000; fractions too.
        filter_error: how much each channel's filter differs from flat, 0 to 1: the rms of its four side taps.
    """

    def __init__(
        self,
        geometry: Geometry,
        emitters: Iterable[Emitter],
        *,
        noise_db: float = 0.0,
        seed: int = 0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        channel_delays: Sequence[float] = (),
        filter_error: float = 0.0,
    ) -> None:
        self._geometry, m = geometry, len(geometry.positions)
        self._seed = checks.integer("seed", seed, 0, 2**32 - 1)
        gains, phases = np.random.default_rng([self._seed, 0]).standard_normal((2, m))
        gains *= checks.number("gain_error_db", gain_error_db, 0, 20, "dB")
        phases *= checks.number("phase_error_deg", phase_error_deg, 0, 360, "degrees")
        self.channel_gains: Array = 10 ** (gains / 20) * np.exp(1j * np.radians(phases))
        self._channels = _channel_filters(m, channel_delays, filter_error, np.random.default_rng([self._seed, 0, 1]))
        self._noise = np.random.default_rng([self._seed, 1])
        self._symbols: list[np.random.Generator] = []
        self._time = 0
        self._pasts: dict[Any, Array] = {}  # what each filter still holds
        self.set_noise_db(noise_db)
        self.set_emitters(emitters)

    @property
    def emitters(self) -> tuple[Emitter, ...]:
        """Those that are on the air."""
        return self._emitters

    def set_emitters(self, emitters: Iterable[Emitter]) -> None:
        """Change the scene from the next sample on."""
        chosen = tuple(emitters)
        if len(chosen) > _MOST_EMITTERS or not all(isinstance(emitter, Emitter) for emitter in chosen):
            raise ValueError(f"emitters must be a list of at most {_MOST_EMITTERS} smcg.simulation.Emitter")
        self._emitters = chosen
        self._symbols += [np.random.default_rng([self._seed, 2 + k]) for k in range(len(self._symbols), len(chosen))]

    def set_noise_db(self, noise_db: float) -> None:
        """Change the noise at each element; 0 dB is a mean square of 1."""
        self._noise_power = 10 ** (checks.number("noise_db", noise_db, -200, 200, "dB") / 10)

    def generate(self, n: int) -> tuple[Array, Array]:
        """The next n samples: what the elements receive (m, n), and what each emitter sent (k, n), before its power."""
        noise = math.sqrt(self._noise_power) * _gaussian(self._noise, n, len(self.channel_gains)).T
        x, sent = np.zeros(noise.shape, complex), np.empty((len(self._emitters), n), np.complex64)
        time = np.arange(self._time, self._time + n)
        for k, emitter in enumerate(self._emitters):
            on, period = emitter.burst or (1, 1)
            sent[k] = self._waveform(k, time) * (time % period < on if emitter.burst else 1)
            if emitter.offset:
                sent[k] *= np.exp(2j * np.pi * emitter.offset * time)
            x += self._response(k, time) * sent[k]
            for j, (angle, level, late) in enumerate(emitter.echoes):
                echo = self._filtered(("echo", k, j), sent[k], _delay_taps(late))
                x += np.outer(self._arrival(angle, emitter.power_db + level), echo)
        for k, taps in enumerate(self._channels):
            x[k] = self._filtered(("channel", k), x[k], taps)
        for k in range(len(sent) if self._channels else 0):
            sent[k] = self._filtered(("sent", k), sent[k], np.eye(_LATENCY + 1)[-1])
        self._time += n
        return np.ascontiguousarray(x + noise, np.complex64), sent

    def _filtered(self, name: Any, samples: Array, taps: Array) -> Array:
        past = np.concatenate([np.zeros(len(taps)), self._pasts.get(name, [])])[-len(taps) :]
        joined = np.concatenate([past, samples])
        self._pasts[name] = joined[-len(taps) :].copy()
        return np.convolve(joined, taps, "valid")[1:]

    def sinr_db(self, weights: ArrayLike) -> float:
        """The SINR that fixed weights give the first emitter, from where all now are and as if all were on.

        Echoes and the channels' filters count as they are at 0 Hz.
        """
        w = np.asarray(weights, complex)
        powers = abs(w.conj() @ self._responses) ** 2
        return _db(powers[:1].sum(), powers[1:].sum() + self._noise_power * vdot(w, w).real)

    def optimum_weights(self) -> Array:
        """The weights of highest SINR, with unit gain for the first emitter."""
        wanted, others = self._responses[:, 0], self._responses[:, 1:]
        v = np.linalg.solve(others @ others.conj().T + self._noise_power * np.eye(len(wanted)), wanted)
        return v / vdot(wanted, v) * 10 ** (self._emitters[0].power_db / 20)

    @property
    def _responses(self) -> Array:
        now = [
            self._response(k, np.array([self._time]))
            + sum(self._arrival(angle, emitter.power_db + level)[:, None] for angle, level, _ in emitter.echoes)
            for k, emitter in enumerate(self._emitters)
        ]
        filters = np.array([[taps.sum()] for taps in self._channels] or 1)
        return filters * np.hstack([np.empty((len(self.channel_gains), 0)), *now])

    def _response(self, k: int, time: Array) -> Array:
        emitter = self._emitters[k]
        direct = self._arrival(emitter._angle_at(time if emitter.move else time[:1]), emitter.power_db)
        if emitter.fading is None:
            return direct
        doppler, share = emitter.fading
        scattered = scatter([self._seed, 2 + k, 1], len(direct), doppler, time)
        return direct * (math.sqrt(share) + math.sqrt(1 - share) * scattered)

    def _arrival(self, angle: ArrayLike, power_db: float) -> Array:
        return (self.channel_gains * self._geometry.steering(angle).T).T * 10 ** (power_db / 20)

    def _waveform(self, k: int, time: Array) -> Array:
        kind, rng, n = self._emitters[k].waveform, self._symbols[k], len(time)
        if kind in ("am", "fm"):
            audio, carrier = _tune(k, time), np.exp(2j * np.pi * 0.0031 * k * time)
            return carrier * ((1 + 0.7 * audio) / math.sqrt(1 + 0.7**2 / 4) if kind == "am" else np.exp(3j * audio))
        if kind == "noise":
            return _gaussian(rng, n, 1)[:, 0]
        if kind == "tone":
            # Each has a frequency of its own, away from DC: tones at one frequency would be one coherent source.
            cycles_per_sample = 0.8 * ((0.6 + k * (math.sqrt(5) - 1) / 2) % 1 - 0.5)
            return np.exp(2j * np.pi * cycles_per_sample * time)
        points = np.array([1, -1]) if kind == "bpsk" else np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / math.sqrt(2)
        return points[(len(points) * rng.random(n)).astype(int)]


def sinr_db(output: ArrayLike, wanted: ArrayLike) -> float:
    """The SINR of a stream, measured against the waveform that should be in it."""
    y, s = np.asarray(output, complex), np.asarray(wanted, complex)
    if y.shape != s.shape or not s.any():
        raise ValueError(f"wanted must not be zero, and must have the shape of output, {y.shape}, not {s.shape}")
    signal = s * vdot(s, y) / vdot(s, s)
    return _db(vdot(signal, signal).real, vdot(y - signal, y - signal).real)


def _channel_filters(m: int, delays: Sequence[float], error: float, rng: np.random.Generator) -> list[Array]:
    """Each channel's taps; none at all for flat channels."""
    late, error = checks.finite_array("channel_delays", delays, float), checks.number("filter_error", error, 0, 1)
    if late.size and (late.shape != (m,) or not 0 <= late.min() <= late.max() <= _LONGEST_DELAY):
        raise ValueError(f"channel_delays must be empty, or {m} numbers from 0 to {_LONGEST_DELAY} samples")
    ripples = np.insert(error * _gaussian(rng, m, 4), 2, 1, axis=1)
    pairs = zip(late if late.size else np.zeros(m), ripples, strict=True)
    return [np.convolve(_delay_taps(_LATENCY - 2 + d), taps) for d, taps in pairs] if error or late.any() else []


def _delay_taps(samples: float) -> Array:
    """Lagrange's interpolator, on as many neighbours as a causal filter has, up to 16."""
    whole = int(samples)
    nodes = whole + np.arange(-min(whole, 7), min(whole, 7) + 2)
    taps = np.zeros(nodes[-1] + 1)
    taps[nodes] = [np.prod((samples - nodes[nodes != k]) / (k - nodes[nodes != k])) for k in nodes]
    return taps


def _tune(k: int, time: Array) -> Array:
    """From -1 to 1, with a mean square of 1/4. Each emitter has a key of its own."""
    note, since = np.divmod(time, _NOTE)
    cycles_per_sample = 440 / 48_000 * 2 ** ((_SEMITONES[(note.astype(int) + k) % len(_SEMITONES)] + 5 * k % 13) / 12)
    return np.sin(np.pi * since / _NOTE) * np.sin(2 * np.pi * cycles_per_sample * since)


def _db(signal: float, rest: float) -> float:
    return -math.inf if signal == 0 else math.inf if rest == 0 else 10 * (math.log10(signal) - math.log10(rest))


def _gaussian(rng: np.random.Generator, n: int, m: int) -> Array:
    """(n, m), drawn in order of time."""
    return rng.standard_normal((n, 2 * m)).view(complex) / math.sqrt(2)
