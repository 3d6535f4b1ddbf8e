"""The paper's two scenarios: BPSK users on a half-wavelength line of 16, in noise of power 1."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from ..geometry import Geometry
from ..simulation import Emitter, Simulator

ELEMENTS, STAGE = 16, 3000
SNR_READINGS = {"array": "SNR and INR after the array gain", "element": "SNR and INR at each element"}


class Stage(NamedTuple):
    x: Array
    truth: Simulator  # knows the SINR of any weights


class Scenario(NamedTuple):
    name: str
    title: str
    users: tuple[int, ...]  # in each stage
    snr_db: float  # per element
    inr_db: float
    alpha: float

    def draw(self, seed: tuple[int, ...]) -> tuple[Array, list[Stage]]:
        """The steering vector, and the stream."""
        rng, stages = np.random.default_rng(seed), []
        wanted, *others = _directions(rng, max(self.users))
        emitters = [Emitter(wanted, self.snr_db, "bpsk"), *(Emitter(angle, self.inr_db, "bpsk") for angle in others)]
        for users in self.users:
            truth = Simulator(_line(), emitters[:users], seed=int(rng.integers(2**32)))
            stages.append(Stage(truth.generate(STAGE)[0], truth))
        return _line().steering(wanted), stages


def scenarios(reading: str) -> list[Scenario]:
    gain = 10 * math.log10(ELEMENTS) if reading == "array" else 0
    return [
        Scenario("stationary", "10 users, SNR 10 dB, INR 30 dB", (10,), 10 - gain, 30 - gain, 21),
        Scenario("dynamic", "8 users and 4 more at 3,000, SNR 10 dB, INR 35 dB", (8, 12), 10 - gain, 35 - gain, 23),
    ]


@functools.cache
def _line() -> Geometry:
    return Geometry.ula(ELEMENTS)


def _directions(rng: np.random.Generator, users: int) -> list[float]:
    """The paper gives none. The wanted user is near broadside, and the others are outside its main lobe."""
    angles = [rng.uniform(-20, 20)]
    while len(angles) < users:
        angle = rng.uniform(-75, 75)
        if abs(angle - angles[0]) > 8 and all(abs(angle - other) > 3 for other in angles):
            angles.append(angle)
    return angles
