"""The default mode's sample loop."""

from __future__ import annotations

from ..._compute.jit import entry_point, jit
from ..._compute.primitives import assign, combine_until, inner, keep_where, power, read_snapshot, zero_non_finite
from ..._support.types import Array
from . import bound, cg, screening
from .state import Scalars, Vectors

HEAVIEST = 4.0  # the most that one update adds to the output power in R, in typical updates
DEEPEST = 1e9  # the same for the input power, or a wild burst would round away the rest of R
SURPRISING_STEP, SURPRISING_NOVELTY = 0.4, 3.0


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array, start: int) -> int:
    """Beamform from `start` until y is full, a review is due or the channels change. Returns the next sample."""
    i = start
    while i < len(y) and not (s.review_due or s.channels_changed):
        limit, span = bound.in_force(s)
        stop = min(len(y), i + span)
        hit = combine_until(x, u.live, u.w, y, i, stop, limit)
        last = min(hit, stop - 1)
        s.age += last + 1 - i
        i = last + 1
        if s.age >= s.next_tick:
            read_snapshot(u.r, x, last)
            probe(s, u, power(y[last]))
            bound.tick(s, power(y[last]))
        if hit < stop:
            read_snapshot(u.r, x, hit)
            update(s, u, power(y[hit]))
    return i


@jit
def update(s: Scalars, u: Vectors, output_power: float) -> None:
    keep_where(u.r, u.live)
    input_power = inner(u.r, u.r).real
    if screening.is_spike(s, input_power):
        return
    bound.rise(s, output_power)
    s.updates += 1
    s.count = min(s.count + 1, s.memory)
    share = 1 / s.count
    s.old_share *= 1 - share

    # Weighing by the output level (the paper's lambda_1) keeps R at one scale through gain steps and bursts.
    if s.level == 0:
        s.level = output_power
    weight = 1 / max(s.level, output_power / HEAVIEST, input_power * s.norm_limit / DEEPEST)
    s.level *= 1 + (output_power - s.level) / (output_power + s.level) / 8
    s.selected_power += share * (weight * output_power - s.selected_power)

    cg.learn(s, u, weight, share)
    if s.norm_limit > 0:
        step, residual = cg.descend(u)
        # r^H R^-1 r / m, read off the residual: about 1 for a snapshot like those in R.
        novelty = residual * s.count**2 / (inner(u.h, u.v).real * len(u.r))
        s.novelty += (min(novelty, 2 * SURPRISING_NOVELTY) - s.novelty) / 8
        if not cg.set_weights(s, u) or step < SURPRISING_STEP or s.novelty > SURPRISING_NOVELTY:
            s.surprised = True
    wanted = s.updates >= (s.review_if_surprised if s.surprised else s.review_regardless)
    s.review_due = wanted and s.age >= s.earliest_review_age


@jit
def probe(s: Scalars, u: Vectors, output_power: float) -> None:
    """Look at a sample that the bound did not choose: how loud is the output, and which channels are alive?"""
    if s.level > 0:
        share = max(1 / s.count, 1 / (s.ticks + 1))
        s.overall_power += share * (min(output_power / s.level, HEAVIEST) - s.overall_power)
    zero_non_finite(u.r)
    assign(u.probed[s.ticks % len(u.probed)], 1.0, u.r)
    screening.listen(s, u)
