"""The default mode: runs the sample loop, and reviews the scene whenever the loop asks.

A review that finds the scene still gives weights, which are held. The loop's tracker takes over when they fall short.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._compute.jit import shared
from ..._compute.primitives import Packed
from ..._compute.threads import one_blas_thread
from ..._separation import Evidence, Separation, dc_offset, prepare, separate, sharpened, without_offset
from ..._support.types import Array
from .. import fixed, screening
from ..account import Account
from ..constraints import Look
from ..settings import RobustSettings
from . import following, forgetting, frames, glide, handover, loop, review, schedule, stationarity, watch
from .listening import Following, Listening
from .store import Store
from .tracker import Tracker

_FEWEST_SAMPLES = 32  # for the first review; and four for each channel
_HOP_WHILE_DEAD = 1024  # samples between probes, so that a channel that is back is soon heard
_OVER_PEAK = 1.2  # the bound on held weights, over the most that they give in the store


class Robust:
    sources: Separation | None  # as the last review found them
    wanted: int | None  # which of them is listened to
    response: Array  # that one's, on the live channels
    _started: bool
    _before_pick: tuple[Listening, Array] | None = None
    _is_lost = False  # whether the tracker put out only noise at the last review
    _is_in_doubt = False  # whether that review could not tell if the scene moves
    _outdoes_tracker = False  # whether it found a drift that reviews follow better

    def __init__(self, look: Look, settings: RobustSettings, listening: Listening | None = None) -> None:
        self._look, self.settings, self.listening = look, settings, listening or Listening()
        self.live, self.reviews, self._told = np.ones(len(look.steering), bool), 0, look.steering
        prepare()
        self._restart(updates=0)

    @property
    def look(self) -> Look:
        if self.listening.combines and self.is_tracking:
            return dataclasses.replace(self._look, steering=self._state.tracker.a.copy())
        return self._look

    @property
    def follow(self) -> bool:
        return self.listening.follows

    @follow.setter
    def follow(self, follow: bool) -> None:
        if follow != self.follow:
            self.listening, self._told = Following() if follow else Listening(), self.look.steering
            if self.sources is not None:
                self._plan_review(self.is_tracking)

    def pick(self, response: Array | None) -> None:
        """Follow the source with that response. With None, listen again as before that."""
        if response is not None:
            self._before_pick = self._before_pick or (self.listening.anew(), self._told)
            self.listening, self._told = Following(), response
        elif self._before_pick:
            (self.listening, self._told), self._before_pick = self._before_pick, None
        else:
            return
        state, sources = self._state, self.sources
        state.tracker.scalars.is_on, state.clock.may_track = False, True
        self._look = dataclasses.replace(self._look, steering=self._told)
        if sources is not None:  # its channels may have been balanced, or may need to be
            with self._linear_algebra():
                self.sources = separate(sources.evidence, sources, balance=not self.listening.is_aimed)
        self.steer(self._look)
        if self.sources is not None:
            self._plan_review(False)

    @property
    def weights(self) -> Array:
        return self._state.w

    @property
    def updates(self) -> int:
        return self._state.frame.span.updates

    @property
    def bound(self) -> float:
        return math.sqrt(self._state.bound.level)

    @property
    def is_tracking(self) -> bool:
        return self._state.tracker.scalars.is_on

    @property
    def age(self) -> int:
        """Samples since adaptation last started."""
        return self._state.schedule.age

    @property
    def version(self) -> int:
        return 2 * self.reviews + self.is_tracking

    def account(self) -> Account:
        """As things stand; it does not change with the stream."""
        return Account(
            self.version,
            self.listening,
            self.settings.trust,
            self.look,
            self.live.copy(),
            self.weights.copy(),
            self.sources,
            self.wanted,
            self.response,
            self._state.schedule.reviewed_at,
            self.is_tracking,
            not self._is_lost if self.is_tracking else self.wanted is not None,
            self.listening.verdict,
            self.age - self.changed_at,
        )

    @property
    def changed_at(self) -> int:
        return self._state.schedule.changed_at

    def reset(self) -> None:
        self._look, self.live[:] = dataclasses.replace(self._look, steering=self._told), True
        self._restart(updates=0)

    def configure(self, settings: RobustSettings) -> None:
        before, self.settings, state = self.settings, settings, self._state
        state.clock.longest_hop = 1 / settings.update_rate if settings.update_rate else math.inf
        if not self.live.all():
            state.clock.longest_hop = min(state.clock.longest_hop, _HOP_WHILE_DEAD)
        state.tracker.forgetting.least_share = 1 / settings.memory
        state.bound.is_fixed = settings.threshold_db is not None
        if settings.threshold_db is not None:
            state.bound.level = 10 ** (settings.threshold_db / 10)
        elif self.sources is None:
            state.bound.level = 0.0
        elif before.threshold_db is not None:
            frames.set_bound(state.bound, state.tracker.scalars.output_power)
        if settings.update_rate != before.update_rate and state.frame.span.starts_at > self.age:
            frames.plan(state.frame.span, self.age, frames.PROBE)
        if (settings.trust, settings.keep_db) != (before.trust, before.keep_db):
            self.steer(self.look)

    def steer(self, look: Look) -> None:
        if not np.array_equal(look.steering, self.look.steering):
            self._told, self.listening = look.steering, self.listening.anew()
            if self._before_pick and self._before_pick[0].is_aimed:
                self._before_pick = self._before_pick[0], look.steering
        self._point(look)
        self._state.tracker.scalars.suspect_gain = self.listening.suspect_gain(self.settings.trust, self.live.sum())
        self._state.tracker.scalars.suspect_snr = self.listening.suspect_snr
        if self.sources is None:
            self.weights[:] = look.scaled(self._aim.allowed @ (self._aim.allowed.conj().T @ look.steering))
            return
        with self._linear_algebra():
            if self.is_tracking:
                self.reviews += 1
                handover.turn(self._state.tracker, self.weights, look, self._aim, self._trust)
            else:
                w = self.weights[:] = self._best_weights(self.sources)
                self._hold(self.sources, w, review.filter_bank(self.sources, w[self.live]))

    @property
    def _trust(self) -> float:
        return self.listening.trust(self.settings.trust)

    def _point(self, look: Look) -> None:
        self._look = look
        if not look.steering[self.live].any():
            self.live[:] = True
            self._restart(self.updates)
        self._aim, self._state.glide.progress.due_at = look.on(self.live), frames.NEVER

    def run(self, x: Array, y: Array) -> int:
        """Until y is full, or a review is over. Returns how many samples that was."""
        i, state = 0, self._state
        if not self._started:  # silence teaches nothing, so time begins at the first sample above the bound
            n = min(len(y), screening.APART - self._silent_for % screening.APART)
            if (i := fixed.run(x, self.live, self.weights, y[:n], i, state.bound.level)) == n:
                if not n:
                    loop.run(self._shared, x, y, 0)  # on nothing, which compiles it
                self._screen_silence(x, n)
                return n
            self._started = True
            if not state.bound.is_fixed:
                state.bound.level = math.inf
        i, interrupted = loop.run(self._shared, x, y, i)
        if interrupted and (state.channels.roll.changed or state.clock.has_failed):
            self._restart(self.updates)
        elif interrupted:
            with self._linear_algebra():
                if state.clock.may_have_lost:
                    state.clock.may_have_lost, state.clock.checked_at = False, self.age
                    handover.recapture(state.tracker, self.weights)
                    if self.listening.needs_review(self.weights[self.live], self.age):
                        state.schedule.review_at = min(state.schedule.review_at, self.age + schedule.COLD)
                        self._store.pace(self.age, state.schedule.review_at)
                if self.age >= state.schedule.review_at:
                    self._review()
        return int(i)

    def _screen_silence(self, x: Array, n: int) -> None:
        """n more samples have given no output."""
        self._silent_for += n
        is_due = not n or self._silent_for % screening.APART == 0  # on nothing, it is compiled
        if is_due and screening.listen_at(self._silent_channels, self._state.r, x, n - 1, self._silent_for):
            self._restart(self.updates)

    @contextlib.contextmanager
    def _linear_algebra(self) -> Iterator[None]:
        """A stream that swings over hundreds of dB can leave a covariance without a valid digit: restart then."""
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                yield
        except np.linalg.LinAlgError:
            self._restart(self.updates)

    def _restart(self, updates: int) -> None:
        m = len(self.live)
        self._store, frame = Store(m), frames.Frame.of_size(m)
        self._state = state = loop.State(
            np.zeros(m, np.complex64),
            loop.Clock(),
            frames.Bound(),
            schedule.Schedule(),
            frame,
            Tracker.of_size(m),
            watch.Watch.of_size(m, frame),
            glide.Glide.of_size(m),
            screening.Channels.of(self.live, (self._before_pick[0] if self._before_pick else self.listening).is_aimed),
            self._store.snippets,
            self._store.scattered,
            np.zeros(m, complex),
            np.zeros(m, complex),
        )
        self._shared, self.listening = Packed(shared(state)), self.listening.anew()
        self.sources, self.wanted, self._started, self._chances = None, None, False, np.ones(m)
        self._silent_for, self._silent_channels = 0, shared(screening.Channels.of(self.live, False))
        listening = self.listening
        if not (listening.is_aimed or (listening.moves_aim and self._look.steering[self.live].any())):
            first_live = np.roll(listening.first_steering(m), self.live.argmax()).astype(complex)
            self._look = dataclasses.replace(self._look, steering=first_live)
        self.response = self._look.steering[self.live]
        self._proposed: Array = np.zeros(m, complex)  # by the last review
        self.reviews += 1
        state.frame.span.updates = self._reviewed_updates = updates
        state.schedule.review_at = max(_FEWEST_SAMPLES, 4 * m)
        frames.plan(frame.span, 0, frames.PROBE)
        self.configure(self.settings)
        self.steer(self._look)

    def _review(self) -> None:
        state, was_tracking = self._state, self.is_tracking
        is_busy = was_tracking and not self.follow and forgetting.needs_every_sample(state.tracker.forgetting)
        if is_busy and schedule.put_off(state.schedule):
            self._store.pace(self.age, state.schedule.review_at)
            return
        # With a fixed bound, the weights stay as they are until a sample passes it.
        held = self.sources is not None and state.bound.is_fixed and self.updates == self._reviewed_updates
        evidence = None if held else self._evidence()
        if evidence is not None:
            self._reviewed_updates = self.updates
            evidence = self._without_dc(evidence) if self.listening.ignores_dc else evidence
            self._adopt(separate(evidence, self.sources, balance=not self.listening.is_aimed))
        if self.sources is None:
            self._restart(self.updates)
        else:
            self._plan_review(was_tracking)

    def _evidence(self) -> Evidence | None:
        oldest = self.age - following.MEMORY if self.follow else 0, self.updates - self.settings.memory
        wanted = handover.wanted_signal(self._state.tracker, self.weights)
        return self._store.evidence(self.live, self.age, oldest, wanted[:, None])

    def _without_dc(self, evidence: Evidence) -> Evidence:
        """The loop takes it out of its frames too. The stream keeps it."""
        state, offset = self._state, dc_offset(evidence)
        state.clock.has_offset, state.offset[self.live] = offset is not None, 0 if offset is None else offset
        return evidence if offset is None else without_offset(evidence, offset)

    def _plan_review(self, was_tracking: bool) -> None:
        times, is_on = self._state.schedule, self.is_tracking
        is_suspect = is_on and self._is_in_doubt and forgetting.is_at_its_limit(self._state.tracker.forgetting)
        is_outdone = was_tracking and not is_on and self._outdoes_tracker
        schedule.plan_review(times, schedule.Tracking(was_tracking, is_on, is_suspect, is_outdone), self.follow)
        if not self.is_tracking:
            times.review_at = int(min(times.review_at, self.age + self.listening.longest_hold))
        self._store.pace(self.age, times.review_at)

    def _adopt(self, sources: Separation) -> None:
        state, look, earlier, was_tracking = self._state, self.look, self._proposed, self.is_tracking
        self.sources = sources
        w = self._proposed = self._best_weights(sources)
        if not (self._look.constraints or self.listening.moves_aim):
            w[self.live] = glide.steadied(w[self.live], self.weights[self.live], look.steering[self.live], sources)
            w = look.scaled(w)
        bank = review.filter_bank(sources, w[self.live])
        is_moving, is_close, self._chances = stationarity.fit_of(bank)
        self._is_in_doubt = was_tracking and not (is_moving or is_close)
        if self._is_in_doubt:  # it tracks until two reviews in a row agree
            is_moving = not review.agree(sources, w[self.live], earlier[self.live])
        self._outdoes_tracker = was_tracking and review.outdoes_tracker(
            sources, self.wanted, w[self.live], earlier[self.live]
        )
        self.listening.note(sources, self.age, is_moving)
        state.clock.may_track = self.listening.may_track
        if is_moving and self.listening.may_track:
            if self.listening.combines:  # the tracker aims better
                self._point(look)
            self._track(sources, w * (is_close and self.listening.is_aimed))
        else:
            self._hold(sources, w, bank)
            self.weights[:] = self._look.scaled(self.weights)  # the aim may have moved
            glide.begin(state.glide, self.weights, w, self._aim.channels @ sources.responses, self.age, was_tracking)

    def _best_weights(self, sources: Separation) -> Array:
        look, w = self.look, self.weights[self.live]
        choice = self.listening.choose(look.steering[self.live], sources, w, self.settings)
        if self.listening.moves_aim:
            moved = look.steering.copy()
            moved[self.live] = following.continued(look.steering[self.live], choice.response, w, look.gamma)
            if not np.isfinite(moved).all():
                raise np.linalg.LinAlgError("the source has no response")
            self._point(dataclasses.replace(look, steering=moved))
        self.wanted, self.response, self.reviews = choice.source, choice.response, self.reviews + 1
        w = choice.w if choice.source is None else sharpened(choice.w, sources.evidence)
        return self._look.scaled(review.best_weights(sources, self._aim, w, self.settings.trust))

    def _hold(self, sources: Separation, w: Array, bank: review.Bank) -> None:
        """Set the bound and the watch to what w gives, and have the tracker ready to take over from it."""
        state, channels = self._state, self._aim.channels
        self._is_lost = False
        handover.prepare(state.tracker, sources, channels, w, self.listening.combines)
        handover.aim(state.tracker, self._look, self._aim, self._trust)
        power, chances = state.tracker.scalars.output_power, self._chances[: len(bank.filters)]
        watch.expect(state.watch, bank, channels, chances, power, self.age)
        state.bound.least = _OVER_PEAK * power * float(bank.peaks[0])
        frames.set_bound(state.bound, 0.0)

    def _track(self, sources: Separation, anchor: Array) -> None:
        state, channels = self._state, self._aim.channels
        if not self.is_tracking:
            handover.prepare(state.tracker, sources, channels, self.weights.astype(complex), self.listening.combines)
        handover.anchor(state.tracker, anchor, channels @ self.response)
        handover.measure_noise(state.tracker, sources, channels, self.listening.is_aimed)
        handover.aim(state.tracker, self._look, self._aim, self._trust)
        handover.resume(state.tracker, self.weights, sources, channels)
        state.tracker.scalars.reviewed_power = state.tracker.scalars.output_power
        self._is_lost = not self.listening.combines and handover.hears_only_noise(state.tracker)
        state.bound.least, state.glide.progress.due_at = 0.0, frames.NEVER
