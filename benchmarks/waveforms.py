"""What transmitters send. Frequencies and widths are in cycles a sample."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def waveform(rng: np.random.Generator, kind: str, n: int, width: float = 0.05) -> Array:
    """At unit mean power. The first five kinds have a width of their own."""

    def band(width: float) -> Array:
        wave = np.fft.ifft(gaussian(rng, n) * (abs(np.fft.fftfreq(n)) < width / 2))
        return wave / np.sqrt(np.mean(wave.real**2))

    def held(values: Array, samples: float) -> Array:
        return rng.choice(values, int(n / samples) + 1)[(np.arange(n) / samples).astype(int)]

    def turning(frequency: Array) -> Array:
        return np.exp(2j * np.pi * np.cumsum(frequency))

    def ofdm() -> Array:  # 52 of 64 carriers, with a cyclic prefix
        carriers = 1j ** rng.integers(0, 4, (n // 80 + 1, 64)) * (abs(np.fft.fftfreq(64, 1 / 64) + 0.5) < 26)
        symbols = np.fft.ifft(carriers)
        return np.hstack([symbols[:, -16:], symbols]).ravel()[:n]

    wave = {
        "noise": lambda: gaussian(rng, n),
        "qpsk": lambda: 1j ** rng.integers(0, 4, n),
        "qam": lambda: rng.choice([-3, -1, 1, 3], n) + 1j * rng.choice([-3, -1, 1, 3], n),
        "tone": lambda: turning(np.full(n, rng.uniform(-0.4, 0.4))),
        "ofdm": ofdm,
        "narrow": lambda: band(width) * turning(np.full(n, rng.uniform(-0.4, 0.4))),
        "fm": lambda: turning(band(width / 3).real * width / 4),
        "am": lambda: 1 + 0.35 * band(width).real + 0j,
        "speech": lambda: band(width) * np.maximum(band(3e-4).real, 0),  # single sideband, in syllables
        "psk": lambda: np.convolve(held(1j ** np.arange(4), 1 / width), np.hanning(2 + int(1 / width)), "same"),
        "fsk": lambda: turning(held(np.array([-0.25, 0.25]) * width, 2 / width)),
        "hopper": lambda: turning(held(np.linspace(-0.4, 0.4, 79), 100 / width)),
        "sweep": lambda: turning((np.arange(n) / rng.uniform(300, 3000) % 1 - 0.5) * width),
        "keyed": lambda: held(np.array([0j, 1]), 1 / width),
    }[kind]()
    return wave / np.sqrt(np.mean(abs(wave) ** 2))
