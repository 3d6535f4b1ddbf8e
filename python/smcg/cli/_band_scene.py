"""Medium wave for `smcg simulate`: stations that fade, under a power supply's noise, on uncalibrated antennas."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._support.types import Array
from ..simulation import _gaussian, _tune

RATE, FREQUENCY, SECONDS = 192e3, 999e3, 8
_CALL = "-.-. --.-   -.-. --.-   -.. .   -. ----- -.-. .- .-.. .-..   -.-      "  # CQ CQ DE N0CALL K
_AM_DB = {-81: 22, -63: 12, -54: 28, -27: 16, -18: 32, 9: 20, 18: 10, 45: 25, 81: 15}  # carriers, by kHz
_DIT, _DOPPLER = 0.06, 0.2  # seconds; Hz


def received(m: int, rng: np.random.Generator) -> Array:
    """(m, n). Powers are in dB over one antenna's own noise in the whole band."""
    time = np.arange(int(RATE * SECONDS)) / RATE
    x = _gaussian(rng, len(time), m).T + np.outer(_response(m, rng), 10 ** (32 / 20) * _power_supply(time, rng))
    for kilohertz, power_db, wave in _stations(time):
        ground, sky = _response(m, rng)[:, None], _response(m, rng)[:, None]
        paths = ground + 0.4 * sky * np.exp(2j * np.pi * rng.uniform(-_DOPPLER, _DOPPLER) * time)
        x += paths * (10 ** (power_db / 20) * wave * np.exp(2e3j * np.pi * kilohertz * time))
    return x


def _response(m: int, rng: np.random.Generator) -> Array:
    return 10 ** (rng.uniform(-2, 2, m) / 20) * np.exp(2j * np.pi * rng.random(m))


def _stations(time: Array) -> Iterator[tuple[float, float, Array]]:
    for k, (kilohertz, power_db) in enumerate(_AM_DB.items()):
        yield kilohertz, power_db, 1 + 0.8 * _tune(k, 48e3 * time)
    for k, (kilohertz, power_db) in enumerate(((-41, 10), (31, 6))):
        yield kilohertz, power_db, _upper_sideband(_tune(len(_AM_DB) + k, 48e3 * time))
    for k, (kilohertz, power_db) in enumerate(((-6, 0), (58, 6), (62, -4), (68, 2))):
        yield kilohertz, power_db, _morse(time * (1 + 0.15 * k) + k)


def _upper_sideband(sound: Array) -> Array:
    hertz = np.fft.fftfreq(len(sound), 1 / RATE)
    return 2 * np.fft.ifft(np.fft.fft(sound) * ((hertz > 200) & (hertz < 2800)))


def _morse(time: Array) -> Array:
    keyed = [float(on) for sign in _CALL for on in {".": "10", "-": "1110", " ": "00"}[sign]]
    edges = np.repeat(keyed, 8)  # each takes an eighth of a dit
    return np.interp(time / _DIT * 8, np.arange(len(edges)), edges, period=len(edges))


def _power_supply(time: Array, rng: np.random.Generator) -> Array:
    """Hash that carries the mains' hum, with wide humps at the harmonics of the switching."""
    hertz = np.fft.fftfreq(len(time), 1 / RATE)
    humps = 10 ** (4 * np.cos(2 * np.pi * hertz / 65e3) / 20) / 1.1
    hash_ = np.fft.ifft(humps * _gaussian(rng, len(time), 1)[:, 0], norm="ortho")
    return hash_ * np.sqrt(2) * abs(np.sin(100 * np.pi * time))
