"""A thread that always reads a radio or a pipe, into a bounded queue."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..._dsp.segment import Segment
from ..._support.types import Array
from .samples import PIECE

QUEUE_BYTES = 2**26
_FEWEST = 3  # arrivals that the queue holds, however large they are
_NAP = 0.1  # seconds


class Arrival(NamedTuple):
    """Samples of all channels, still as they came."""

    segment: Segment
    length: int
    size: int  # bytes
    decode: Callable[[], Array]
    lost: int = 0  # samples that were dropped before them
    is_noise_source: bool = False  # the radio's own, in place of the antennas
    ended_at: float = 0.0  # seconds since 1970

    def continues(self, other: Arrival, room: int) -> bool:
        """Whether it can be joined to that one, within so many samples."""
        is_alike = (self.segment, self.is_noise_source) == (other.segment, other.is_noise_source)
        return is_alike and not self.lost and self.length <= room


class Drain:
    """When the queue is full, a writer that is playing a file is made to wait. A radio cannot, so samples are lost."""

    def __init__(self, arrivals: Iterator[Arrival], is_radio: Callable[[float], bool]) -> None:
        """`is_radio` judges by the samples a second that have come lately."""
        self._is_radio, self.lost, self._can_wait = is_radio, 0, False
        self._queue: deque[Arrival] = deque()
        self._size, self._has_ended, self._is_closed = 0, False, False
        self._error: Exception | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._fill, args=[arrivals], daemon=True)
        self._thread.start()

    def take(self) -> list[Arrival] | None:
        """Those that wait and are alike, up to a piece. Empty if none has come for a moment; None at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._has_ended, _NAP)
            if self._has_ended and not self._queue:
                if self._error:
                    raise self._error
                return None
            taken, length = list[Arrival](), 0
            while self._queue and (not taken or self._queue[0].continues(taken[0], PIECE - length)):
                taken.append(self._pop())
                length += taken[-1].length
            self._changed.notify_all()
            return taken

    def forget(self) -> None:
        """What has come so far is not wanted, and so none of it is lost."""
        with self._changed:
            self._queue.clear()
            self._size = self.lost = 0
            self._changed.notify_all()

    def close(self) -> None:
        """The arrivals must have been told to stop."""
        self._is_closed = True
        self.forget()
        self._thread.join(2)

    def _fill(self, arrivals: Iterator[Arrival]) -> None:
        history: deque[tuple[float, int]] = deque([(time.monotonic(), 0)])  # of the samples that have come
        try:
            for arrival in arrivals:
                history.append((time.monotonic(), history[-1][1] + arrival.length))
                while len(history) > 2 and history[1][0] < history[-1][0] - 1:
                    history.popleft()
                (began, first), (now, last) = history[0], history[-1]
                self._put(arrival._replace(ended_at=time.time()), (last - first) / max(now - began, 1e-6))
                if self._is_closed:
                    return
        except Exception as error:  # it belongs to the reader, once that has had what came before
            self._error = error
        finally:
            getattr(arrivals, "close", lambda: None)()
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()

    def _put(self, arrival: Arrival, pace: float) -> None:
        with self._changed:
            self.lost += arrival.lost
            while self._is_full(arrival) and len(self._queue) >= _FEWEST and not self._is_closed:
                if not self._can_wait and self._is_radio(pace):
                    dropped, after = self._pop(), self._queue[0]
                    self._queue[0] = after._replace(lost=dropped.lost + dropped.length + after.lost)
                    self.lost += dropped.length
                else:
                    self._can_wait = True  # and from now on its pace is ours
                    self._changed.wait()
            self._queue.append(arrival)
            self._size += arrival.size
            self._changed.notify_all()

    def _is_full(self, arrival: Arrival) -> bool:
        """A writer that can wait needs no long queue, and a short one stays in the cache."""
        return self._size + arrival.size > QUEUE_BYTES / (16 if self._can_wait else 1)

    def _pop(self) -> Arrival:
        self._size -= self._queue[0].size
        return self._queue.popleft()
