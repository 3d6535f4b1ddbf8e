"""The time-varying bound, in place of the paper's parameter-dependent one.

It rises a step at each update and falls a step at each tick of a clock, so it settles where updates come as
often as ticks: on a quantile of |y|^2, whatever the input's scale.
"""

from __future__ import annotations

import math

from ..._compute.jit import jit
from .state import Scalars

STEP = 1.02
EAGER_UPDATES = 150.0  # after a restart or a surprise the clock's rate is this over the samples since
FASTEST_CLOCK = 0.5
PATIENT_TICKS, PATIENT_SAMPLES = 24, 16_000  # without an update; after both, the level is taken to have dropped
# Neighbouring samples of a narrow signal say the same thing, so the bound stays higher just after an update.
RAISED_BY, RAISED_SAMPLES, RAISED_SHARE = 2.0, 64.0, 0.3
LOWEST, HIGHEST = 1e-36, 1e36  # of |y|^2 in single precision
GOLDEN = 0.6180339887498949


@jit
def rise(s: Scalars, output_power: float) -> None:
    s.idle_ticks, s.idle_peak, s.last_update_age = 0, 0.0, s.age
    if s.fixed_bound == 0 and s.bound > 0:
        s.bound = min(max(STEP * s.bound, output_power / 1000), HIGHEST)
        s.raised_until = s.age + int(min(RAISED_SAMPLES, RAISED_SHARE / clock_rate(s)))


@jit
def tick(s: Scalars, output_power: float) -> None:
    s.ticks += 1
    s.idle_ticks += 1
    s.idle_peak = max(s.idle_peak, output_power)
    if s.fixed_bound == 0 and s.bound > 0:
        dropped = s.idle_ticks > PATIENT_TICKS and s.age > s.last_update_age + PATIENT_SAMPLES
        s.bound = max(min(s.bound / 2, 10 * s.idle_peak) if dropped else s.bound / STEP, LOWEST)
        s.level = min(s.level, 100 * s.bound) if dropped else s.level
    dither = 0.5 + s.ticks * GOLDEN % 1.0  # or a periodic signal would always be probed at one phase
    s.next_tick += 1 + (1 / clock_rate(s) - 1) * dither


@jit
def clock_rate(s: Scalars) -> float:
    return max(s.update_rate, min(FASTEST_CLOCK, EAGER_UPDATES / (s.age - s.eager_since + 1)))


@jit
def in_force(s: Scalars) -> tuple[float, int]:
    """The bound on |y|^2 for the next samples, and for how many it holds."""
    until_tick = max(1, math.ceil(s.next_tick) - s.age)
    if s.age < s.raised_until:
        return RAISED_BY * s.bound, min(until_tick, s.raised_until - s.age)
    return s.bound, until_tick
