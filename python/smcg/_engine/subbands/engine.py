"""The default mode in subbands: runs the filters, learns from their captures, and reviews the bands.

The narrowband mode runs alongside. It finds changes, separates the sources, and gives the output
where the scene moves too fast for the bands.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import shared
from ..._compute.primitives import Packed, after
from ..._support.types import Array
from ..account import Account
from ..constraints import Look
from ..engine import Engine, linear_algebra
from ..listening import following
from ..listening.ways import Listening
from ..narrowband.engine import Narrowband
from ..settings import RobustSettings
from . import aiming, crossfade, design, filters, keeping
from .design import Components, Target
from .history import SLOTS, History, cells_of
from .pacing import Pacing

_POLL = 32  # blocks between looks at the narrowband mode
_CELLS_A_SAMPLE = 2  # since the frames overlap by half
_STEADY_DUTY = 1 / 256  # the share of a steady stream that is captured
_MEMORY_A_CAPTURE = 12  # so the default memory outlasts the history several times
_CAPTURES_WHILE_FOLLOWING = 8  # older ones would show a source that moves in more than one place
_FEW_BANDS = 0.03  # so many have weights of their own by chance
_WHILE_MOVING, _ONCE_STILL = 0.97, 1.1  # the bands give the output if their power is below this, over the tracker's
_SURPRISE = 1.5  # times the loudest block so far


class Aims(NamedTuple):
    """w^H vectors[band, :, j] = gains[j] gamma. The first is the look direction."""

    vectors: Array
    gains: Array


def state_bytes(m: int, bands: int) -> int:
    return 16 * bands * m * m * (SLOTS + 4) + 8 * (2 + filters.CAPTURE) * m * filters.transform_length(bands)


class Subbands(Engine):
    hears_target: bool  # whether some band holds the wanted source, or has no noise to tell it from
    _components: Components | None  # as of the last review
    _response: Array | None  # the wanted source's in each band, while it is followed

    def __init__(self, narrowband: Narrowband, aims: Aims) -> None:
        bands, m, _ = aims.vectors.shape
        self.narrowband, self._aims, self._w = narrowband, aims, np.zeros((bands, m), np.complex64)
        self._is_flat = aiming.is_flat(aims.vectors)
        self._filters = filters.Filters.of_size(m, bands)
        self._shared, self._at = Packed(shared(self._filters)), self._filters.at
        self.delay = len(self._filters.output) - bands
        self._hop = self.delay - bands
        self._narrow_output = np.empty(_POLL * self._hop, np.complex64)
        self._crossfade = crossfade.Crossfade.of_delay(self.delay)
        self._shared_crossfade, self._fader = shared(self._crossfade), self._crossfade.fader
        self.settings, self._updates, self.reviews = narrowband.settings, 0, 0
        self._begin()
        crossfade.run(self._shared_crossfade, self._narrow_output, self._narrow_output[:0])  # compiles it

    @property
    def look(self) -> Look:
        return self.narrowband.look

    @property
    def listening(self) -> Listening:
        return self.narrowband.listening

    @property
    def updates(self) -> int:
        return self._updates

    @property
    def weights(self) -> Array:
        """Of whichever gives the output."""
        return (self._w + np.float32(self._fader.share) * (self.narrowband.weights - self._w)).T

    @property
    def version(self) -> int:
        return self.narrowband.version + 2 * self.reviews

    def account(self) -> Account:
        narrowband = self.narrowband.account()
        hears_target = narrowband.hears_target or (self.hears_target and not self._fader.share)
        return narrowband._replace(version=self.version, weights=self.weights, hears_target=hears_target)

    @property
    def steering(self) -> Array:
        """(band, channel), where it now looks."""
        vectors = self._aims.vectors[..., 0].copy()
        if not self.listening.is_aimed:
            vectors[:] = self.narrowband.look.steering
        elif self.listening.follows and self._response is not None:
            vectors[:, self.live] = self._response
        return vectors

    @property
    def bound(self) -> float:
        return math.sqrt(self._at.level)

    def _begin(self) -> None:
        bands = len(self._w)
        self.live, self._seen_change = self._filters.live, self.narrowband.lead.schedule.changed_at
        self.live[:] = self.narrowband.live
        self._history, self._w[:] = History(int(self.live.sum()), bands), 0
        self._components, self._response, self.hears_target = None, None, False
        self._pacing, self._loudest = Pacing(self._at.blocks), 0.0
        self._spike_at, self._keeps = -SLOTS, False
        self._at.level = 0.0
        crossfade.close(self._fader)
        self._adopt()
        self.freeze(self.is_frozen)

    def use(self, live: Array) -> None:
        self.narrowband.use(live)
        self._begin()

    def restart(self) -> None:
        self.narrowband.restart()
        self._updates = 0
        self._begin()

    def reset(self) -> None:
        self._filters.window[:] = self._filters.output[:] = self._at.filled = self._at.blocks = 0
        self.restart()

    def freeze(self, is_frozen: bool) -> None:
        """The window still holds samples from before, so no capture starts until they have left it."""
        if is_frozen and self._fader.share:
            self._w[:] = self.weights.T
            filters.tune(self._filters, self._w)
        crossfade.close(self._fader)
        self.is_frozen, self._at.captured, self._opens_at = is_frozen, 0, self._at.blocks + 2
        self._plan()

    def configure(self, settings: RobustSettings) -> None:
        self.narrowband.configure(settings)
        self.settings = settings
        self.aim()

    def steer(self, look: Look) -> None:
        """The middle band's; aim() gives them all."""
        self.narrowband.steer(look)

    def aim(self, aims: Aims | None = None) -> None:
        """After a change of the aims, or of the narrowband mode's settings."""
        if aims is not None and not np.array_equal(aims.vectors[..., 0], self._aims.vectors[..., 0]):
            self._response = None
        self._aims = aims or self._aims
        self._is_flat = aiming.is_flat(self._aims.vectors)
        if not np.array_equal(self.live, self.narrowband.live):
            self._begin()
        with linear_algebra(self._begin):
            self._adopt()
        self._plan()

    def run(self, x: Array, *rows: Array) -> int:
        (y,), at, i, is_captured = rows, self._at, 0, False
        while not is_captured:
            until_poll = (_POLL - at.blocks % _POLL) * self._hop - at.filled
            count = filters.run(self._shared, after(x, i), y[i : i + until_poll])
            if not self.is_frozen:
                done, is_captured = 0, at.captured == filters.CAPTURE
                while done < count:
                    done += self.narrowband.run(after(x, i + done), self._narrow_output[done:count])
                if self._fader.is_open:
                    crossfade.run(self._shared_crossfade, self._narrow_output, y[i : i + count])
                if count == until_poll or is_captured:
                    self._attend()
            i += count
            if i == len(y):
                break
        return i

    def _attend(self) -> None:
        if self.narrowband.lead.schedule.changed_at != self._seen_change:
            self._seen_change = self.narrowband.lead.schedule.changed_at
            self._pacing.notice_change()
        if (verdict := self.listening.verdict) and bool(verdict.kept) != self._keeps:
            self._keeps = bool(verdict.kept)
            with linear_algebra(self._begin):
                self._adopt()
        self._steer_crossfade()
        if self._at.captured == filters.CAPTURE:
            self._at.captured = 0
            with linear_algebra(self._begin):
                self._learn()
        self._plan()

    def _steer_crossfade(self) -> None:
        """One set of weights can stand in for the bands' only where the constraints are much the same in them all."""
        fader, narrowband = self._fader, self.narrowband
        if narrowband.is_tracking and self._is_flat:
            fader.is_open, fader.bias = True, 0.0 if narrowband.lead.choice.combines else _WHILE_MOVING
        elif fader.share and narrowband.lead.choice.combines:  # what the bands have gathered meanwhile is a blur
            self._begin()
        elif fader.share:
            fader.bias = _ONCE_STILL
        else:
            crossfade.close(fader)

    def _plan(self) -> None:
        at, settings = self._at, self.settings
        duty = settings.update_rate / _CELLS_A_SAMPLE if settings.update_rate else _STEADY_DUTY
        if self.listening.follows:
            duty = max(duty, _CAPTURES_WHILE_FOLLOWING * filters.CAPTURE * self._hop / following.MEMORY / 2)
        at.earliest = filters.NEVER if self.is_frozen else max(self._pacing.earliest, self._opens_at)
        at.due = filters.NEVER if self.is_frozen else max(self._pacing.due(min(duty, 1)), self._opens_at)
        if settings.threshold_db is not None:
            at.level, at.due = 10 ** (settings.threshold_db / 10), filters.NEVER

    def _learn(self) -> None:
        at, bands, live = self._at, len(self._w), self.live
        blocks = self._filters.capture[:, live, bands // 2 : bands // 2 + self._hop + bands - 1]
        # A lone spike is ignored. One that recurs, like a radar's or an electric fence's, is a source.
        recurs = self._history.captures < self._spike_at + SLOTS
        cells, has_spike = cells_of(np.ascontiguousarray(blocks), bands, recurs)
        self._spike_at = self._history.captures if has_spike else self._spike_at
        if not cells.size:  # silence teaches nothing
            self._opens_at = at.blocks + _POLL
            return
        if at.loudest > at.level and self.settings.threshold_db is None:
            self._pacing.notice_change()
        self._history.add(cells)
        self._updates += cells[..., 0].size
        if self._pacing.count_capture(at.blocks, _CAPTURES_WHILE_FOLLOWING if self.listening.follows else SLOTS // 4):
            self._review()
        # The bound is what the present weights make of this capture, or of a louder one since the last review.
        output = (cells @ self._w[:, live, None].conj())[..., 0]
        by_frame = (output.real**2 + output.imag**2).mean(axis=0)
        self._loudest = max(self._loudest, float(by_frame.max()))
        at.level = _SURPRISE * self._loudest

    def _review(self) -> None:
        history, levels = self._history, aiming.levels_of(self.narrowband.account())
        memory = _CAPTURES_WHILE_FOLLOWING if self.listening.follows else self.settings.memory / _MEMORY_A_CAPTURE
        history.forget_before(memory)
        covariances, frames = history.covariances()
        c = Components.of(covariances / np.outer(levels, levels), frames)
        history.keep_rarest(covariances)
        self._components, self._scale, self._loudest = c, levels, 0.0
        self._adopt()

    def _target(self, c: Components, levels: Array) -> Target:
        return aiming.target(self.narrowband.account(), c, self.steering[:, self.live], levels)

    def _adopt(self) -> None:
        live, gamma, bands = self.live, self.narrowband.look.gamma, len(self._w)
        m = int(live.sum())
        vectors, gains = self._aims.vectors[:, live, :m], self._aims.gains[:m] * gamma
        vectors[..., 0] = self.steering[:, live]
        if self._components is None:
            white = Components.of(np.tile(np.eye(m, dtype=complex), (bands, 1, 1)), np.ones(bands))
            self._w[:, live] = design.constrained(white, np.zeros((bands, m)), vectors, gains)
        else:
            self._solve(self._components, self._scale, vectors / self._scale[:, None], gains)
        self.reviews += 1
        filters.tune(self._filters, self._w)

    def _solve(self, c: Components, levels: Array, vectors: Array, gains: Array) -> None:
        narrowband, target = self.narrowband, self._target(c, levels)
        w, shares = design.weights(c, target)
        if (verdict := narrowband.listening.verdict) is not None:
            kept = keeping.kept_bands(c, levels, w, verdict, narrowband.settings.keep_db)
            w = keeping.keeping(
                c, w, kept, design.unit_gain(target.narrow, target.response)[0] if verdict.kept else None
            )
        self._pacing.is_needed = bool(np.mean(shares > 0) > _FEW_BANDS)
        self.hears_target = design.belief(c, target).is_clear or bool((c.heard == len(levels) - 1).any())
        # One factor for all bands: it holds the gain for the vector as told, and leaves the source's gain flat.
        quiet = 1 / (design.energies(w) * design.energies(target.response))
        if narrowband.listening.moves_aim:  # the aim moves, and the output's phase must not jump
            so_far = self._w[:, self.live] * levels / np.conj(gains[0])
            turn = np.average((so_far.conj() * target.response).sum(axis=1), weights=quiet)
            length = np.linalg.norm(narrowband.look.steering[self.live]) / np.linalg.norm(target.response[0] * levels)
            factor = length * np.exp(-1j * np.angle(turn))
        else:
            factor = np.average((w.conj() * vectors[..., 0]).sum(axis=1), weights=quiet)
        vectors[..., 0], w = target.response * factor, w * np.conj(gains[0] / factor)
        self._response = vectors[..., 0] * levels
        if len(gains) > 1:
            for j in np.flatnonzero(gains[1:]) + 1:
                further = Target(vectors[..., j], aiming.tolerance_of(narrowband.account()), target.narrow)
                w = w + np.conj(gains[j]) * design.own_weights(c, further)
            w = design.constrained(c, w, vectors, gains)
        if not np.isfinite(w).all():
            raise np.linalg.LinAlgError("the weights pass nothing")
        self._w[:, self.live] = w / levels
