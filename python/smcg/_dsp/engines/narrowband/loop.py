"""One output's sample loop. docs/architecture.md has a diagram of its states."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._compute.jit import Record, entry_point, jit
from ...._compute.primitives import Packed, assign, combine_until, inner, read_snapshot, unpacked, zero_non_finite
from ...._support.types import Array
from .. import frames
from ..batch import recorder, schedule
from ..tracking import combining, forgetting, nulling, tracker
from . import detector, ramp

SILENT, STARTING, HOLDING, TRACKING, FAILED = range(5)


class Control(Record):
    state: int = SILENT
    leads: bool = True  # the first output fills the buffer and asks for the batch estimates
    may_track: bool = True
    longest_hop: float = math.inf  # from one frame to the next, as update_rate asks
    gap: float = 0.0  # the last one between detector frames


class State(NamedTuple):
    w: Array  # complex64, as applied to the stream
    control: Control
    bound: frames.Bound
    schedule: schedule.Schedule
    frame: frames.Frame
    tracker: tracker.Tracker
    detector: detector.ChangeDetector
    ramp: ramp.Ramp
    live: Array
    snippets: recorder.Recorder
    scattered: recorder.Recorder
    r: Array  # a snapshot
    offset: Array  # the receivers' DC, where it is ignored


@entry_point
def run(state: Packed, x: Array, y: Array, start: int) -> tuple[int, bool]:
    """Beamform from `start` until y is full, or a batch estimate or a restart is due.

    Returns the next sample, and whether one is.
    """
    u: State = unpacked(state)
    i, times, span = start, u.schedule, u.frame.span
    origin = times.index - start
    while i < len(y):
        stop = min(len(y), min(span.ends_at, times.batch_at, u.ramp.progress.due_at) - origin)
        hit = combine_until(x, u.live, u.w, y, i, stop, _level(u), not u.bound.is_fixed)
        first, i = i, min(hit + 1, stop)
        times.index = i + origin
        # The last sample may start a snippet of its own, so it is recorded after it is examined.
        _record(u, x, origin, times.index - 1)
        if hit < stop and u.control.state != STARTING:
            read_snapshot(u.r, x, hit)
            _pass_bound(u)
        frames.fill(u.frame, x, y, origin, first, i)
        if times.index == u.ramp.progress.due_at:
            ramp.step(u.ramp, u.w)
        if times.index == span.ends_at:
            if _is_sound(u) and _is_for_tracker(u):
                _track(u)
            _plan_frame(u)
        _record(u, x, origin, times.index)
        if times.index >= times.batch_at or (u.control.state == FAILED and u.control.leads):
            return i, True
    return i, False


@jit
def _level(u: State) -> float:
    """The bound, with room for the DC that the output carries. None is needed within a frame that it has started."""
    if u.bound.is_fixed:
        return u.bound.level
    return math.inf if u.frame.span.is_alarm else (math.sqrt(u.bound.level) + abs(inner(u.w, u.offset))) ** 2


@jit
def _record(u: State, x: Array, origin: int, index: int) -> None:
    if u.control.leads:
        recorder.record(u.snippets, x, origin, index, u.frame.span.updates)
        recorder.record(u.scattered, x, origin, index, u.frame.span.updates)


@jit
def _pass_bound(u: State) -> None:
    u.frame.span.updates += u.bound.is_fixed
    if not u.frame.span.is_alarm:
        frames.raise_alarm(u.frame, u.schedule.index - 1)
    if u.control.state == HOLDING:
        zero_non_finite(u.r)
        for k in range(len(u.r)):
            u.r[k] -= u.offset[k]
        if detector.is_news(u.detector, u.r):
            _note_change(u)


@jit
def _note_change(u: State) -> None:
    if not schedule.is_waiting(u.schedule):
        u.schedule.changed_at = u.schedule.index
        if _sets_batches(u):
            schedule.hurry(u.schedule)
            _hurry_recorders(u)


@jit
def _sets_batches(u: State) -> bool:
    """In a cold start they come as fast as they can, and every sample is recorded."""
    return u.control.leads and u.schedule.batch_at > schedule.COLD


@jit
def _hurry_recorders(u: State) -> None:
    times = u.schedule
    recorder.pace(u.snippets.head, len(u.snippets.free), times.index, times.batch_at)
    recorder.pace(u.scattered.head, len(u.scattered.free), times.index, times.batch_at)
    recorder.start_at(u.snippets.head, times.index - 1)


@jit
def _is_sound(u: State) -> bool:
    """Whether the frame that has just ended is worth a look: it is neither silence nor a spike."""
    if u.control.state != HOLDING and u.control.state != TRACKING:
        return False
    frames.remove_offset(u.frame, u.offset, inner(u.w, u.offset))
    return frames.close(u.frame, u.live) and not frames.is_spike(u.frame)


@jit
def _is_for_tracker(u: State) -> bool:
    """While the weights are held, the frame is a frame. It goes on to the tracker only if the scene has changed."""
    span = u.frame.span
    span.updates += not u.bound.is_fixed
    span.counted += not u.bound.is_fixed
    may_learn = u.control.may_track and (span.is_alarm or not u.bound.is_fixed)
    if u.control.state == TRACKING:
        return may_learn
    detector.detect(u.detector, u.frame, u.live, u.schedule.index)
    frames.set_bound(u.bound, span.output_power * span.is_alarm)
    has_changed = u.detector.summary.finding >= detector.CHANGED
    if has_changed:
        _note_change(u)
    return may_learn and (has_changed or (span.is_alarm and schedule.is_waiting(u.schedule)))


@jit
def _track(u: State) -> None:
    if not frames.measure_covariance(u.frame):
        return
    if not u.tracker.scalars.combines:
        if _needs_nulling(u):
            _take_over(u, nulling.update(u.tracker, u.frame, u.w))
    elif u.detector.summary.wants_strongest or combining.is_same_source(u.tracker, u.frame):
        _take_over(u, combining.update(u.tracker, u.frame, u.w))
    else:
        _note_change(u)


@jit
def _needs_nulling(u: State) -> bool:
    """A change need not harm held weights. Where it has come at a stroke, the tracker starts afresh."""
    is_held, usual_power = u.control.state == HOLDING, u.tracker.scalars.output_power
    finding = u.detector.summary.finding if is_held else detector.SAME
    if is_held:
        usual_power *= u.detector.outputs[0].loudest_frame
        assign(u.tracker.v, 1.0, u.w)  # a ramp may be under way
    may_have_jumped = is_held or u.frame.span.is_alarm
    if finding == detector.JUMPED or (may_have_jumped and nulling.is_jump(u.tracker, u.frame, usual_power)):
        tracker.forget_motion(u.tracker)
        _note_change(u)
        return True
    if finding == detector.SLIPPED:
        forgetting.expect(u.tracker.forgetting, u.schedule.index - u.schedule.estimated_at)
    return finding == detector.SLIPPED or not is_held


@jit
def _take_over(u: State, is_sound: bool) -> None:
    """The tracker has set the weights, unless its state has lost its digits."""
    if u.control.state == HOLDING and _sets_batches(u):
        planned, summary = u.schedule.batch_at, u.detector.summary
        is_louder = u.frame.span.output_power > 2 * summary.ceiling * summary.usual_power
        schedule.let_settle(u.schedule, is_louder or summary.finding != detector.SLIPPED)
        if u.schedule.batch_at < planned:
            _hurry_recorders(u)
    u.frame.span.counted += u.bound.is_fixed
    u.control.state = TRACKING if is_sound else FAILED
    u.ramp.progress.due_at, u.bound.least = frames.NEVER, 0.0
    frames.set_bound(u.bound, max(u.tracker.scalars.output_power, u.frame.span.output_power))


@jit
def _plan_frame(u: State) -> None:
    index, span, control = u.schedule.index, u.frame.span, u.control
    if control.state == TRACKING and not u.bound.is_fixed:
        length = forgetting.next_frame(u.tracker.forgetting, control.longest_hop)
        frames.plan(span, index + int((u.tracker.forgetting.hop - length) * frames.dither(index)), length)
        return
    hop = detector.hop(u.detector, index - u.schedule.changed_at, schedule.is_waiting(u.schedule), control.longest_hop)
    length = int(min(hop, frames.DETECTOR_FRAME))
    # The fraction is carried on, so that the rate is exact.
    control.gap = control.gap % 1 + (hop - length) * frames.dither(index)
    frames.plan(span, index + int(control.gap), length)
