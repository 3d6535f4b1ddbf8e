"""One output: its way of listening, its aim, and the state of its loop, which each batch estimate sets."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...._compute.jit import shared
from ...._compute.primitives import Packed
from ...._support.types import Array
from ...separation import Separation, sharpened
from .. import frames
from ..batch import schedule, stationarity
from ..batch.blocking_matrix import BlockingMatrix, blocking_matrix
from ..batch.schedule import Schedule
from ..batch.snapshot_buffer import SnapshotBuffer
from ..constraints import Look
from ..selection import choice, following
from ..selection.policies import Listening
from ..settings import RobustSettings
from ..tracking.tracker import Tracker
from . import detector, initialisation, loop, ramp

_OVER_PEAK = 1.2  # the bound on held weights, over the most that they give in the buffer


class Output:
    def __init__(
        self, listening: Listening, look: Look, settings: RobustSettings, live: Array, buffer: SnapshotBuffer
    ) -> None:
        m = len(live)
        self.listening, self.settings, self._live = listening, settings, live
        self.w, self.control, self.schedule = np.zeros(m, np.complex64), loop.Control(), Schedule()
        self.bound, self.frame, self.tracker = frames.Bound(), frames.Frame.of_size(m), Tracker.of_size(m)
        self._detector, self._ramp = detector.ChangeDetector.of_size(m, self.frame), ramp.Ramp.of_size(m)
        self.offset = np.zeros(m, complex)
        own = self.w, self.control, self.bound, self.schedule, self.frame, self.tracker, self._detector, self._ramp
        state = loop.State(*own, live, buffer.snippets, buffer.scattered, np.zeros(m, complex), self.offset)
        self.state = Packed(shared(state))
        self._point(look)
        self.choice = choice.Choice(look.steering[live], None, look.steering[live])  # the last batch estimate's
        self.is_lost = False  # whether the tracker put out only noise at the last batch estimate
        self.outdoes_tracker = False  # whether the last batch estimate found a drift that the tracker follows worse
        self._chances, self._proposed = np.ones(m), look.steering
        frames.plan(self.frame.span, 0, frames.DETECTOR_FRAME)
        self.configure(settings)

    @property
    def is_tracking(self) -> bool:
        return self.control.state == loop.TRACKING

    @property
    def look(self) -> Look:
        """A tracker that combines moves the aim."""
        if self.is_tracking and self.tracker.scalars.combines:
            return dataclasses.replace(self._look, steering=self.tracker.a.copy())
        return self._look

    def configure(self, settings: RobustSettings) -> None:
        before, self.settings, index = self.settings, settings, self.schedule.index
        self.control.longest_hop = 1 / settings.update_rate if settings.update_rate else math.inf
        self.tracker.forgetting.least_share = 1 / settings.memory
        was_fixed = self.bound.is_fixed
        self._fix_bound()
        if self.control.state < loop.HOLDING and not self.bound.is_fixed:
            self.bound.level = 0.0
        elif was_fixed:
            frames.set_bound(self.bound, self.tracker.scalars.output_power)
        if settings.update_rate != before.update_rate and self.frame.span.starts_at > index:
            frames.plan(self.frame.span, index, frames.DETECTOR_FRAME)

    def _fix_bound(self) -> None:
        """Where a threshold is set. One that counts from the noise must wait for a batch estimate to measure that."""
        level_db, tracker = self.settings.threshold_db, self.tracker
        if self.settings.threshold_snr_db is not None and self.control.state >= loop.HOLDING:
            noise = tracker.scalars.noise_power * float(abs(self.w) ** 2 @ tracker.noise.real)
            level_db = self.settings.threshold_snr_db + 10 * math.log10(noise + 1e-36)
        self.bound.is_fixed = level_db is not None
        if level_db is not None:
            self.bound.level = 10 ** (level_db / 10)

    def steer(self, look: Look, sources: Separation | None) -> None:
        self._point(look)
        if sources is None:
            self.w[:] = look.scaled(self._aim.basis @ (self._aim.basis.conj().T @ look.steering))
        elif self.is_tracking:
            initialisation.turn(self.tracker, self.w, look, self._aim, self._trust)
        elif (w := self._choose(sources)) is not None:
            self.w[:] = w
            self._hold(sources, w, blocking_matrix(sources, w[self._live]))

    def adopt(self, sources: Separation) -> None:
        """Hold the batch estimate's weights if the scene is still, and else load the tracker towards them."""
        look, was_tracking = self.look, self.is_tracking
        if (w := self._choose(sources)) is None:
            self.w[:], self.control.state = 0, loop.SILENT
            return
        earlier, self._proposed, live = self._proposed, w, self._live
        self.outdoes_tracker = was_tracking and stationarity.outdoes_tracker(
            sources, self.choice.source, w[live], earlier[live]
        )
        bank = blocking_matrix(sources, w[live])
        has_held = not (was_tracking or self.schedule.index < 4 * schedule.COLD or schedule.is_waiting(self.schedule))
        is_moving, is_close, self._chances = stationarity.fit_of(bank, was_tracking, has_held)
        self.listening.note(sources, self.schedule.index, is_moving)
        self.control.may_track = self.listening.may_track
        if not self.w.any():
            self.w[:] = w
        if is_moving and self.listening.may_track:
            if self.choice.combines and was_tracking:  # the tracker aims better
                self._point(look)
            self._track(sources, w * (is_close and not self.listening.cancels_all))
        else:
            self._hold(sources, w, bank)
            self.w[:] = self._look.scaled(self.w)  # the aim may have moved
            ramp.begin(self._ramp, self.w, w, self._aim.channels @ sources.responses, self.schedule.index, was_tracking)
        self._fix_bound()
        self.frame.span.counted += self.bound.is_fixed

    @property
    def _trust(self) -> float:
        return self.listening.trust(self.settings.trust)

    def _point(self, look: Look) -> None:
        self._look, self._aim, self._ramp.progress.due_at = look, look.on(self._live), frames.NEVER

    def _choose(self, sources: Separation) -> Array | None:
        """The weights for the wanted source, within the constraints. None if there is none to put out."""
        look, w = self.look, self.w[self._live]
        if (chosen := self.listening.choose(look.steering[self._live], sources, w, self.settings)) is None:
            return None
        if self.listening.moves_aim:
            moved = look.steering.copy()
            moved[self._live] = following.continued(look.steering[self._live], chosen.response, w, look.gamma)
            if not np.isfinite(moved).all():
                raise np.linalg.LinAlgError("the source has no response")
            self._point(dataclasses.replace(look, steering=moved))
        self.choice = chosen._replace(combines=chosen.combines and not look.constraints)
        self._detector.summary.wants_strongest = self.listening.wants_strongest
        w = chosen.w if chosen.source is None or chosen.is_blend else sharpened(chosen.w, sources.training)
        return self._look.scaled(choice.within_constraints(sources, self._aim, w, self.settings.trust))

    def _hold(self, sources: Separation, w: Array, bank: BlockingMatrix) -> None:
        """Set the bound and the detector frames to what w gives, and have the tracker ready to take over from it."""
        channels, self.is_lost = self._aim.channels, False
        initialisation.prepare(self.tracker, sources, channels, w, self.choice.combines)
        initialisation.aim(self.tracker, self._look, self._aim, self._trust, self.choice.least_match)
        power, chances = self.tracker.scalars.output_power, self._chances[: len(bank.filters)]
        detector.expect(self._detector, bank, channels, chances, power, self.schedule.index)
        self.control.state, self.bound.least = loop.HOLDING, _OVER_PEAK * power * float(bank.peaks[0])
        frames.set_bound(self.bound, 0.0)

    def _track(self, sources: Separation, quiescent: Array) -> None:
        tracker, channels = self.tracker, self._aim.channels
        if not self.is_tracking or tracker.scalars.combines != self.choice.combines:
            initialisation.prepare(tracker, sources, channels, self.w.astype(complex), self.choice.combines)
        initialisation.load_towards(tracker, quiescent, channels @ self.choice.response)
        initialisation.measure_noise(tracker, sources, channels, self.listening.is_aimed)
        initialisation.aim(tracker, self._look, self._aim, self._trust, self.choice.least_match)
        initialisation.resume(tracker, self.w, sources, channels)
        tracker.scalars.estimated_power = tracker.scalars.output_power
        self.is_lost = not self.choice.combines and initialisation.hears_only_noise(tracker)
        self.control.state, self.bound.least, self._ramp.progress.due_at = loop.TRACKING, 0.0, frames.NEVER
