"""What `smcg simulate` puts on the air. Powers are in dB over one antenna's noise, in the whole band."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from ..geometry import Geometry
from ..simulation import _gaussian, _tune
from . import _band_scene
from . import _packets as packets

Air = Iterator[tuple[float, float, int, Array]]  # each an angle, a power, a first sample and a waveform


class Scene(NamedTuple):
    text: str
    rate: float
    frequency: float
    seconds: float
    air: Callable[[int, np.random.Generator], Air] | None  # for so many samples; None is the band, with no angles
    antennas: int = 4

    def received(self, line: Geometry, rng: np.random.Generator) -> Array:
        """Through channels that differ by 0.3 dB and 3 degrees."""
        if self.air is None:
            return _band_scene.received(line.num_elements, rng)
        m, n = line.num_elements, int(self.rate * self.seconds)
        x, errors = _gaussian(rng, n, m).T, np.exp(0.035 * rng.standard_normal(m) + 0.05j * rng.standard_normal(m))
        for angle, power_db, start, wave in self.air(n, rng):
            x[:, start : start + len(wave)] += np.outer(errors * line.steering(angle) * 10 ** (power_db / 20), wave)
        return x


def _jammer(n: int, rng: np.random.Generator, power_db: float) -> tuple[float, float, int, Array]:
    return -35, power_db, 0, _gaussian(rng, n, 1)[:, 0]


def _stations(n: int, rng: np.random.Generator) -> Air:
    time = np.arange(n) / 240e3
    tunes = [_tune(k, 48e3 * time) for k in (0, 1)]
    yield _jammer(n, rng, 35)
    yield 20, 15, 0, (1 + 0.7 * tunes[0]) * np.exp(2j * np.pi * 50e3 * time)
    yield 55, 10, 0, np.exp(2j * np.pi * np.cumsum(3e3 * tunes[1] - 75e3) / 240e3)


def _in_turn(waves: list[Array], pitch: int, powers_db: tuple[float, float], rng: np.random.Generator) -> Air:
    for k, wave in enumerate(waves):
        yield rng.choice([-70, -10, 5, 20, 40, 65]), rng.uniform(*powers_db), pitch // 4 + k * pitch, wave


def _aircraft(n: int, rng: np.random.Generator) -> Air:
    yield _jammer(n, rng, 20)
    yield from _in_turn([packets.adsb(0x400000 + k, f"SMCG{k:02}") for k in range(40)], n // 41, (12, 25), rng)


def _aprs(n: int, rng: np.random.Generator) -> Air:
    yield _jammer(n, rng, 20)
    waves = [packets.aprs("N0CALL", f">packet {k} of 8", 48e3) for k in range(1, 9)]
    yield from _in_turn(waves, n // 9, (5, 15), rng)


def _sensors(n: int, rng: np.random.Generator) -> Air:
    yield _jammer(n, rng, 20)
    yield from _in_turn([packets.thermometer(k, 17.5 + k, 250e3) for k in range(1, 5)], n // 5, (15, 22), rng)


SCENES = {
    "band": Scene(
        "medium wave with tunes, Morse and sideband under a power supply's noise",
        *(_band_scene.RATE, _band_scene.FREQUENCY, _band_scene.SECONDS, None, 2),
    ),
    "stations": Scene("an AM and an FM station under a jammer", 240e3, 145e6, 3, _stations),
    "aircraft": Scene("40 ADS-B messages under a jammer", 2.4e6, 1090e6, 0.1, _aircraft),
    "aprs": Scene("8 APRS packets under a jammer", 48e3, 144.8e6, 9, _aprs),
    "sensors": Scene("4 wireless thermometers under a jammer", 250e3, 433.92e6, 3, _sensors),
}
