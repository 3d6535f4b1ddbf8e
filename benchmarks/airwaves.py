"""A band of stations under local noise, on antennas with any gains and phases, and what each station gets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from smcg import Beamformer
from smcg._dsp.fading import scatter
from waveforms import Array, gaussian

Noise = Callable[[np.random.Generator, int, float], Array]  # for so many samples at a rate
SLOT, WIDTH = 12_000, 4_000  # Hz: from station to station, and each one's own
BLOCK = SLOT // 20  # of a slot's samples are scored together


def steady(rng: np.random.Generator, n: int, rate: float) -> Array:
    return gaussian(rng, n)


def lumpy(rng: np.random.Generator, n: int, rate: float) -> Array:
    """Its level changes by 8 dB rms every 4 kHz."""
    levels_db = rng.normal(-4, 8, int(rate / 4e3))
    return np.fft.ifft(gaussian(rng, n) * 10 ** (np.repeat(levels_db, n // len(levels_db)) / 20), norm="ortho")


def sweeping(rng: np.random.Generator, n: int, rate: float) -> Array:
    """Across the band three times a second, over a floor 20 dB down."""
    return np.exp(2j * np.pi * np.cumsum(np.arange(n) * 3 / rate % 1)) + 0.1 * gaussian(rng, n)


def pulses(rng: np.random.Generator, n: int, rate: float) -> Array:
    """Of 3 ms, five times a second at random."""
    length = int(0.003 * rate)
    return 8 * gaussian(rng, n) * np.repeat(rng.random(n // length + 1) < 0.015, length)[:n]


class Band(NamedTuple):
    x: Array
    rate: float
    sent: dict[int, Array]  # by slot, at the slot's rate
    ideal: dict[int, Array]  # what the best weights for the mean noise give


def band(
    seed: int,
    m: int = 2,
    noises: Sequence[Noise] = (steady,),
    doppler: float = 0.0,
    rate: int = 192_000,
    seconds: int = 4,
    powers_db: tuple[float, float] = (8, 25),
) -> Band:
    """Three slots in four hold a station. Powers are over an antenna's own noise, and each noise has 25 dB."""
    rng, n, count = np.random.default_rng(seed), rate * seconds, SLOT * seconds
    paths = _responses(rng, m, len(noises)) * 10 ** (25 / 20)
    made = np.reshape([noise(rng, n, rate) for noise in noises], (-1, n))
    spectrum = np.fft.fft(gaussian(rng, m, n) + paths @ made, norm="ortho")
    inverse, sent, ideal = np.linalg.inv(np.eye(m) + paths @ paths.conj().T), {}, {}
    for slot in (slot for slot in range(rate // SLOT) if slot % 4):
        inside = abs(np.fft.fftfreq(count, 1 / SLOT)) < WIDTH / 2
        sent[slot] = np.fft.ifft(gaussian(rng, count) * inside, norm="ortho") * 10 ** (rng.uniform(*powers_db) / 20)
        h = scatter([seed, slot], m, doppler / SLOT, np.arange(count)) if doppler else _responses(rng, m, 1)
        spectrum[:, _bins(slot, n, count)] += np.fft.fft(h * sent[slot], norm="ortho")
        w = inverse @ h / np.sqrt((h.conj() * (inverse @ h)).sum(axis=0).real)
        ideal[slot] = (w.conj() * np.fft.ifft(spectrum[:, _bins(slot, n, count)], norm="ortho")).sum(axis=0)
    x = np.fft.ifft(spectrum, norm="ortho") * 10 ** (rng.uniform(-6, 6, (m, 1)) / 20)
    return Band(x.astype(np.complex64), rate, sent, ideal)


def _responses(rng: np.random.Generator, m: int, count: int) -> Array:
    return 10 ** (rng.uniform(-3, 3, (m, count)) / 20) * np.exp(2j * np.pi * rng.random((m, count)))


def _bins(slot: int, n: int, count: int) -> Array:
    return (slot * count - n // 2 + count // 2 + np.fft.fftfreq(count, 1 / count).astype(int)) % n


def cleaned(x: Array, rate: float, former: Beamformer | None = None) -> Array:
    """In line with x."""
    former = former or Beamformer.stations(len(x), rate, station_width=10e3)
    return former.process(np.hstack([x, x[:, -former.delay :]]))[former.delay :]


def sinrs_db(y: Array, scene: Band, start: float = 1.0) -> Array:
    """Each station's, from so many seconds on."""
    spectrum = np.fft.fft(y, norm="ortho")
    heard = {slot: np.fft.ifft(spectrum[_bins(slot, len(y), len(sent))]) for slot, sent in scene.sent.items()}
    return np.array([_sinr_db(heard[slot], sent, start) for slot, sent in scene.sent.items()])


def ideal_db(scene: Band, start: float = 1.0) -> Array:
    return np.array([_sinr_db(scene.ideal[slot], sent, start) for slot, sent in scene.sent.items()])


def _sinr_db(heard: Array, sent: Array, start: float) -> float:
    """The mean over twentieths of a second, in which a gain may change evenly. Any other change counts as noise."""
    heard = np.fft.ifft(np.fft.fft(heard) * (abs(np.fft.fftfreq(len(sent), 1 / SLOT)) < WIDTH / 2))
    y, s = (each[int(start * SLOT) : -4 * BLOCK].reshape(-1, BLOCK, 1) for each in (heard, sent))
    axes = np.linalg.qr(s * np.linspace([1, -1], [1, 1], BLOCK))[0]
    signal = (abs(axes.conj().swapaxes(1, 2) @ y) ** 2).sum(axis=(1, 2))
    return float(np.mean(10 * np.log10(signal / ((abs(y) ** 2).sum(axis=(1, 2)) - signal + 1e-30) + 1e-3)))
