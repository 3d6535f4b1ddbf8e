"""The default engine: runs each output's loop, and makes one batch estimate for all whenever the first asks."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...._support.types import Array
from ...separation import Separation, TrainingSet, dc_offset, prepare, separate, without_offset
from .. import fixed, frames
from ..batch import schedule
from ..batch.snapshot_buffer import SnapshotBuffer
from ..constraints import Look
from ..engine import Engine, linear_algebra
from ..selection.policies import Following, Listening
from ..settings import RobustSettings
from ..state_report import StateReport
from . import initialisation, loop
from .output import Output

_FEWEST_SAMPLES = 32  # for the first batch estimate; and four for each channel
_WHILE_DRIFTING = 2**16  # samples to the next batch, once one has taken over from a tracker that nulls less deeply
_WHILE_UNSURE = 2**14  # likewise, while it tracks what may be a jammer, and would cancel a station that begins


class Narrowband(Engine):
    settings: RobustSettings
    sources: Separation | None  # as the last batch estimate found them
    lead: Output  # it gives the only output, or it watches the scene for the `served` ones
    served: list[Output]

    def __init__(self, look: Look, settings: RobustSettings, listening: Listening) -> None:
        self.settings, self.live, self._batches = settings, np.ones(len(look.steering), bool), 0
        self._told = look.steering
        self._before_pick: tuple[Listening, Array] | None = None
        prepare()
        self._begin(listening, look, updates=0)

    @property
    def look(self) -> Look:
        return self.lead.look

    @property
    def listening(self) -> Listening:
        return self.lead.listening

    @property
    def weights(self) -> Array:
        return np.transpose([output.w for output in self.served]) if self.served else self.lead.w

    @property
    def updates(self) -> int:
        return self.lead.frame.span.counted

    @property
    def bound(self) -> float:
        return math.sqrt(self.lead.bound.level)

    @property
    def is_tracking(self) -> bool:
        return any(output.is_tracking for output in self.served or [self.lead])

    @property
    def version(self) -> int:
        return 2 * self._batches + self.is_tracking

    def report(self) -> StateReport:
        lead, times = self.lead, self.lead.schedule
        return (super().report())._replace(
            trust=self.settings.trust,
            sources=self.sources,
            wanted=lead.choice.source,
            response=lead.choice.response,
            estimated_at=times.estimated_at,
            is_moving=self.is_tracking or self.listening.is_moving,
            hears_target=not lead.is_lost if lead.is_tracking else lead.choice.source is not None,
            decision=self.listening.decision,
            unchanged_for=times.index - times.changed_at,
            outputs=self.listening.tracks,
        )

    def run(self, x: Array, *rows: Array) -> int:
        """The lead may write into the first row, since that is served after it."""
        if self.is_frozen:
            for output, y in zip(self.served or [self.lead], rows, strict=True):
                fixed.run(x, self.live, output.w, y, 0, math.inf)
            return len(y)
        n, is_due = self._run_lead(x, rows[0])
        for output, y in zip(self.served, rows, strict=False):
            if output.control.state == loop.SILENT:
                y[:n] = 0
            else:
                loop.run(output.state, x, y[:n], 0)
        if self.lead.control.state == loop.FAILED:
            self._begin_again()
        elif is_due:
            with linear_algebra(self._begin_again):
                self._estimate()
        return n

    def _run_lead(self, x: Array, y: Array) -> tuple[int, bool]:
        """Silence teaches nothing, so time begins at the first sample above the bound."""
        lead, i = self.lead, 0
        if lead.control.state == loop.SILENT and (i := fixed.run(x, self.live, lead.w, y, 0, lead.bound.level)) < len(
            y
        ):
            lead.control.state = loop.STARTING
            lead.bound.level = lead.bound.level if lead.bound.is_fixed else math.inf
        return loop.run(lead.state, x, y, i)

    def steer(self, look: Look) -> None:
        if not np.array_equal(look.steering, self.look.steering):
            self._told, self.lead.listening = look.steering, self.listening.anew()
            if self._before_pick and self._before_pick[0].is_aimed:
                self._before_pick = self._before_pick[0], look.steering
        self._turn(look)

    def follow(self, follows: bool) -> None:
        if follows != self.listening.follows:
            self.lead.listening, self._told = Following() if follows else Listening(), self.look.steering
            self._plan_batch(self.is_tracking)

    def pick(self, response: Array | None) -> None:
        """Follow the source with that response. With None, listen again as before that."""
        if response is not None:
            self._before_pick = self._before_pick or (self.listening.anew(), self._told)
            self.lead.listening, self._told = Following(), response
        elif self._before_pick:
            (self.lead.listening, self._told), self._before_pick = self._before_pick, None
        else:
            return
        if self.sources is not None:  # its channels may have been balanced, or may need to be
            self.lead.control.state, self.lead.control.may_track = loop.HOLDING, True
            with linear_algebra(self._begin_again):
                self.sources = self._separate(self.sources.training)
        self._turn(dataclasses.replace(self.look, steering=self._told))
        self._plan_batch(False)

    def configure(self, settings: RobustSettings) -> None:
        before, self.settings = self.settings, settings
        for output in (self.lead, *self.served):
            output.configure(settings)
        if (settings.trust, settings.keep_db) != (before.trust, before.keep_db):
            self._turn(self.look)

    def use(self, live: Array) -> None:
        self.live[:] = live
        self._begin_again()

    def restart(self) -> None:
        self.live[:] = True
        self._begin(self.listening, dataclasses.replace(self.look, steering=self._told), updates=0)

    def _turn(self, look: Look) -> None:
        self._batches += 1
        if look.steering[self.live].any():
            with linear_algebra(self._begin_again):
                self.lead.steer(look, self.sources)
        else:
            self._begin(self.listening, look, self.updates)

    def _begin_again(self) -> None:
        self._begin(self.listening, self.look, self.updates)

    def _begin(self, listening: Listening, look: Look, updates: int) -> None:
        listening, m = listening.anew(), len(self.live)
        if not listening.is_aimed:
            look = dataclasses.replace(look, steering=listening.first_steering(self.live))
        if not look.steering[self.live].any():  # it was told of no other channel
            self.live[:] = True
        self._buffer, self.sources, self._batches, self._has_heard = SnapshotBuffer(m), None, self._batches + 1, False
        self.lead, *self.served = (
            Output(way, look, self.settings, self.live, self._buffer) for way in (listening, *listening.served())
        )
        for output in self.served:
            output.control.leads, output.schedule.batch_at = False, frames.NEVER
        self.lead.frame.span.updates = self.lead.frame.span.counted = self._batch_updates = updates
        self.lead.schedule.batch_at = max(_FEWEST_SAMPLES, 4 * m)
        self.lead.steer(look, None)

    def _estimate(self) -> None:
        was_tracking, times = self.lead.is_tracking, self.lead.schedule
        if schedule.put_off(times, self.listening.settles_for):
            self._buffer.pace(times.index, times.batch_at)
            return
        # With a fixed bound, the weights stay as they are until a sample passes it.
        is_kept = (
            self.sources is not None
            and self.lead.bound.is_fixed
            and self.lead.frame.span.updates == self._batch_updates
        )
        if not is_kept and (training := self._training()) is not None:
            self.sources, self._batch_updates = self._separate(training), self.lead.frame.span.updates
            self._batches += 1
            if self.listening.survey(self.sources, self.lead.schedule.index):  # more may be coming
                self.lead.schedule.backoff = 0
            for output in (self.lead, *self.served):
                output.schedule.index = self.lead.schedule.index
                output.adopt(self.sources)
            if not self._has_heard and self.lead.choice.source is not None:  # perhaps in one snippet alone
                self._has_heard, self.lead.schedule.backoff = True, 0
            if self.is_tracking:
                self._buffer.forget()
            for output in self.served:
                output.schedule.estimated_at = output.schedule.index
                frames.plan(output.frame.span, output.schedule.index, frames.DETECTOR_FRAME)
        if self.sources is None:
            self._begin_again()
        self._plan_batch(was_tracking)

    def _separate(self, training: TrainingSet) -> Separation:
        sources = separate(training, self.sources, balance=not self.listening.is_aimed)
        return sources.with_moving_echoes() if self.listening.is_aimed and self.lead.schedule.changed_at else sources

    def _training(self) -> TrainingSet | None:
        index, lead = self.lead.schedule.index, self.lead
        heard = [output for output in self.served or [lead] if output.w.any() and not output.listening.decision]
        wanted = np.reshape(
            [initialisation.wanted_signal(output.tracker, output.w) for output in heard], (-1, len(self.live))
        )
        remembered = self.listening.memory, lead.frame.span.updates - self.settings.memory
        # A wanted source that pauses stays in the buffer, as long as that leaves room for a newcomer.
        wanted = wanted.T * (len(heard) < self.live.sum())
        training = self._buffer.training(self.live, index, remembered, self.look.steering, wanted)
        if training is None or not self.listening.ignores_dc:
            return training
        offset = dc_offset(training)  # the loop takes it out of its frames too; the stream keeps it
        lead.offset[self.live] = 0 if offset is None else offset
        return training if offset is None else without_offset(training, offset)

    def _plan_batch(self, was_tracking: bool) -> None:
        if self.sources is not None:
            times, longest, is_tracking = self.lead.schedule, self.listening.longest_wait, self.lead.is_tracking
            if was_tracking and not is_tracking and self.lead.outdoes_tracker:
                longest = min(longest, _WHILE_DRIFTING)
            schedule.plan_batch(times, was_tracking, is_tracking, longest, len(self.live))
            if is_tracking and self.lead.choice.is_blend:  # a fast fade gives one by chance, so the back-off stays
                times.batch_at = min(times.batch_at, times.index + _WHILE_UNSURE)
            self._buffer.pace(times.index, times.batch_at)
