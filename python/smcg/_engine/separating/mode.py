"""Several outputs from one store and one review.

The default mode's loop watches the scene through one output's weights, and its tracker stays off. Where the scene
moves, the reviews come closer together instead, and look back less far.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..._separation import Evidence, Separation
from ..._support.types import Array
from .. import fixed
from ..account import Account
from ..constraints import Look
from ..robust import review, schedule, stationarity
from ..robust.listening import Everyone
from ..robust.mode import Robust
from ..settings import RobustSettings
from .roster import Roster, Track

_LEAK = 0.1  # of the noise, that movement may add
_SHORTEST, _LONGEST = 2**11, 2**17  # samples from one review to the next, in a scene that moves
_NEWCOMER = 1536  # samples
_WHILE_FULL = 2**14  # likewise, so that a transmitter that is known but not served can take its turn


class Separating(Robust):
    def __init__(self, m: int, outputs: int, settings: RobustSettings) -> None:
        self.filters, self._is_frozen = np.zeros((outputs, m), np.complex64), False
        super().__init__(Look(np.eye(m, dtype=complex)[0], 1, ()), settings, Everyone())

    @property
    def served(self) -> list[Track | None]:
        return self._roster.served

    def account(self) -> Account:
        outputs = tuple(track and dataclasses.replace(track) for track in self.served)
        return (
            super()
            .account()
            ._replace(weights=self.filters.T.copy(), outputs=outputs, is_moving=self._interval < math.inf)
        )

    def hold(self, frozen: bool) -> None:
        self._is_frozen = frozen

    def steer(self, look: Look) -> None:
        self._point(look)

    def separate(self, x: Array, rows: list[Array]) -> int:
        """Until the rows are full, or a review is over. Returns how many samples that was."""
        filters, live, watched, n = self.filters.copy(), self.live.copy(), self._watched, len(rows[0])
        if not n:  # compiles it
            fixed.run(x, live, filters[0], rows[0], 0, math.inf)
        if not self._is_frozen:
            n = self.run(x, rows[watched])
        for k, y in enumerate(rows):
            if not filters[k].any():
                y[:n] = 0
            elif k != watched or self._is_frozen:
                fixed.run(x, live, filters[k], y[:n], 0, math.inf)
        return n

    def _restart(self, updates: int) -> None:
        self._roster, self._watched, self._interval = Roster(len(self.filters)), 0, math.inf
        super()._restart(updates)
        self._state.clock.may_track = False
        self.filters[:], self.weights[:] = 0, np.eye(len(self.live))[np.argmax(self.live)]

    def _review(self) -> None:
        """One snippet of a newcomer would spoil the separation, and put those that it knows on the wrong outputs."""
        times = self._state.schedule
        is_early = schedule.COLD < self.age < times.changed_at + _NEWCOMER and schedule.is_waiting(times)
        if is_early and any(self.served):
            times.review_at = times.changed_at + _NEWCOMER
            self._store.pace(self.age, times.review_at)
        else:
            super()._review()

    def _evidence(self) -> Evidence | None:
        """A transmitter that pauses stays in the store, as long as that leaves room for a newcomer."""
        tracks = [track for track in self.served if track]
        kept = np.zeros((len(self.live), len(tracks) * (len(tracks) < self.live.sum())), complex)
        for column, track in zip(kept.T, tracks, strict=False):
            column[self.live] = track.response * math.sqrt(track.peak)
        oldest = self.age - self._interval, self.updates - self.settings.memory
        return self._store.evidence(self.live, self.age, oldest, kept, self.age - 1.5 * self._interval)

    def _adopt(self, sources: Separation) -> None:
        self.sources, self.reviews = sources, self.reviews + 1
        spare = self.served.count(None)
        self._roster.renew(sources, self.age, self._interval < math.inf)
        if self.served.count(None) < spare:  # a review that has found someone does not count against the next
            self._state.schedule.backoff = 0
        filters = np.array([self._aim.channels @ track.w if track else 0 * self.live for track in self.served])
        if not np.isfinite(filters.astype(np.complex64)).all():
            raise np.linalg.LinAlgError("the weights pass nothing")
        self.filters[:] = filters
        self._pace(self.age - self._state.schedule.reviewed_at)
        # A spare output watches what no known source gives, and so sees a newcomer's first samples.
        if None in self.served:
            self._watched, w = self.served.index(None), sources.filters[np.argmin(sources.powers)].conj()
            self.weights[:] = self._aim.channels @ w / np.linalg.norm(w)
        else:
            self._watched = int(np.argmin([track.peak if track else 0 for track in self.served]))
            self.weights[:] = self.filters[self._watched]
        bank = review.filter_bank(sources, self.weights[self.live].astype(complex))
        self._chances = stationarity.fit_of(bank).chances
        self._hold(sources, self.weights.astype(complex), bank)

    def _pace(self, elapsed: int) -> None:
        """The leak of a source that moves grows with the square of the time."""
        due = elapsed * math.sqrt(_LEAK / drift) if (drift := self._roster.drift) > 0 else math.inf
        interval = max(min(due, 1.5 * self._interval), _SHORTEST)
        self._interval = interval if interval < _LONGEST else math.inf
        self.listening.longest_hold = min(self._interval, _WHILE_FULL if self._roster.is_full else math.inf)
