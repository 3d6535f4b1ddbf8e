"""Keeps short, in time, the queue of samples after a block.

Speed needs large buffers. But between a file or a simulator and a sound card every buffer is full, and a change would
be heard only once it had passed through. So the block waits while enough is queued.
"""

from __future__ import annotations

import math
import time
from typing import Any

_QUEUED, _AVERAGED, _NAP = 0.04, 0.5, 0.004  # seconds
_FEWEST = 1024  # samples that may always be queued
_PATIENCE, _FIRST_PATIENCE, _FIRST_HOLD = 0.15, 0.02, 2.0  # seconds


class Backlog:
    """A reader may need more at once, as a long FFT does. So if none moves for a while, the limit is doubled.

    It may only have been busy, so that is undone again, but ever later if the need comes straight back.
    """

    def __init__(self, block: Any) -> None:
        try:
            self._detail, self._size = block.detail(), block._output_size()
            self._fullness()
        except (AttributeError, TypeError):  # this GNU Radio hides its buffers, so nothing is held back
            self._size = 0
        self._history = self._size  # samples that always stay, for a filter's taps
        self._noted_at = self._moved_at = time.monotonic()
        self._rate, self._written, self._read = 0.0, 0, 0
        self._needed, self._needed_until, self._hold = 0, -math.inf, _FIRST_HOLD
        self._patience = _FIRST_PATIENCE

    def admit(self, n: int) -> int:
        """How many of n samples to write now. If none, it has slept a little."""
        now = time.monotonic()
        self._rate, self._noted_at = self._rate * math.exp((self._noted_at - now) / _AVERAGED), now
        limit = max(int(self._rate * _QUEUED), self._needed if now < self._needed_until else 0, _FEWEST)
        if limit >= self._size:
            self._moved_at = now
            return n
        queued = self._queued()
        if self._written - queued > self._read:
            # A radio must not fill the input meanwhile.
            self._patience = min(_PATIENCE, self._size / 8 / max(self._rate, 1))
            self._read, self._moved_at = self._written - queued, now
        waited = now - self._moved_at
        if queued < (limit if waited > _NAP else limit // 2):
            self._moved_at = now
            return min(n, limit - queued)
        if waited > self._patience:
            self._double(limit, now)
        time.sleep(min(waited / 4, _NAP))
        return 0

    def note(self, written: int) -> None:
        self._written += written
        self._rate += written / _AVERAGED

    def _double(self, limit: int, now: float) -> None:
        if now >= self._needed_until:
            self._hold = 4 * self._hold if now < self._needed_until + _FIRST_HOLD else _FIRST_HOLD
        self._needed, self._needed_until, self._patience = 2 * limit, now + self._hold, self._patience / 2

    def _fullness(self) -> float:
        """Python can see a buffer only through the performance counters."""
        self._detail.stop_perf_counters(0, 0)
        return float(self._detail.pc_output_buffers_full(0))

    def _queued(self) -> int:
        filled = round(self._fullness() * self._size)
        self._history = min(self._history, filled)
        return filled - self._history
