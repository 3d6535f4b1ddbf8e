"""The default mode's sample loop."""

from __future__ import annotations

from typing import NamedTuple

from ..._compute.jit import entry_point, jit
from ..._compute.primitives import combine_until, inner, keep_where, power, read_snapshot, zero_non_finite
from ..._support.types import Array
from . import bound, cg, recorder, screening, watch


class Steps(NamedTuple):
    """Each step's state."""

    bound: bound.Bound
    solver: cg.Solver
    spikes: screening.Spikes
    channels: screening.Channels
    watch: watch.Watch
    snippets: recorder.Recorder
    scattered: recorder.Recorder
    r: Array  # the present snapshot


@entry_point
def run(u: Steps, x: Array, y: Array, start: int) -> tuple[int, bool]:
    """Beamform from `start` until y is full, a review is due or the channels change.

    Returns the next sample, and whether one of the last two is the case.
    """
    i, schedule, counts = start, u.watch.schedule, u.solver.s
    origin = schedule.age - start
    while i < len(y):
        stop = min(len(y), i + bound.until_tick(u.bound, schedule.age), schedule.review_at - origin)
        hit = combine_until(x, u.channels.live, u.solver.w, y, i, stop, u.bound.level)
        last = min(hit, stop - 1)
        i, schedule.age = last + 1, last + 1 + origin
        ticked = schedule.age >= u.bound.next_tick
        # The last sample may start a snippet of its own, so it is recorded after it is examined.
        recorder.record(u.snippets, x, origin, schedule.age - 1, counts.updates)
        recorder.record(u.scattered, x, origin, schedule.age, counts.updates)
        if ticked or hit < stop:
            read_snapshot(u.r, x, last)
            examine(u, ticked, hit < stop, power(y[last]))
        recorder.record(u.snippets, x, origin, schedule.age, counts.updates)
        if schedule.age >= schedule.review_at or u.channels.roll.changed:
            return i, True
    return i, False


@jit
def examine(u: Steps, ticked: bool, passed: bool, output_power: float) -> None:
    """A sample that the clock picked, or that passed the bound, or both."""
    schedule = u.watch.schedule
    zero_non_finite(u.r)
    if ticked:
        bound.tick(u.bound, watch.calm(schedule))
        screening.listen(u.channels, u.r, schedule.age)
    keep_where(u.r, u.channels.live)
    input_power = inner(u.r, u.r).real
    if input_power == 0 or schedule.reviewed_at == 0:
        return
    watch.unmix(u.watch, u.r)
    if not watch.is_waiting(schedule) and watch.sees_change(u.watch):
        watch.hurry(schedule)
        recorder.pace(u.snippets.head, len(u.snippets.free), schedule.age, schedule.review_at)
        recorder.pace(u.scattered.head, len(u.scattered.free), schedule.age, schedule.review_at)
        recorder.start_at(u.snippets.head, schedule.age - 1)
    if passed and not screening.is_spike(u.spikes, input_power):
        bound.rise(u.bound)
        if not watch.is_packet(u.watch.outputs, output_power / u.solver.s.output_power):
            cg.update(u.solver, u.r, input_power, output_power)
