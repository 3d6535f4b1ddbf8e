"""When the bands capture and review: often after a change, seldom in a steady scene, and within a budget."""

from __future__ import annotations

from .filters import CAPTURE
from .history import SLOTS

# A token bucket: a capture costs one. So many blocks earn one, which bounds the CPU of a scene that never holds still.
_BLOCKS_A_TOKEN, _MOST_TOKENS, _REVIEW = 128, 240.0, 6.0
_RESERVE = 40.0  # kept for the next change


class Pacing:
    """Time is in blocks."""

    def __init__(self, now: int) -> None:
        self._tokens, self._paid_at = _MOST_TOKENS, now
        self._since_change = self._unreviewed = 0  # captures since the last change, and since the last review
        self.is_needed = True  # whether the bands do better than the narrowband weights

    def notice_change(self) -> None:
        self._since_change = 0

    @property
    def _eager_captures(self) -> int:
        return SLOTS if self.is_needed else SLOTS // 4

    def count_capture(self, now: int, longest_wait: int) -> bool:
        """Returns whether a review is due. The wait for one is in captures."""
        self._tokens = min(self._tokens + (now - self._paid_at) / _BLOCKS_A_TOKEN, _MOST_TOKENS) - 1
        self._paid_at, self._since_change, self._unreviewed = now, self._since_change + 1, self._unreviewed + 1
        is_due = self._unreviewed >= min(2 * self._since_change / 3, longest_wait)
        if is_due:
            self._tokens, self._unreviewed = self._tokens - _REVIEW, 0
        return is_due

    @property
    def earliest(self) -> int:
        """For a capture that the bound asks for."""
        return self._affordable(0.0)

    def due(self, duty: float) -> int:
        """For the next capture anyway. In the end they cover `duty` of the stream."""
        steady = int(CAPTURE / duty) - CAPTURE
        if self._since_change <= self._eager_captures:
            return min(self._affordable(0.0 if self._since_change < CAPTURE else _RESERVE), self._paid_at + steady)
        return self._paid_at + min(int(CAPTURE * 1.5 ** min(self._since_change - self._eager_captures, 64)), steady)

    def _affordable(self, reserve: float) -> int:
        return self._paid_at + int(_BLOCKS_A_TOKEN * min(max(reserve - self._tokens, 0), _REVIEW))
