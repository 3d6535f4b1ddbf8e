"""The default mode in subbands: runs the filters, learns from their takes, and reviews the bands.

The narrowband mode runs alongside as a scout. It finds dead channels and changes, and separates the sources.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._compute.jit import shared
from ..._compute.primitives import after
from ..._compute.threads import one_blas_thread
from ..._support.types import Array
from ..robust import following, review
from ..robust.mode import Robust
from . import aiming, design, filters, steps
from .design import Components, Target
from .history import SLOTS, History, cells_of
from .pacing import Pacing

_POLL = 32  # blocks between looks at the scout
_SHARE_PASSING = 0.05  # of the cells in a take, at least
_CELLS_A_SAMPLE = 2  # since the frames overlap by half
_STEADY_DUTY = 1 / 256  # the share of a steady stream that is taken
_MEMORY_A_TAKE = 12  # so the default memory outlasts the history several times
_TAKES_WHILE_FOLLOWING = 8  # older ones would show a source that moves in more than one place
_FEW_BANDS = 0.03  # so many have weights of their own by chance
_SURPRISE = 1.5  # times the loudest block so far


class Aims(NamedTuple):
    """w^H vectors[band, :, j] = gains[j] gamma. The first is the look direction."""

    vectors: Array
    gains: Array


def state_bytes(m: int, bands: int) -> int:
    return 16 * bands * m * m * (SLOTS + 4) + 8 * (2 + filters.TAKE) * m * filters.transform_length(bands)


class Banded:
    hears_target: bool  # whether some band holds the wanted source, or has no noise to tell it from
    _components: Components | None  # as of the last review
    _response: Array | None  # the wanted source's in each band, while it is followed

    def __init__(self, scout: Robust, aims: Aims) -> None:
        bands, m, _ = aims.vectors.shape
        self.scout, self._aims, self._is_frozen = scout, aims, False
        self._filters = filters.Filters.of_size(m, bands)
        self._shared, self._at = shared(self._filters), self._filters.at
        self.delay = len(self._filters.output) - bands
        self._hop = self.delay - bands
        self._discarded = np.empty(_POLL * self._hop, np.complex64)  # the scout's output
        self.updates = self.reviews = 0
        self.restart()
        steps.learn(self._steps, np.empty((bands, 0, m), complex))  # compiles it

    @property
    def weights(self) -> Array:
        """(band, channel)."""
        return self._steps.solvers.w

    @property
    def steering(self) -> Array:
        """(band, channel), where it now looks."""
        vectors = self._aims.vectors[..., 0].copy()
        if self.scout.listen != "angle":
            vectors[:] = self.scout.look.steering
        elif self.scout.follow and self._response is not None:
            vectors[:, self._live] = self._response
        return vectors

    @property
    def bound(self) -> float:
        return math.sqrt(self._at.level)

    def clear(self) -> None:
        """Drop the samples that are on their way through the filters."""
        self._filters.window[:] = self._filters.output[:] = self._at.filled = self._at.blocks = 0

    def restart(self) -> None:
        bands, m, _ = self._aims.vectors.shape
        self._live, self._seen_change = self._filters.live, self.scout.changed_at
        self._live[:] = self.scout.live
        self._history, self._steps = History(int(self._live.sum()), bands), steps.Steps.of_size(m, bands)
        self._components, self._response, self.hears_target = None, None, False
        self._pacing, self._loudest = Pacing(self._at.blocks), 0.0
        self._at.level = 0.0
        self._adopt()
        self.hold(self._is_frozen)

    def hold(self, frozen: bool) -> None:
        """The window still holds samples from before, so no take starts until they have left it."""
        self._is_frozen, self._at.taken, self._opens_at = frozen, 0, self._at.blocks + 2
        self._plan()

    def steer(self, aims: Aims | None = None) -> None:
        """After a change of the aims, or of the scout's settings."""
        if aims is not None and not np.array_equal(aims.vectors[..., 0], self._aims.vectors[..., 0]):
            self._response = None
        self._aims = aims or self._aims
        if not np.array_equal(self._live, self.scout.live):
            self.restart()
        with self._linear_algebra():
            self._adopt()
        self._plan()

    def run(self, x: Array, y: Array) -> int:
        """Until y is full, or a take is. Returns how many samples that was."""
        at, i, is_taken = self._at, 0, False
        while not is_taken:
            until_poll = (_POLL - at.blocks % _POLL) * self._hop - at.filled
            count = filters.run(self._shared, after(x, i), y[i : i + until_poll])
            if not self._is_frozen:
                scouted, is_taken = 0, at.taken == filters.TAKE
                while scouted < count:
                    scouted += self.scout.run(after(x, i + scouted), self._discarded[: count - scouted])
                if count == until_poll or is_taken:
                    self._attend()
            i += count
            if i == len(y):
                break
        return i

    @contextlib.contextmanager
    def _linear_algebra(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                yield
        except np.linalg.LinAlgError:  # as in the narrowband mode
            self.restart()

    def _attend(self) -> None:
        if not np.array_equal(self._live, self.scout.live):
            self.restart()
        if self.scout.changed_at != self._seen_change:
            self._seen_change = self.scout.changed_at
            self._pacing.notice_change()
        if self._at.taken == filters.TAKE:
            self._at.taken = 0
            with self._linear_algebra():
                self._learn()
        self._plan()

    def _plan(self) -> None:
        at, settings = self._at, self.scout.settings
        duty = settings.update_rate / _CELLS_A_SAMPLE / _SHARE_PASSING if settings.update_rate else _STEADY_DUTY
        if self.scout.follow:
            duty = max(duty, _TAKES_WHILE_FOLLOWING * filters.TAKE * self._hop / following.MEMORY / 2)
        at.earliest = filters.NEVER if self._is_frozen else max(self._pacing.earliest, self._opens_at)
        at.due = filters.NEVER if self._is_frozen else max(self._pacing.due(min(duty, 1)), self._opens_at)
        if settings.threshold_db is not None:
            at.level, at.due = 10 ** (settings.threshold_db / 10), filters.NEVER

    def _learn(self) -> None:
        at, bands, live = self._at, len(self.weights), self._live
        blocks = self._filters.take[:, live, bands // 2 : bands // 2 + self._hop + bands - 1]
        cells = cells_of(np.ascontiguousarray(blocks), bands)
        if not cells.size:  # silence teaches nothing
            self._opens_at = at.blocks + _POLL
            return
        if at.loudest > at.level and self.scout.settings.threshold_db is None:
            self._pacing.notice_change()
        self._history.add(cells)
        updates = steps.learn(self._steps, cells if live.all() else cells @ np.eye(len(live))[live])
        self.updates += updates
        if self._pacing.count_take(at.blocks, _TAKES_WHILE_FOLLOWING if self.scout.follow else SLOTS // 4):
            self._review()
        elif updates:
            filters.tune(self._filters, self.weights)
        # The bound is what the present weights make of this take, or of a louder one since the last review.
        output = (cells @ self.weights[:, live, None].conj())[..., 0]
        by_frame = (output.real**2 + output.imag**2).mean(axis=0)
        self._loudest = max(self._loudest, float(by_frame.max()))
        at.level = _SURPRISE * self._loudest

    def _review(self) -> None:
        history, levels = self._history, aiming.levels_of(self.scout)
        memory = _TAKES_WHILE_FOLLOWING if self.scout.follow else self.scout.settings.memory / _MEMORY_A_TAKE
        history.forget_before(memory)
        covariances, frames = history.covariances()
        c = Components.of(covariances / np.outer(levels, levels), frames)
        if absence := self._pacing.gone_after:
            c = self._without_the_gone(c, levels, history.outdated(absence))
        history.keep_rarest(covariances)
        self._components, self._scale, self._loudest = c, levels, 0.0
        self._adopt()

    def _without_the_gone(self, c: Components, levels: Array, outdated: Array) -> Components:
        """A band forgets the sources that have gone, if their nulls cost too much."""
        if not (bands := np.flatnonzero(outdated.any(axis=1))).size:
            return c
        covariances, frames = self._history.covariances(without=outdated)
        present = Components.of(covariances[bands] / np.outer(levels, levels), frames[bands])
        target = self._target(c.replaced(bands, present), levels)
        if (costly := design.costs_too_much(c.pick(bands), present, target.pick(bands))).any():
            self._history.forget(outdated & np.isin(np.arange(len(outdated)), bands[costly])[:, None])
            self._pacing.let_go()
        return c.replaced(bands[costly], present.pick(costly))

    def _target(self, c: Components, levels: Array) -> Target:
        return aiming.target(self.scout, c, self.steering[:, self._live], levels)

    def _adopt(self) -> None:
        live, gamma, bands = self._live, self.scout.look.gamma, len(self.weights)
        m = int(live.sum())
        vectors, gains = self._aims.vectors[:, live, :m], self._aims.gains[:m] * gamma
        vectors[..., 0] = self.steering[:, live]
        if self._components is None:
            white = Components.of(np.tile(np.eye(m, dtype=complex), (bands, 1, 1)), np.ones(bands))
            self.weights[:, live] = design.constrained(white, np.zeros((bands, m)), vectors, gains)
        else:
            self._solve(self._components, self._scale, vectors / self._scale[:, None], gains)
        self.reviews += 1
        filters.tune(self._filters, self.weights)

    def _solve(self, c: Components, levels: Array, vectors: Array, gains: Array) -> None:
        scout, target = self.scout, self._target(c, levels)
        w, shares = design.weights(c, target)
        self._pacing.is_needed = bool(np.mean(shares > 0) > _FEW_BANDS)
        self.hears_target = design.belief(c, target).is_clear or bool((c.heard == len(levels) - 1).any())
        # One factor for all bands: it holds the gain for the vector as told, and leaves the source's gain flat.
        quiet = 1 / (design.energies(w) * design.energies(target.response))
        if scout.follow or scout.listen == "strongest":  # the aim moves, and the output's phase must not jump
            so_far = self.weights[:, self._live] * levels / np.conj(gains[0])
            turn = np.average((so_far.conj() * target.response).sum(axis=1), weights=quiet)
            length = np.linalg.norm(scout.look.steering[self._live]) / np.linalg.norm(target.response[0] * levels)
            factor = length * np.exp(-1j * np.angle(turn))
        else:
            factor = np.average((w.conj() * vectors[..., 0]).sum(axis=1), weights=quiet)
        vectors[..., 0], w = target.response * factor, w * np.conj(gains[0] / factor)
        self._response = vectors[..., 0] * levels
        if len(gains) > 1:
            for j in np.flatnonzero(gains[1:]) + 1:
                further = Target(vectors[..., j], aiming.tolerance_of(scout), target.narrow)
                w = w + np.conj(gains[j]) * design.own_weights(c, further)
            w = design.constrained(c, w, vectors, gains)
        self._pose(c, levels, w, vectors, gains)

    def _pose(self, c: Components, levels: Array, w: Array, vectors: Array, gains: Array) -> None:
        settings, u = self.scout.settings, self._steps
        channels = np.eye(len(self._live))[:, self._live]
        allowed, output_powers = channels, c.output_powers(w)
        if len(gains) > 1:
            forbidden = (vectors[..., 1:] - gains[1:] / gains[0] * vectors[..., :1]) * levels[:, None]
            allowed = channels @ np.linalg.svd(forbidden)[0][..., len(gains) - 1 :]
        share = max(_SHARE_PASSING, (settings.update_rate or 0) / _CELLS_A_SAMPLE)
        fixed = settings.threshold_db
        u.levels[:] = -math.log(share) * output_powers if fixed is None else 10 ** (fixed / 10)
        u.whitening[:, : len(levels)] = (
            review.adjoint(c.directions / np.sqrt(c.powers)[:, None]) @ (channels / levels).T
        )
        u.solvers.s.gamma, u.solvers.a[:] = gains[0], vectors[..., 0] @ (channels * levels).T
        signal = output_powers / design.energies(w)
        needed = review.updates_needed(c.powers, signal, c.heard < len(levels) - 1)
        responses, on_all = channels * levels @ c.responses, w @ (channels / levels).T
        problem = review.Problem(responses, channels @ levels, allowed, on_all, u.levels, needed)
        review.pose(u.solvers, problem, settings.memory)
