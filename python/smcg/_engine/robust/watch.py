"""When to review: at growing intervals while the scene holds still, and soon after it changes.

A change is a sample that the last review's sources do not account for, or a steady source falling silent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, jit, jit_or_python
from ..._compute.primitives import inner, multiply, power
from ..._separation import Separation
from ..._support.types import Array
from .recorder import FRESH, TAKE

SILENT = 0.1  # of a source's mean power
_LOUD = 16.0  # times its mean power; noise passes this once in ten million samples
_FEWEST_PROBES = 12
_LONGEST_INTERVAL, _WHILE_FOLLOWING = 2**26, 2**17  # samples
# A usual review costs one credit, which takes this many samples to earn. That bounds the CPU of a restless scene.
_SAMPLES_A_CREDIT, _MOST_CREDIT, _RESERVE = 2**19, 12.0, 3.0


class Schedule(Record):
    age: int = 0  # samples since the restart
    changed_at: int = 0
    review_at: int = 0
    earliest: int = 0
    reviewed_at: int = 0
    credit: float = _MOST_CREDIT
    probes: int = 0


class Watch(NamedTuple):
    schedule: Schedule
    filters: Array  # the separation's
    outputs: Array
    loudest: Array  # the power that each output is not expected to pass
    steady: Array  # which are expected never to fall silent
    heard_at: Array  # the age at which each last sounded
    heard_probes: Array  # the count of probes then

    @classmethod
    def of_size(cls, m: int) -> Watch:
        filters, outputs = np.zeros((m, m), complex), np.zeros(m, complex)
        return cls(Schedule(), filters, outputs, np.ones(m), np.zeros(m, bool), *np.zeros((2, m), np.int64))


@jit
def unmix(u: Watch, r: Array) -> None:
    multiply(u.outputs, u.filters, r)


@jit
def is_packet(whitened: Array, loudness: float) -> bool:
    """Whether the beamformer's output, `loudness` times its mean power, is loud because of the look direction."""
    return loudness > _LOUD and loudness > inner(whitened, whitened).real / 2


@jit
def sees_change(u: Watch) -> bool:
    s, changed = u.schedule, False
    s.probes += 1
    for k in range(len(u.outputs)):
        level = power(u.outputs[k])
        if level > SILENT or not u.steady[k]:
            u.heard_at[k], u.heard_probes[k] = s.age, s.probes
        gone = s.age > u.heard_at[k] + FRESH and s.probes > u.heard_probes[k] + _FEWEST_PROBES
        changed |= gone or level > u.loudest[k]
    return changed


@jit_or_python
def is_waiting(s: Schedule) -> bool:
    """Whether the scene has changed since the last review."""
    return s.changed_at >= s.reviewed_at


@jit_or_python
def calm(s: Schedule) -> int:
    """How long the scene has held still. Until a change is reviewed, it may well be going on."""
    return min(s.age - s.changed_at, 2 * FRESH) if is_waiting(s) else s.age - s.changed_at


@jit
def hurry(s: Schedule) -> None:
    """Review as soon as a snippet of the change is in the store, and the credit allows."""
    s.changed_at = s.age
    s.review_at = max(s.age + TAKE, s.earliest)


def expect(u: Watch, sources: Separation, channels: Array) -> None:
    """Take the sources as the store shows them for what is usual. `channels` has a column for each live one."""
    outputs, count = sources.outputs, len(sources.filters)
    powers = outputs.real**2 + outputs.imag**2  # (snippet, output, sample)
    u.filters[:], u.loudest[:], u.steady[:] = 0, np.inf, False
    u.filters[:count] = sources.filters @ channels.T
    u.loudest[:count] = np.maximum(2 * powers.max(axis=(0, 2)), _LOUD)
    u.steady[:count] = np.mean(powers.mean(axis=2) > 2 * SILENT, axis=0) > 0.9
    u.heard_at[:], u.heard_probes[:] = u.schedule.age, u.schedule.probes


def plan_review(s: Schedule, snippets: int, steps: int, following: bool) -> None:
    """After a review of so many snippets, which took so many Newton steps."""
    cost = (0.4 + snippets / 70) * (0.8 + steps / 6)  # fitted to their run times
    pay, longest = (_WHILE_FOLLOWING // 2, _WHILE_FOLLOWING) if following else (_SAMPLES_A_CREDIT, _LONGEST_INTERVAL)
    s.credit = min(s.credit + (s.age - s.reviewed_at) / pay, _MOST_CREDIT) - cost
    s.reviewed_at, s.earliest = s.age, s.age + _wait(s.credit, pay)
    if s.age < 16 * TAKE:  # from a cold start every new sample counts
        s.review_at = max(2 * s.age, s.earliest)
    else:  # the store is full, and only its span grows. A scene that has never changed saves up for when it does
        interval = min(max(3 * (s.age - s.changed_at), 15 * TAKE), longest)
        s.review_at = s.age + max(interval, _wait(s.credit - (0 if s.changed_at else _RESERVE), pay))


def _wait(credit: float, pay: int) -> int:
    """The last credits are spent ever more slowly, so that some are always left for a new source."""
    return int(pay * (5**-credit if credit > 0 else 1 - credit))
