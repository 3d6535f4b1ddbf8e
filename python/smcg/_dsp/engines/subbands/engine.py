"""The engine with weights for each band: runs the filters, and estimates the bands from their captures.

The narrowband engine runs alongside. It separates the sources, says which is wanted, and moves the aim.
"""

from __future__ import annotations

import math

import numpy as np

from ...._compute.jit import shared
from ...._compute.primitives import Packed, after
from ...._support.types import Array
from ..constraints import Look
from ..engine import Engine, linear_algebra
from ..narrowband.engine import Narrowband
from ..selection.policies import Listening
from ..settings import RobustSettings
from ..state_report import StateReport
from . import aiming, filters, trackers
from .aiming import Aims
from .covariances import BandCovariances, stft_of
from .design import Components
from .filters import CAPTURE, NEVER

_POLL = 16  # blocks between looks at the narrowband engine
_STEADY_DUTY = 1 / 256  # the share of a steady stream that is captured
_EAGER, _LONGEST_WAIT = 64, 16  # captures: that follow each other closely after a change; from batch to batch
_UNHURRIED, _FEWER_TRIALS = 8, 4  # channels, beyond which captures are spaced; and trials so many times as far
_MEMORY_A_CAPTURE = 12  # updates; so the default memory holds five times the eager captures
_SURPRISE = 1.5  # times the loudest frame since the last batch estimate


def state_bytes(m: int, bands: int) -> int:
    return 16 * bands * m * m * 12 + 8 * (4 + CAPTURE) * m * filters.transform_length(bands)


