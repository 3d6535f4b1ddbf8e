"""Brings out the last samples of a block whose output is late.

GNU Radio does not tell a Python block that its input has ended. So they come out once the input has paused for a
second. If it goes on after all, the output waits for it to catch up, and the next pause must be four times as long.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from .._support.types import Array

_PAUSE, _LONGEST_NAP = 1.0, 0.005  # seconds


class Tail:
    def __init__(self, last_outputs: Callable[[], Array]) -> None:
        """`last_outputs` must leave the stream as it is."""
        self._last_outputs = last_outputs
        self.reset()

    def reset(self) -> None:
        self.is_held, self.ahead = False, 0  # whether there are samples to come; and how many came out early
        self._rest: Array = np.empty(0, np.complex64)
        self._pause, self._heard_at = _PAUSE, 0.0

    @property
    def is_coming_out(self) -> bool:
        return bool(len(self._rest))

    def note(self, done: int) -> int:
        """So many samples went in. Returns how many of their outputs are new."""
        early, self.is_held, self._heard_at = min(self.ahead, done), True, time.monotonic()
        self.ahead -= early
        return done - early

    def give(self, y: Array) -> int:
        """While no input waits. Returns how much of y it has filled."""
        if not self.is_coming_out:
            if (waited := time.monotonic() - self._heard_at) < self._pause:
                time.sleep(min(waited, _LONGEST_NAP))
                return 0
            self._rest, self._pause = self._last_outputs()[self.ahead :], 4 * self._pause
        n = min(len(y), len(self._rest))
        y[:n], self._rest, self.ahead = self._rest[:n], self._rest[n:], self.ahead + n
        self.is_held = self.is_coming_out
        return n
