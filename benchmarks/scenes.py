"""Random scenes with a known answer, harder and more varied than smcg.simulation makes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from smcg import Geometry
from waveforms import Array, gaussian, waveform


@dataclass(frozen=True)
class Scene:
    """A half-wavelength line. Powers are in dB over the noise at one element."""

    m: int = 5
    jammers: int = 2
    snr: float = 10
    inr: float = 30
    signal: str = "qpsk"
    jamming: str = "noise"
    match: float = 1.0  # squared correlation of the true steering vector with the ideal one
    noise_spread: float = 0.0  # the channels' noise powers differ by up to this many dB
    separation: float | None = None  # of the first jammer from the signal, in beamwidths (peak to first null)
    echo: float | None = None  # dB of a coherent copy of the signal from another direction
    bandwidth: float = 0.0  # sample rate over carrier frequency
    drift: float = 0.0  # degrees that the first jammer moves over the stream

    def make(self, seed: int, n: int) -> tuple[Array, Array, Array]:
        """The wanted part and the rest of what the array receives, each (m, n), and the ideal steering vector."""
        rng, line = np.random.default_rng(seed), Geometry.ula(self.m)
        sines = self._sines(rng)
        errors = self._channel_errors(rng)[:, None]

        def received(sine: float, power_db: float, wave: Array, drift: float = 0.0) -> Array:
            path = np.arcsin(sine) + np.sign(sine - sines[0]) * np.radians(np.linspace(0, drift, n if drift else 1))
            turns = 0.5 * np.arange(self.m)[:, None] * np.sin(path)
            if self.bandwidth:
                wave = np.fft.ifft(np.fft.fft(wave) * np.exp(2j * np.pi * turns * self.bandwidth * np.fft.fftfreq(n)))
            return errors * np.exp(2j * np.pi * turns) * wave * 10 ** (power_db / 20)

        wave = waveform(rng, self.signal, n)
        wanted = received(sines[0], self.snr, wave)
        if self.echo is not None:
            wanted += received(sines[-1], self.snr + self.echo, wave * np.exp(2j * np.pi * rng.random()))
        rest = gaussian(rng, self.m, n) * 10 ** (self.noise_spread * (rng.random((self.m, 1)) - 0.5) / 20)
        for k in range(1, self.jammers + 1):
            rest += received(sines[k], self.inr, waveform(rng, self.jamming, n), self.drift * (k == 1))
        return wanted, rest, line.steering(np.degrees(np.arcsin(sines[0])))

    def _sines(self, rng: np.random.Generator) -> list[float]:
        sines, beamwidth = [rng.uniform(-0.25, 0.25)], 2 / self.m
        if self.separation is not None:
            sines.append(sines[0] + self.separation * beamwidth)
        while len(sines) < 1 + self.jammers + (self.echo is not None):
            sine = rng.uniform(-0.9, 0.9)
            if abs(sine - sines[0]) > min(beamwidth, 0.6) and min(abs(sine - other) for other in sines) > 0.04:
                sines.append(sine)
        return sines

    def _channel_errors(self, rng: np.random.Generator) -> Array:
        """Mostly in phase, and scaled to give `match`."""
        shape = 0.3 * rng.standard_normal(self.m) + 1j * rng.standard_normal(self.m)
        errors = np.exp(np.outer(np.linspace(0, 10, 20_001), shape))
        matches = abs(errors.mean(axis=1)) ** 2 / (abs(errors) ** 2).mean(axis=1)
        chosen = errors[np.argmax(matches <= self.match)]
        return chosen / np.sqrt(np.mean(abs(chosen) ** 2))