class Subbands(Engine):
    settings: RobustSettings
    _components: Components | None  # as of the last batch estimate

    def __init__(self, narrowband: Narrowband, aims: Aims) -> None:
        bands, m, _ = aims.vectors.shape
        self.narrowband, self.settings, self._aims, self._batches = narrowband, narrowband.settings, aims, 0
        self._filters = u = filters.Filters.of_size(m, bands)
        self._shared, self._shared_trackers = Packed(shared(u)), Packed(shared(u.trackers))
        self._at, self._comparison, self.live = u.at, u.trackers.comparison, u.live
        self._hop, self.delay = len(u.output) - 2 * bands, len(u.output) - bands
        self._narrow_output = np.empty(_POLL * self._hop, np.complex64)
        self._held = np.zeros((bands, m), np.complex64)
        self._centres = np.rint(np.arange(0, 1, 1 / len(u.trackers.w)) * bands).astype(int) % bands  # the trackers'
        self._begin()

    @property
    def look(self) -> Look:
        return self.narrowband.look

    @property
    def listening(self) -> Listening:
        return self.narrowband.listening

    @property
    def weights(self) -> Array:
        if not trackers.is_in_use(self._comparison):
            return self._held.T
        tracked = self._filters.trackers.w
        places, centres = (np.arange(len(each)) / len(each) for each in (self._held, tracked))
        return np.array([np.interp(places, centres, channel, period=1) for channel in tracked.T], np.complex64)

    @property
    def updates(self) -> int:
        return self._at.picked * self._hop

    @property
    def bound(self) -> float:
        return math.sqrt(self._at.level)

    @property
    def version(self) -> int:
        return 2 * (self.narrowband.version + self._batches) + trackers.is_in_use(self._comparison)

    def report(self) -> StateReport:
        narrowband = self._narrowband_report()
        return narrowband._replace(
            version=self.version,
            weights=self.weights.copy(),
            hears_target=narrowband.hears_target or self._hears_target,
        )

    def _narrowband_report(self) -> StateReport:
        """The bands' trackers can see a movement that it misses."""
        report = self.narrowband.report()
        return report._replace(is_moving=report.is_moving or trackers.is_in_use(self._comparison))

    @property
    def steering(self) -> Array:
        """(band, channel), where it now looks. An aim that moves changes each channel's gain alike in all bands."""
        told, present = self._aims.vectors[..., 0], self.look.steering
        if self.listening.is_aimed and not self.listening.moves_aim:
            return told
        return present * (told / told[0] if self.listening.is_aimed and told[0].all() else np.ones(told.shape))

    def use(self, live: Array) -> None:
        self.narrowband.use(live)
        self._begin()

    def restart(self) -> None:
        self.narrowband.restart()
        self._at.picked = 0
        self._begin()

    def reset(self) -> None:
        self._filters.window[:] = self._filters.output[:] = self._at.filled = self._at.blocks = self._at.tried_at = 0
        self.restart()

    def freeze(self, is_frozen: bool) -> None:
        """The window still holds samples from before, so no capture starts until they have left it."""
        self._held[:] = self.weights.T
        filters.tune(self._filters, self._held)
        self.is_frozen, self._at.captured, self._opens_at = is_frozen, 0, self._at.blocks + 2
        self._end_trial()
        self._plan()

    def configure(self, settings: RobustSettings) -> None:
        self.narrowband.configure(settings)
        self.settings = settings
        self.aim(self._aims)

    def steer(self, look: Look) -> None:
        """The middle band's; aim() gives them all."""
        self.narrowband.steer(look)

    def aim(self, aims: Aims) -> None:
        self._aims = aims
        self._end_trial()
        if not np.array_equal(self.live, self.narrowband.live):
            self._begin()
        with linear_algebra(self._begin):
            self._adopt()
        self._plan()

    def run(self, x: Array, *rows: Array) -> int:
        (y,), at, i, is_captured = rows, self._at, 0, False
        while not is_captured:
            poll = 1 if self._comparison.is_forced else _POLL
            until_poll = (poll - at.blocks % poll) * self._hop - at.filled
            count = filters.run(self._shared, after(x, i), y[i : i + until_poll])
            if not self.is_frozen:
                done, is_captured = 0, at.captured == CAPTURE
                while done < count:
                    done += self.narrowband.run(after(x, i + done), self._narrow_output[done:count])
                if count == until_poll or is_captured:
                    self._attend()
            i += count
            if i == len(y):
                break
        return i

    def _begin(self) -> None:
        self.live[:] = self.narrowband.live
        self._covariances, self._components = BandCovariances(int(self.live.sum()), len(self._held)), None
        self._captures = self._since_batch = 0  # since the last change, and since the last batch estimate
        self._captured_at, self._loudest, self._at.level, self._keeps = self._at.blocks, 0.0, 0.0, False
        self._end_trial()
        trackers.forget(self._filters.trackers)
        self._adopt()
        self.freeze(self.is_frozen)

    def _end_trial(self) -> None:
        self._comparison.lead, self._comparison.is_forced, self._was_in_use = 0.0, False, False

    def _attend(self) -> None:
        lead, comparison, decision = self.narrowband.lead, self._comparison, self.listening.decision
        is_forced, keeps = lead.is_tracking and self.listening.moves_aim, bool(decision and decision.kept)
        if keeps != self._keeps or (comparison.is_forced and not is_forced):
            self._keeps, comparison.is_forced = keeps, False
            with linear_algebra(self._begin):
                self._adopt()
        if is_forced:
            self._load_towards_narrowband()
            comparison.is_forced = True
        if self._at.captured == CAPTURE:
            self._at.captured = 0
            with linear_algebra(self._begin):
                self._learn()
            self._plan()

    def _load_towards_narrowband(self) -> None:
        steering = self.steering[self._centres] * self.live
        w = self.narrowband.weights * np.conj(self.look.gamma) / (steering.conj() @ self.narrowband.weights)[:, None]
        trackers.aim(self._shared_trackers, steering, w.astype(np.complex64))

    def _plan(self) -> None:
        """Captures thin out once the scene has long been the same. The trackers need none, if they are in use."""
        at, settings = self._at, self.settings
        steady = CAPTURE / min(settings.update_rate or _STEADY_DUTY, 1) - CAPTURE
        # A capture's cost goes with the square of the channels, and a large array must not fall behind the radio.
        cost = len(self.live) ** 2 // _UNHURRIED**2 if len(self.live) > _UNHURRIED else 0
        rest, eager = min(CAPTURE * cost, steady) * bool(self._captures), _EAGER // max(cost, 1)
        wait = min(self._captures, 8 * CAPTURE) if self._was_in_use else 1.5 ** min(self._captures - eager, 64)
        at.opens_at, at.least = max(self._opens_at, self._captured_at + int(rest)), 0
        at.due = max(self._captured_at + int(min(wait, steady)), at.opens_at)
        at.trials_apart = 0 if self.narrowband.is_tracking else int(_FEWER_TRIALS * rest)
        if self.narrowband.lead.bound.is_fixed:
            at.level = at.least = self.narrowband.bound**2
            at.due = NEVER
        if self.is_frozen:
            at.opens_at = at.due = NEVER

    def _learn(self) -> None:
        at, bands, is_in_use = self._at, len(self._held), trackers.is_in_use(self._comparison)
        blocks = self._filters.capture[:, self.live, bands // 2 : bands // 2 + self._hop + bands - 1]
        stft, self._captured_at = stft_of(np.ascontiguousarray(blocks), bands), at.blocks
        if not stft.size:  # silence teaches nothing
            self._opens_at = at.blocks + _POLL
            return
        if is_in_use and not self._was_in_use:
            self._captures = 0
        if is_in_use and not (self._was_in_use and self._since_batch):  # what the held weights came from is out of date
            self._covariances.frames = self._since_batch = 0
        self._covariances.add(stft, self.settings.memory / _MEMORY_A_CAPTURE)
        self._captures, self._since_batch, self._was_in_use = self._captures + 1, self._since_batch + 1, is_in_use
        if self._since_batch >= min(2 * self._captures / 3, _LONGEST_WAIT):
            self._estimate()
        output = (stft @ self._held[:, self.live, None].conj())[..., 0]
        self._loudest = max(self._loudest, float((output.real**2 + output.imag**2).mean(axis=0).max()))
        at.level = _SURPRISE * self._loudest

    def _estimate(self) -> None:
        estimate, levels = self._covariances, aiming.levels_of(self.narrowband.report())
        frames = np.full(len(self._held), estimate.frames)
        self._components, self._levels = Components.of(estimate.covariances / np.outer(levels, levels), frames), levels
        self._since_batch, self._loudest = 0, 0.0
        self._adopt()

    def _adopt(self) -> None:
        """Design the held weights, and load the trackers towards them."""
        live, centres, report, m = self.live, self._centres, self._narrowband_report(), int(self.live.sum())
        aims = Aims(self._aims.vectors[:, live, :m], self._aims.gains[:m] * self.look.gamma)
        aims.vectors[..., 0] = self.steering[:, live]
        c, levels = self._components, self._levels if self._components else np.ones(m)
        plan = aiming.design_for(report, c, levels, aims, self.settings.keep_db)
        channels = np.eye(len(live))[:, live]
        self._held[:], self._hears_target = plan.w @ channels.T, plan.hears_target
        self._batches += 1
        filters.tune(self._filters, self._held)
        u, noise = self._filters.trackers, c.powers[centres, -1] if c else np.zeros(1)
        basis, trust = channels @ aiming.basis(plan.aims, centres), self.listening.trust(self.settings.trust)
        trackers.prepare(u, channels @ levels, basis, noise, self.look.gamma, trust)
        reach = np.arange(-(width := len(self._held) // len(centres)), width + 1)
        u.is_held[:] = plan.kept[(centres[:, None] + reach) % len(self._held)].any(axis=1)
        u.is_held[0] |= self.narrowband.lead.offset.any()  # a null on the receivers' DC would cost a whole band
        if not self._comparison.is_forced:
            trackers.aim(self._shared_trackers, plan.aims.vectors[centres, :, 0] @ channels.T, self._held[centres])
