"""Which channels are worth combining, and which is the reference."""

from __future__ import annotations

import numpy as np

from ..._support.types import Array

_COPY = 1e-6  # of a channel's power is its own, which is single precision's rounding
_DEAF = 0.25  # of what the best antenna hears
_MEMORY = 2  # reviews


class Screening:
    def __init__(self, m: int) -> None:
        self.live = np.ones(m, bool)  # neither silent nor a copy of an earlier one
        self.reference = 0  # the first antenna, until it is dead or hears next to none of the stations
        self._hearing = np.zeros(m)

    def review(self, noise: Array, hearing: Array) -> bool:
        """From the noise's lower triangle in each tile, and how well each hears. Returns whether anything changed."""
        powers = noise.diagonal().T.real + 1e-35
        unit = 1 / np.sqrt(powers)
        coherence = abs((noise * (unit * unit[:, None])).mean(axis=-1, dtype=complex)) ** 2
        live = (coherence.diagonal() > _COPY) & (np.tril(coherence, -1).max(axis=1) < 1 - _COPY)

        self._hearing += (hearing - self._hearing) / _MEMORY
        hears = live & (self._hearing >= _DEAF * self._hearing[live].max(initial=0))
        reference = self.reference if hears[self.reference] else int(hears.argmax())

        has_changed = reference != self.reference or (live != self.live).any()
        self.live, self.reference = live, reference
        return bool(has_changed)
