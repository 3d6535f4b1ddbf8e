"""Finds the channels that are dead or copies, and those that are back. It stands before every engine.

It looks at a few samples now and then, and each look is a vote on each channel. It runs ahead of the engine, and stops
where the verdict changes, so the engine can change its channels at that very sample.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, entry_point, jit, shared
from ..._compute.memory import aligned_samples
from ..._compute.primitives import Packed, mean_power, power, read_run, unpacked
from ..._support.types import Array

DEAD_BELOW, _BACK_ABOVE = 10 ** (-25 / 10), 10 ** (-20 / 10)  # of the others' power, where the gains are matched
_SILENT = 10 ** (-85 / 10)  # likewise, with any gains
_ROUNDING = 1e-12  # of a product's power, in single precision
_LOOK, _APART = 16, 2039  # samples; a prime keeps step with no frame
# Three looks find a silent channel, and six one that is back. A faint one takes twelve, which outlast a fade.
_QUORUM, _IF_USELESS, _IF_FAINT, _IF_WELL = 12, 4, 1, -2


class _Place(Record):
    in_period: int = 0  # samples since the last look began
    faint_scale: float = 1.0  # 0 where the gains are unrelated, and no channel is too faint


class _State(NamedTuple):
    place: _Place
    samples: Array  # (channel, sample) of the present look
    powers: Array
    votes: Array  # against each channel
    live: Array


class Screening:
    def __init__(self, m: int, is_calibrated: bool) -> None:
        self.live, self._place, self._votes = np.ones(m, bool), _Place(), np.zeros(m, np.int64)
        self._place.faint_scale = float(is_calibrated)
        self._state = Packed(
            shared(_State(self._place, aligned_samples(m, _LOOK), np.zeros(m), self._votes, self.live))
        )
        self._ahead, self._has_news = 0, False

    def reset(self) -> None:
        self.live[:], self._votes[:], self._place.in_period, self._ahead, self._has_news = True, 0, 0, 0, False

    def screen(self, x: Array, n: int) -> int:
        """How many of the next n samples may go to the engine as it is."""
        if not self._ahead:
            self._ahead, self._has_news = _scan(self._state, x, n)
        return min(self._ahead, n)

    def advance(self, n: int) -> bool:
        """The engine has taken so many. Returns whether `live` is news from here on."""
        self._ahead -= n
        return self._has_news and not self._ahead


@entry_point
def _scan(state: Packed, x: Array, n: int) -> tuple[int, bool]:
    """As far as n samples, or a change. Returns how far that is, and whether there is one."""
    u: _State = unpacked(state)
    place, i = u.place, 0
    while i < n:
        is_looking = place.in_period < _LOOK
        count = min(n - i, (_LOOK if is_looking else _APART) - place.in_period)
        if is_looking:
            read_run(u.samples, place.in_period, count, x, i)
        i, place.in_period = i + count, (place.in_period + count) % _APART
        if place.in_period == _LOOK and _vote(u):
            return i, True
    return n, False


@jit
def _vote(u: _State) -> bool:
    loudest, second, first, sounding, originals = 0.0, 0.0, -1, 0, 0
    for k in range(len(u.live)):
        heard = mean_power(u.samples[k])
        u.powers[k] = heard = heard if heard < math.inf else 0.0
        if heard:
            first, sounding = k if first < 0 else first, sounding + 1
            loudest, second = max(loudest, heard), max(second, min(loudest, heard))
            originals += k == first or not _are_alike(u.samples[k], u.samples[first])
    if not sounding:
        return False
    usual = second if sounding > 2 else loudest  # one loud fault must not make all the others look dead
    has_changed = False
    for k in range(len(u.live)):
        # One source with no noise makes all channels alike, and that is no fault.
        is_useless = not u.powers[k] > _SILENT * usual or (originals > 1 and _is_copy(u.samples, k))
        is_faint = u.powers[k] < u.place.faint_scale * usual * (DEAD_BELOW if u.live[k] else _BACK_ABOVE)
        u.votes[k] = min(
            max(u.votes[k] + (_IF_USELESS if is_useless else _IF_FAINT if is_faint else _IF_WELL), 0), _QUORUM
        )
        if u.votes[k] == (_QUORUM if u.live[k] else 0):
            u.live[k], has_changed = not u.live[k], True
    if has_changed and not u.live.any():  # the loudest is on its way back
        u.live[u.powers.argmax()], u.votes[u.powers.argmax()] = True, 0
    return has_changed


@jit
def _is_copy(samples: Array, k: int) -> bool:
    """Of an earlier channel."""
    j = 0
    while j < k and not _are_alike(samples[k], samples[j]):  # LLVM 14 turns a loop with no exit into a broken gather
        j += 1
    return j < k


@jit
def _are_alike(a: Array, b: Array) -> bool:
    """Whether one is a multiple of the other, to the last digits. No jammer is that far over the noise."""
    i = 1
    while i < len(a) and power(a[i] * b[0] - a[0] * b[i]) <= _ROUNDING * power(a[i] * b[0]):
        i += 1
    return i == len(a) and power(a[0] * b[0]) > 0
