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
    elements: int = ELEMENTS

    def draw(self, seed: tuple[int, ...]) -> tuple[Array, list[Stage]]:
        """The steering vector, and the stream."""
        rng, stages = np.random.default_rng(seed), []
        wanted, *others = _directions(rng, max(self.users), self.elements)
        emitters = [Emitter(wanted, self.snr_db, "bpsk"), *(Emitter(angle, self.inr_db, "bpsk") for angle in others)]
        for users in self.users:
            truth = Simulator(_line(self.elements), emitters[:users], seed=int(rng.integers(2**32)))
            stages.append(Stage(truth.generate(STAGE)[0], truth))
        return _line(self.elements).steering(wanted), stages


def scenarios(
    reading: str, elements: int = ELEMENTS, snr_db: float = 10, inr_db: float | None = None, alpha: float | None = None
) -> list[Scenario]:
    """With None, as in the paper. A shorter line gets fewer users."""
    gain, chosen = 10 * math.log10(elements) if reading == "array" else 0, []
    for name, counts, its_inr_db, its_alpha in (("stationary", (10,), 30, 21), ("dynamic", (8, 12), 35, 23)):
        users = tuple(max(count * min(elements, ELEMENTS) // ELEMENTS, 2) for count in counts)
        inr = its_inr_db if inr_db is None else inr_db
        title = f"{users[0]} users" + f" and {users[-1] - users[0]} more at 3,000" * (len(users) > 1)
        title += f" on {elements} elements, SNR {snr_db:g} dB, INR {inr:g} dB"
        chosen.append(Scenario(name, title, users, snr_db - gain, inr - gain, alpha or its_alpha, elements))
    return chosen


@functools.cache
def _line(elements: int) -> Geometry:
    return Geometry.ula(elements)


def _directions(rng: np.random.Generator, users: int, elements: int) -> list[float]:
    """The paper gives none. The wanted user is near broadside, and the others are outside its main lobe."""
    angles = [rng.uniform(-20, 20)]
    while len(angles) < users:
        angle = rng.uniform(-75, 75)
        if abs(angle - angles[0]) > 8 * ELEMENTS / elements and all(abs(angle - other) > 3 for other in angles):
            angles.append(angle)
    return angles
