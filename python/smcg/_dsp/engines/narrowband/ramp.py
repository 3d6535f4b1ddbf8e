"""Takes the weights to a batch estimate's in small steps, so that the wanted signal's gain and phase do not jump."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._compute.jit import Record, jit
from ...._compute.primitives import add_scaled, assign
from ...._support.types import Array
from ...._support.vectors import vdot
from ..frames import GRAIN, NEVER

_LARGEST_STEP, _MOST_STEPS = 0.01, 64  # of the gain
_WORTH_A_JUMP = 2.0  # times less output power


class Progress(Record):
    steps: int = 0  # left
    due_at: int = NEVER


class Ramp(NamedTuple):
    progress: Progress
    target: Array

    @classmethod
    def of_size(cls, m: int) -> Ramp:
        return cls(Progress(), np.zeros(m, np.complex64))


def begin(u: Ramp, w: Array, target: Array, responses: Array, index: int, is_current: bool) -> None:
    """Weights between two that meet the constraints meet them too. `responses` are those of outputs of unit power.

    It jumps from weights that leak badly, unless they are the tracker's: those know the present better than the buffer.
    """
    before, after = w.conj() @ responses, target.conj() @ responses
    gain = vdot(after, before) / vdot(after, after).real
    steps = min(abs(gain - 1) / _LARGEST_STEP, _MOST_STEPS, index / (8 * GRAIN))
    is_leaking = not vdot(before, before).real < _WORTH_A_JUMP * vdot(after, after).real * abs(gain) ** 2
    if (is_leaking and not is_current) or not steps >= 1:
        w[:], u.progress.due_at = target, NEVER
    else:
        u.target[:], u.progress.steps, u.progress.due_at = target, int(steps), index + 1


@jit
def step(u: Ramp, w: Array) -> None:
    progress = u.progress
    assign(w, 1 - 1 / progress.steps, w)
    add_scaled(w, 1 / progress.steps, u.target)
    progress.steps -= 1
    progress.due_at = progress.due_at + GRAIN if progress.steps else NEVER
