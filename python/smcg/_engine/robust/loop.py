"""The default mode's sample loop."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._compute.jit import Record, entry_point, jit
from ..._compute.primitives import Packed, assign, combine_until, inner, read_snapshot, unpacked, zero_non_finite
from ..._support.types import Array
from .. import screening
from . import combining, forgetting, frames, glide, nulling, recorder, schedule, tracker, watch

_CHECKS_APART = 2**13  # samples


class Clock(Record):
    longest_hop: float = math.inf  # from one frame to the next, as update_rate asks
    gap: float = 0.0  # the last one between probes
    has_failed: bool = False  # the tracker's state has lost its digits
    may_have_lost: bool = False  # the tracker may be nulling the wanted source
    checked_at: int = 0  # when that was last looked into
    has_offset: bool = False
    may_track: bool = True


class State(NamedTuple):
    w: Array  # complex64, as applied to the stream
    clock: Clock
    bound: frames.Bound
    schedule: schedule.Schedule
    frame: frames.Frame
    tracker: tracker.Tracker
    watch: watch.Watch
    glide: glide.Glide
    channels: screening.Channels
    snippets: recorder.Recorder
    scattered: recorder.Recorder
    r: Array  # a snapshot
    offset: Array  # the receivers' DC, where it is ignored


@entry_point
def run(state: Packed, x: Array, y: Array, start: int) -> tuple[int, bool]:
    """Beamform from `start` until y is full, or there is work for Python: a review, a check or a restart.

    Returns the next sample, and whether there is.
    """
    u: State = unpacked(state)
    i, times, span = start, u.schedule, u.frame.span
    origin = times.age - start
    while i < len(y):
        stop = min(len(y), min(span.ends_at, times.review_at, u.glide.progress.due_at) - origin)
        is_deaf = span.is_alarm and not u.bound.is_fixed
        hit = combine_until(
            x, u.channels.live, u.w, y, i, stop, math.inf if is_deaf else _level(u), not u.bound.is_fixed
        )
        first, i = i, min(hit + 1, stop)
        times.age = i + origin
        # The last sample may start a snippet of its own, so it is recorded after it is examined.
        _record(u, x, origin, times.age - 1)
        if hit < stop and times.reviewed_at:
            read_snapshot(u.r, x, hit)
            _pass_bound(u)
        frames.fill(u.frame, x, y, origin, first, i)
        if times.age == u.glide.progress.due_at:
            glide.step(u.glide, u.w)
        if times.age == span.ends_at:
            read_snapshot(u.r, x, i - 1)
            zero_non_finite(u.r)
            screening.listen(u.channels, u.r, times.age, u.tracker.scalars.is_on)
            if _examine(u) and frames.measure_covariance(u.frame):
                if u.tracker.scalars.combines:
                    _take_over(u, combining.update(u.tracker, u.frame, u.w))
                elif _needs_nulling(u):
                    _take_over(u, nulling.update(u.tracker, u.frame, u.w))
                    is_due = times.age >= u.clock.checked_at + _CHECKS_APART
                    u.clock.may_have_lost = is_due and nulling.may_null_wanted(u.tracker)
            _plan_frame(u)
        _record(u, x, origin, times.age)
        if times.age >= times.review_at or u.channels.roll.changed or u.clock.has_failed or u.clock.may_have_lost:
            return i, True
    return i, False


@jit
def _level(u: State) -> float:
    """The bound, with room for the DC that the output carries."""
    if u.bound.is_fixed or not u.clock.has_offset:
        return u.bound.level
    return (math.sqrt(u.bound.level) + abs(inner(u.w, u.offset))) ** 2


@jit
def _record(u: State, x: Array, origin: int, age: int) -> None:
    recorder.record(u.snippets, x, origin, age, u.frame.span.updates)
    recorder.record(u.scattered, x, origin, age, u.frame.span.updates)


@jit
def _pass_bound(u: State) -> None:
    u.frame.span.updates += u.bound.is_fixed
    if not u.frame.span.is_alarm:
        frames.raise_alarm(u.frame, u.schedule.age - 1)
    if not u.tracker.scalars.is_on:
        zero_non_finite(u.r)
        for k in range(len(u.r)):
            u.r[k] -= u.offset[k]
        if watch.is_news(u.watch, u.r):
            _note_change(u)


@jit
def _note_change(u: State) -> None:
    times = u.schedule
    if not schedule.is_waiting(times):
        schedule.note_change(times)
        if times.review_at > schedule.COLD:  # until then, every sample is recorded
            _hurry_recorders(u)


@jit
def _hurry_recorders(u: State) -> None:
    times = u.schedule
    recorder.pace(u.snippets.head, len(u.snippets.free), times.age, times.review_at)
    recorder.pace(u.scattered.head, len(u.scattered.free), times.age, times.review_at)
    recorder.start_at(u.snippets.head, times.age - 1)


@jit
def _examine(u: State) -> bool:
    """Whether a frame that has just ended is one for the tracker."""
    frame, span = u.frame, u.frame.span
    if u.clock.has_offset:
        frames.remove_offset(frame, u.offset, inner(u.w, u.offset))
    if not (u.schedule.reviewed_at and frames.close(frame, u.channels.live)):
        u.watch.verdict.is_suspicious = True  # one channel may be spoiling the output
        return False
    if frames.is_spike(frame):
        return False
    span.updates += not u.bound.is_fixed
    may_learn = u.clock.may_track and (span.is_alarm or not u.bound.is_fixed)
    if u.tracker.scalars.is_on:
        return may_learn
    watch.probe(u.watch, frame, u.channels.live, u.schedule.age)
    frames.set_bound(u.bound, span.output_power * span.is_alarm)
    if u.watch.verdict.has_changed:
        _note_change(u)
    return may_learn and (u.watch.verdict.has_changed or (span.is_alarm and schedule.is_waiting(u.schedule)))


@jit
def _needs_nulling(u: State) -> bool:
    """A change need not harm held weights. Where it has come at a stroke, the tracker starts afresh."""
    s, verdict, is_held = u.tracker.scalars, u.watch.verdict, not u.tracker.scalars.is_on
    usual_power = s.output_power * (u.watch.outputs[0].loudest_probe if is_held else 1.0)
    if is_held:  # a glide may be under way
        assign(u.tracker.v, 1.0, u.w)
    may_have_jumped = is_held or u.frame.span.is_alarm
    if (is_held and verdict.has_jumped) or (may_have_jumped and nulling.is_jump(u.tracker, u.frame, usual_power)):
        tracker.forget_motion(u.tracker)
        _note_change(u)
        return True
    if is_held and verdict.has_slipped:
        forgetting.expect(u.tracker.forgetting, u.schedule.age - u.schedule.reviewed_at)
    return verdict.has_slipped or not is_held


@jit
def _take_over(u: State, is_sound: bool) -> None:
    """The tracker has set the weights."""
    s = u.tracker.scalars
    if not s.is_on:
        planned, verdict = u.schedule.review_at, u.watch.verdict
        is_louder = u.frame.span.output_power > 2 * verdict.ceiling * verdict.usual_power
        schedule.let_settle(u.schedule, is_louder or not verdict.has_slipped)
        if u.schedule.review_at < planned:
            _hurry_recorders(u)
    s.is_on, u.clock.has_failed = True, not is_sound
    u.glide.progress.due_at, u.bound.least = frames.NEVER, 0.0
    frames.set_bound(u.bound, max(s.output_power, u.frame.span.output_power))


@jit
def _plan_frame(u: State) -> None:
    age, span, clock = u.schedule.age, u.frame.span, u.clock
    if u.tracker.scalars.is_on and not u.bound.is_fixed:
        length = forgetting.next_frame(u.tracker.forgetting, clock.longest_hop)
        frames.plan(span, age + int((u.tracker.forgetting.hop - length) * frames.dither(age)), length)
        return
    hop = watch.hop(u.watch, age - u.schedule.changed_at, schedule.is_waiting(u.schedule), clock.longest_hop)
    length = int(min(hop, frames.PROBE))
    # The fraction is carried on, so that the rate is exact.
    clock.gap = clock.gap % 1 + (hop - length) * frames.dither(age)
    frames.plan(span, age + int(clock.gap), length)
