"""Plays an input in real time, for a server."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator

from .._dsp.segment import Segment
from .._io.recordings import Recording, Stream
from .._support.types import Array

_PIECE, _FURTHEST_BEHIND = 0.02, 1.0  # seconds
_FASTEST_CLOCK = 1.001  # of a radio behind a pipe, over ours


def in_real_time(recording: Recording) -> Iterator[tuple[Segment, Array]]:
    """A file goes round and round. A radio sets its own pace, and a pipe too unless it is faster than its rate."""
    if isinstance(recording, Stream) and recording.is_radio:
        recording.catch_up()
        yield from recording.pieces()
        return
    rate = (recording.sample_rate or 1) * (_FASTEST_CLOCK if recording.is_live else 1)
    length, due = max(int(rate * _PIECE), 1), time.monotonic() - _FURTHEST_BEHIND * recording.is_live
    for _ in range(1) if recording.is_live else itertools.count():
        for segment, x in recording.pieces():
            for start in range(0, x.shape[1] or 1, length):
                time.sleep(max(due - time.monotonic(), 0))
                yield segment, (piece := x[:, start : start + length])
                due = max(due + piece.shape[1] / rate, time.monotonic() - _FURTHEST_BEHIND)
