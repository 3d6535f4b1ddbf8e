"""When to review: at growing intervals, and soon after a change, with exponential back-off."""

from __future__ import annotations

from typing import NamedTuple

from ..._compute.jit import Record, jit_or_python
from .recorder import SNIPPET

COLD = 16 * SNIPPET  # samples after a start, in which every new one counts
_LEAST_BACKOFF = 4 * SNIPPET
_LONGEST, _LONGEST_FOLLOWING = (2**26, 2**20), (2**17, 2**16)  # samples between reviews, while holding and tracking
_LONGEST_PUT_OFF = 2**22
_HALF_LIFE, _HALF_LIFE_FOLLOWING = 2**19, 2**15  # of the back-off; a restless scene gets about one review in so many


class Schedule(Record):
    age: int = 0  # samples since the restart
    changed_at: int = 0
    reviewed_at: int = 0
    review_at: int = 0
    backoff: int = _LEAST_BACKOFF  # the least samples from one review to the next


@jit_or_python
def is_waiting(s: Schedule) -> bool:
    """Whether the scene has changed since the last review."""
    return s.changed_at >= s.reviewed_at


@jit_or_python
def note_change(s: Schedule) -> None:
    """Review as soon as a snippet of the change is in the store."""
    s.changed_at = s.age
    if s.review_at > COLD:
        s.review_at = max(s.age + SNIPPET, min(s.review_at, s.reviewed_at + s.backoff))


@jit_or_python
def let_settle(s: Schedule, has_jumped: bool) -> None:
    """The tracker has taken over. The review can wait until the store shows whether the scene is still again.

    After a jump it must not wait much longer, since the tracker gives up the nulls of jammers that pause.
    """
    if s.review_at > COLD:
        wait = s.review_at - s.age
        s.review_at = s.age + max(min(wait, s.backoff // 16) if has_jumped else wait, COLD)


def put_off(s: Schedule) -> bool:
    """After a long time of tracking, a review would only find that the scene still moves. Returns whether it waits."""
    if waits := _LONGEST[True] <= s.age - s.reviewed_at < _LONGEST_PUT_OFF:
        s.review_at = s.age + _LONGEST[True]
    return waits


class Tracking(NamedTuple):
    """What the tracker did before a review, and does after it."""

    was_on: bool
    is_on: bool
    is_suspect: bool = False  # it goes on only out of doubt, and may be doing harm
    is_outdone: bool = False  # the scene drifts slowly, and reviews null it more deeply


def plan_review(s: Schedule, tracking: Tracking, is_following: bool) -> None:
    """After a review. There is less hurry where the tracker has been coping."""
    elapsed, s.reviewed_at = s.age - s.reviewed_at, s.age
    if s.age < COLD:
        s.review_at = min(max(2 * s.age, SNIPPET // 2), COLD)
        return
    longest = (_LONGEST_FOLLOWING if is_following or tracking.is_outdone else _LONGEST)[tracking.is_on]
    decay = 0.5 ** (elapsed / (_HALF_LIFE_FOLLOWING if is_following else _HALF_LIFE))
    is_coping = (tracking.was_on or tracking.is_on) and not tracking.is_suspect
    growth = 4 if is_coping else 2 if tracking.is_suspect or s.changed_at > COLD else 1
    s.backoff = min(max(int(growth * decay * s.backoff), _LEAST_BACKOFF), longest)
    still_for = 0 if tracking.was_on and not tracking.is_on else s.age - s.changed_at
    s.review_at = s.age + min(max((1 if tracking.is_suspect else 3) * still_for, COLD, s.backoff), longest)
