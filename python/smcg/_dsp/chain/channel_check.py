"""Notices channels that fall out of step, stop sharing a signal, or are copies of each other.

Now and then it glances at a few samples. Only where those look wrong does it examine a long run.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._compute.statistics import covariances, prepare
from ..._support.types import Array

_ALIKE = 0.999  # of two channels' power, before they are compared sample by sample
_GLANCE, _EXAMINED, _WINDOW = 512, 2**15, 512  # samples
_FEWEST = 4096  # samples that are worth examining at a stream's end
_SHARED, _UNSHARED = 0.15, 0.02  # squared correlations
_FADE_LASTS = 2**16  # samples, at most, at the depth where nothing is shared
LEAST_LAG = 16  # samples; less may be an echo's or a cable's
_NEARLY_ALL, _STEADY = 0.9, 0.3  # a share; nepers of power
_AS_GOOD = 0.7  # of the best lag's share


class Fault(NamedTuple):
    kind: str  # slipped, mended, unshared or identical
    channels: tuple[int, int]  # the one at fault, and the one that it was compared with
    offset: int  # the sample at about which it began
    lag: int = 0  # samples by which the first is late

    def text(self, sample_rate: float | None) -> str:
        k, j = self.channels
        seconds = f" ({self.offset / sample_rate:.3g} s)" if sample_rate else ""
        when = f"since about sample {self.offset:,}{seconds}" if self.offset else "from the start"
        if self.kind == "identical":
            return (
                f"channels {j} and {k} are identical {when}, so they count as one antenna, and a noise canceller puts "
                "out nothing. Check that no output or file is connected twice"
            )
        apart = f"channel {k} is {abs(self.lag):,} sample(s) {'behind' if self.lag > 0 else 'ahead of'} channel {j}"
        if self.kind == "mended":
            return f"the channels are out of step {when}: {apart}. They are now lined up"
        if self.kind == "slipped":
            return (
                f"the channels are out of step {when}: {apart}, so the nulls fail. One has lost samples, "
                "as in an overflow, or they did not start together. Restart the radio, or calibrate again on noise"
            )
        return (
            f"channel {k} has shared no signal with channel {j} {when}. Unless the stations have gone quiet, check "
            "their antennas, cables and common clock; or they are out of step by more than can be measured"
        )


class _Glance(NamedTuple):
    powers: Array
    shares: Array  # (channel, channel): squared correlations, with 0 on the diagonal

    @classmethod
    def at(cls, x: Array) -> _Glance:
        means = x.sum(axis=1, dtype=complex) / x.shape[1]
        products = abs(covariances(x[None])[0] - means[:, None] * means.conj())
        powers = products.diagonal().copy()
        products.flat[:: len(x) + 1] = 0
        return cls(powers, products**2 / (powers[:, None] * powers + 1e-300))


class ChannelCheck:
    def __init__(self, m: int, interval: int, longest: int = 0) -> None:
        """`interval` is in samples, from one glance to the next. In a long stream it grows to `longest`."""
        prepare()
        self._longest = longest
        self._interval, self._run = interval, np.empty((m, _EXAMINED), np.complex64)
        self.restart(0)

    def restart(self, position: int) -> None:
        """After a retune, or samples that are not the antennas'."""
        self.faults: list[Fault] = []  # those that hold now
        self.due_at = self._began_at = position  # it needs no sample before that
        self._healthy: _Glance | None = None
        self._suspect_at: int | None = None
        self._healthy_at, self._filled, self._needed = position, 0, _GLANCE
        self._examined_at, self._patience = -_EXAMINED, _EXAMINED

    def hurry(self, changed_at: int) -> None:
        """The beamformer has seen a change at that sample."""
        if changed_at > self._healthy_at and self._suspect_at is None:
            self._suspect_at = changed_at
            self.due_at = min(self.due_at, changed_at)

    def see(self, position: int, n: int, read: Callable[[int, int], Array]) -> list[Fault]:
        """n samples from `position`, of which read(start, stop) gives a part. Returns the faults that are new."""
        new: list[Fault] = []
        while (start := max(self.due_at - position, 0)) < n:
            count = min(self._needed - self._filled, n - start)
            self._run[:, self._filled : self._filled + count] = read(start, start + count)
            self._filled, self.due_at = self._filled + count, position + start + count
            if self._filled == self._needed:
                new += self._decide()
        return new

    def finish(self) -> list[Fault]:
        """At the stream's end."""
        return self._decide() if self._filled >= _FEWEST else []

    def _decide(self) -> list[Fault]:
        x, first = self._run[:, : self._filled], self.due_at - self._filled
        usual = max(self._interval, min((first - self._began_at) // 16, self._longest))
        with np.errstate(all="ignore"):
            if not np.isfinite(x).all():
                np.nan_to_num(x, copy=False, posinf=0, neginf=0)
            now = _Glance.at(x[:, :_GLANCE])
            suspects, found = self._suspects(now), _copies(x, now)
            if len(suspects) and self._filled == _GLANCE and first >= self._examined_at + self._patience:
                self._needed = _EXAMINED
                self._suspect_at = (self._healthy_at + first) // 2 if self._suspect_at is None else self._suspect_at
                return []
            if self._filled > _GLANCE:
                decisions = (self._examine(x, k, first) for k in suspects)
                # At the start the likeliest come first, and a sound one clears the rest.
                faults = itertools.takewhile(bool, decisions) if self._healthy is None else decisions
                found += _one_of_each([fault for fault in faults if fault])
                # A scene that keeps raising doubts is examined ever more seldom.
                self._examined_at, self._patience = first, min(self._patience * 5 // 4, 2 * usual + _FADE_LASTS)
            elif len(suspects):
                found += [fault for fault in self.faults if fault.kind != "identical"]
        is_examined, self._filled, self._needed = self._filled > _GLANCE, 0, _GLANCE
        wait = self._interval if self.faults else min(usual, _EXAMINED) if len(suspects) else usual
        self.due_at = max(self.due_at, first + wait)
        return self._conclude(found, now, first, is_settled=is_examined or not len(suspects))

    def _conclude(self, found: list[Fault], now: _Glance, first: int, is_settled: bool) -> list[Fault]:
        since = self._began_at if self._healthy is None else self._suspect_at or (self._healthy_at + first) // 2
        known = {(fault.kind, fault.channels[0]): fault for fault in self.faults}
        holding: dict[tuple[str, int], Fault] = {}
        for fault in found:
            key = fault.kind, fault.channels[0]
            if fault.kind != "fading":
                holding.setdefault(key, known.get(key, fault._replace(offset=since)))
        self.faults = list(holding.values())
        if is_settled and not found:
            self._healthy, self._healthy_at, self._suspect_at = now, first, None
        return [fault for key, fault in holding.items() if key not in known]

    def _suspects(self, now: _Glance) -> Array:
        """The channels that share far less with another than they did, or nothing at the start."""
        if self._healthy is None:
            apart = np.flatnonzero(~_in_step_with_first(now) & (now.powers > 0))
            return apart[now.shares[apart].max(axis=1).argsort(kind="stable")]
        before = self._healthy
        has_fallen = (before.shares > _SHARED) & (now.shares < before.shares / 2)
        if not has_fallen.any():
            return np.zeros(0, int)
        # A source that has stopped takes its power from both.
        lasts = now.powers[:, None] > before.powers[:, None] * (1 - before.shares / 2)
        return np.flatnonzero(np.tril(has_fallen & (lasts | lasts.T)).any(axis=1) & (now.powers > 0))

    def _examine(self, x: Array, k: int, first: int) -> Fault | None:
        before, x = self._healthy, x - x.mean(axis=1, keepdims=True)
        j = 0 if before is None else int(np.argmax((before.shares - _Glance.at(x[:, :_GLANCE]).shares)[k]))
        lag, there, here = _best_lag(x[j], x[k])
        shared = _shared_in_windows(x[j], x[k])
        has_moved = there > max(_SHARED, 2 * here, 2 * shared)
        if has_moved and abs(lag) >= LEAST_LAG:
            return Fault("slipped", (k, j), first, lag)
        if before is None:
            return None
        growth = (abs(x[[k, j]]) ** 2).mean(axis=1) / before.powers[[k, j]]
        # Two sources on different frequencies can feign a small lag, but not with all else as it was.
        is_steady = abs(np.log(growth)).max() < _STEADY
        if has_moved and is_steady and max(_explained(x, k, lag), _explained(x, j, -lag)) > _NEARLY_ALL:
            return Fault("slipped", (k, j), first, lag)
        if shared > _UNSHARED or before.shares[k, j] < 2 * _SHARED:
            return None
        kept = growth > 1 - before.shares[k, j] / 2
        if not kept.any() or not x[j].any():
            return None
        has_lasted = first + x.shape[1] > (self._suspect_at or first) + _FADE_LASTS
        return Fault("unshared" if kept.all() or has_lasted else "fading", (k, j) if kept[1] else (j, k), first)


def _in_step_with_first(now: _Glance) -> Array:
    """Directly or through others. Under many sources two channels can share little, and examining each is slow."""
    reached, count = np.arange(len(now.powers)) == 0, 0
    while count < (count := int(reached.sum())):
        reached |= (now.shares[reached] >= _SHARED).any(axis=0)
    return reached


def _one_of_each(faults: list[Fault]) -> list[Fault]:
    """One channel at fault shows in several pairs, and is the one that they have in common."""
    found = []
    for kind in dict.fromkeys(fault.kind for fault in faults):
        alike = [fault for fault in faults if fault.kind == kind]
        culprit = Counter(k for fault in alike for k in fault.channels).most_common(1)[0][0]
        fault = next(fault for fault in alike if culprit in fault.channels)
        is_turned = fault.channels[0] != culprit
        found.append(fault._replace(channels=fault.channels[::-1], lag=-fault.lag) if is_turned else fault)
    return found


def _copies(x: Array, now: _Glance) -> list[Fault]:
    if not now.shares.max() > _ALIKE:
        return []
    pairs = zip(*np.nonzero(np.tril(now.shares > _ALIKE)), strict=True)
    copies = {int(k): int(j) for k, j in reversed(list(pairs)) if np.array_equal(x[k], x[j])}
    return [Fault("identical", pair, 0) for pair in sorted(copies.items())]


def _best_lag(first: Array, other: Array) -> tuple[int, float, float]:
    """The lag at which two streams agree best, and the share that is common there and at 0."""
    n = len(first)
    lags = np.arange(-3 * n // 4, 3 * n // 4)
    products = np.fft.ifft(np.fft.fft(other, 2 * n) * np.fft.fft(first, 2 * n).conj())
    shares = abs(products / np.linalg.norm(first) / np.linalg.norm(other)) ** 2
    best = int(lags[shares[lags].argmax()])
    # Two steady tones from two directions feign a lag too, but one that comes round again with each of their beats.
    is_high = shares[lags] > _AS_GOOD * shares[best]
    if np.count_nonzero(is_high[1:] & ~is_high[:-1]) > 1:
        return 0, 0.0, float(shares[0])
    return best, float(shares[best] * (n / (n - abs(best))) ** 2), float(shares[0])


def _explained(x: Array, k: int, lag: int) -> float:
    """The share of channel k that the others explain once it is moved, of what they cannot explain as it is."""
    others, x = np.delete(x, k, axis=0)[:, :_FEWEST].T.astype(complex), x[k]
    both = np.column_stack([x[:_FEWEST], np.roll(x, -lag)[:_FEWEST]])
    left = (abs(both - others @ np.linalg.lstsq(others, both, rcond=None)[0]) ** 2).sum(axis=0)
    return float(1 - left[1] / left[0])


def _shared_in_windows(first: Array, other: Array) -> float:
    """The mean squared correlation of short windows. Over a long run, that of a fading source would cancel itself."""
    a, b = (
        stream[: len(stream) // _WINDOW * _WINDOW].reshape(-1, _WINDOW).astype(complex) for stream in (first, other)
    )
    a, b = (each / (np.linalg.norm(each, axis=1, keepdims=True) + 1e-300) for each in (a, b))
    return float(np.mean(abs((a * b.conj()).sum(axis=1)) ** 2))
