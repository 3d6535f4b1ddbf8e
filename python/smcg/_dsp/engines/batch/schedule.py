"""When to make a batch estimate: at growing intervals, and soon after a change, with exponential back-off."""

from __future__ import annotations

from ...._compute.jit import Record, jit_or_python
from .recorder import SNIPPET

COLD = 16 * SNIPPET  # samples after a start, in which every new one counts
_LEAST_BACKOFF = 4 * SNIPPET
# Samples between batch estimates. One costs as much as holding a million samples does, or tracking a quarter of that.
_LONGEST_HOLDING, _LONGEST_TRACKING = 2**26, 2**22
_HALF_LIFE = 2**20  # of the back-off; a restless scene gets about one batch estimate in so many


class Schedule(Record):
    index: int = 0  # samples since the restart
    changed_at: int = 0
    estimated_at: int = 0
    batch_at: int = 0
    backoff: int = _LEAST_BACKOFF  # the least samples from one batch estimate to the next


@jit_or_python
def is_waiting(s: Schedule) -> bool:
    """Whether the scene has changed since the last batch estimate."""
    return s.changed_at >= s.estimated_at


@jit_or_python
def hurry(s: Schedule) -> None:
    """Estimate as soon as a snippet of the change is in the buffer."""
    s.batch_at = max(s.index + SNIPPET, min(s.batch_at, s.estimated_at + s.backoff))


@jit_or_python
def let_settle(s: Schedule, has_jumped: bool) -> None:
    """The tracker has taken over. The batch estimate can wait until the buffer shows whether the scene is still again.

    After a jump it must not wait much longer, since the tracker gives up the nulls of jammers that pause.
    """
    wait = s.batch_at - s.index
    s.batch_at = s.index + max(min(wait, s.backoff // 16) if has_jumped else wait, COLD)


def put_off(s: Schedule, settles_for: int) -> bool:
    """Whether the batch estimate that is due had better wait for more of a change."""
    if is_early := is_waiting(s) and COLD < s.index < s.changed_at + settles_for:
        s.batch_at = s.changed_at + settles_for
    return is_early


def plan_batch(s: Schedule, was_tracking: bool, is_tracking: bool, longest: float, m: int) -> None:
    """After a batch estimate of m channels. There is less hurry where the tracker has been coping."""
    elapsed, s.estimated_at = s.index - s.estimated_at, s.index
    if s.index < COLD:
        # A large array is short of samples throughout, so the last batches, whose weights last, come closer together.
        s.batch_at = min(max(2 * s.index if COLD // 8 <= s.index < 128 * m else 4 * s.index, SNIPPET), COLD)
        return
    longest = int(min(longest, _LONGEST_TRACKING if is_tracking else _LONGEST_HOLDING))
    decay = 0.5 ** (elapsed / min(_HALF_LIFE, longest / 4))
    growth = 4 if was_tracking or is_tracking else 2 if s.changed_at > COLD else 1
    s.backoff = min(max(int(growth * decay * s.backoff), _LEAST_BACKOFF), longest)
    still_for = 0 if was_tracking and not is_tracking else s.index - s.changed_at
    s.batch_at = s.index + min(max(3 * still_for, COLD, s.backoff), longest)
