"""When to review: at growing intervals, and soon after a change, with exponential back-off."""

from __future__ import annotations

from ..._compute.jit import Record, jit_or_python
from .recorder import SNIPPET

COLD = 16 * SNIPPET  # samples after a start, in which every new one counts
_LEAST_BACKOFF = 4 * SNIPPET
# Samples between reviews. One costs as much as holding a million samples does, or tracking a quarter of that.
_LONGEST_HOLDING, _LONGEST_TRACKING = 2**26, 2**22
_HALF_LIFE = 2**20  # of the back-off; a restless scene gets about one review in so many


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
def hurry(s: Schedule) -> None:
    """Review as soon as a snippet of the change is in the store."""
    s.review_at = max(s.age + SNIPPET, min(s.review_at, s.reviewed_at + s.backoff))


@jit_or_python
def let_settle(s: Schedule, has_jumped: bool) -> None:
    """The tracker has taken over. The review can wait until the store shows whether the scene is still again.

    After a jump it must not wait much longer, since the tracker gives up the nulls of jammers that pause.
    """
    wait = s.review_at - s.age
    s.review_at = s.age + max(min(wait, s.backoff // 16) if has_jumped else wait, COLD)


def put_off(s: Schedule, settles_for: int) -> bool:
    """Whether the review that is due had better wait for more of a change."""
    if is_early := is_waiting(s) and COLD < s.age < s.changed_at + settles_for:
        s.review_at = s.changed_at + settles_for
    return is_early


def plan_review(s: Schedule, was_tracking: bool, is_tracking: bool, longest: float, m: int) -> None:
    """After a review of m channels. There is less hurry where the tracker has been coping."""
    elapsed, s.reviewed_at = s.age - s.reviewed_at, s.age
    if s.age < COLD:
        # A large array is short of samples throughout, so the last reviews, whose weights last, come closer together.
        s.review_at = min(max(2 * s.age if COLD // 8 <= s.age < 128 * m else 4 * s.age, SNIPPET), COLD)
        return
    longest = int(min(longest, _LONGEST_TRACKING if is_tracking else _LONGEST_HOLDING))
    decay = 0.5 ** (elapsed / min(_HALF_LIFE, longest / 4))
    growth = 4 if was_tracking or is_tracking else 2 if s.changed_at > COLD else 1
    s.backoff = min(max(int(growth * decay * s.backoff), _LEAST_BACKOFF), longest)
    still_for = 0 if was_tracking and not is_tracking else s.age - s.changed_at
    s.review_at = s.age + min(max(3 * still_for, COLD, s.backoff), longest)
