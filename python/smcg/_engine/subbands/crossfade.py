"""Fades between the bands' output and the narrowband tracker's, to whichever has less power.

This is a convex combination of two adaptive filters (Arenas-Garcia and others, 2016): a fine one and a fast one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, entry_point, jit
from ..._compute.memory import aligned_samples
from ..._compute.primitives import copy_run, mean_power
from ..._support.types import Array

_CELL = 64  # samples, over which the mixture stays the same
_CELLS_A_FADE, _CELLS_REMEMBERED = 8, 64


class Fader(Record):
    is_open: bool = False
    bias: float = 1.0  # the bands win if their power is below this many times the other's
    share: float = 0.0  # of the narrowband output
    age: int = 0  # samples since it opened
    excess: float = 0.0  # the recent mean of the difference of their powers, over the sum


class Crossfade(NamedTuple):
    fader: Fader
    line: Array  # delays the narrowband output; a ring
    cell: Array  # (2, sample): the present cell of the bands' output, and of the narrowband one

    @classmethod
    def of_delay(cls, delay: int) -> Crossfade:
        return cls(Fader(), aligned_samples(delay), aligned_samples(2, _CELL))


def close(fader: Fader) -> None:
    fader.is_open, fader.share, fader.age, fader.excess = False, 0.0, 0, -1 / 3


@entry_point
def run(u: Crossfade, narrow: Array, y: Array) -> None:
    """y holds the bands' output, and gets the mixture."""
    fader, i = u.fader, 0
    while i < len(y):
        in_cell, in_line = fader.age % _CELL, fader.age % len(u.line)
        count = min(len(y) - i, _CELL - in_cell, len(u.line) - in_line)
        copy_run(u.cell[0], in_cell, count, y, i)
        copy_run(u.cell[1], in_cell, count, u.line, in_line)
        copy_run(u.line, in_line, count, narrow, i)
        if fader.share == 1:
            copy_run(y, i, count, u.cell[1], in_cell)
        elif fader.share > 0:
            for k in range(count):
                y[i + k] += np.float32(fader.share) * (u.cell[1, in_cell + k] - y[i + k])
        i, fader.age = i + count, fader.age + count
        if fader.age % _CELL == 0 and fader.age >= len(u.line) + _CELL:
            _compare(fader, mean_power(u.cell[0]), mean_power(u.cell[1]))


@jit
def _compare(fader: Fader, bands_power: float, narrow_power: float) -> None:
    if 0 < bands_power + narrow_power < np.inf:  # as a ratio, so that a wild cell counts no more than another
        fader.excess += ((bands_power - narrow_power) / (bands_power + narrow_power) - fader.excess) / _CELLS_REMEMBERED
    step = -1 if fader.excess < (fader.bias - 1) / (fader.bias + 1) else 1
    fader.share = min(max(fader.share + step / _CELLS_A_FADE, 0.0), 1.0)
