"""The time-varying bound, in place of the paper's parameter-dependent one.

It rises a step at each update and falls a step at each tick of a clock, so it settles where updates come as
often as ticks: on a quantile of |y|^2, whatever the input's scale.
"""

from __future__ import annotations

import math

import numpy as np

from ..._compute.jit import Record, jit, jit_or_python
from ..._support.types import Array

STEP = 1.02
STEADY_RATE, IDLE_RATE, LONG_CALM = 0.001, 0.0002, 2**22  # from the first to the second, after so many samples
EAGER_UPDATES, FASTEST_CLOCK = 100.0, 0.1  # the automatic rate is the first over the samples since the last change
LOWEST, HIGHEST = 1e-36, 1e36  # of |y|^2 in single precision
GOLDEN = 0.6180339887498949


class Bound(Record):
    level: float = 0.0  # delta^2
    fixed: bool = False
    set_rate: float = 0.0  # 0 is automatic
    next_tick: float = 0.0  # samples since the restart
    ticks: int = 0


@jit_or_python
def rate(bound: Bound, calm: int) -> float:
    """Ticks a sample, `calm` samples after the scene last changed."""
    least = max(STEADY_RATE * min(LONG_CALM / (calm + 1), 1.0), IDLE_RATE)
    return bound.set_rate or max(least, min(FASTEST_CLOCK, EAGER_UPDATES / (calm + 1)))


@jit
def rise(bound: Bound) -> None:
    if not bound.fixed:
        bound.level = min(STEP * bound.level, HIGHEST)


@jit
def tick(bound: Bound, calm: int) -> None:
    if not bound.fixed:
        bound.level = max(bound.level / STEP, LOWEST)
    bound.ticks += 1
    bound.next_tick += 1 + (1 / rate(bound, calm) - 1) * dither(bound.ticks)


def start_from(bound: Bound, output_powers: Array, calm: int) -> None:
    """Jump to the quantile that new weights are known to have."""
    if not bound.fixed:
        rank = int((1 - rate(bound, calm)) * (len(output_powers) - 1))
        bound.level = min(max(np.partition(output_powers, rank)[rank], LOWEST), HIGHEST)


@jit
def until_tick(bound: Bound, age: int) -> int:
    return max(1, math.ceil(bound.next_tick) - age)


@jit_or_python
def dither(k: int) -> float:
    """From 0.5 to 1.5, evenly and without a period, so that nothing keeps step with a periodic signal."""
    return 0.5 + k * GOLDEN % 1.0
