"""Copies records of the stream into the buffer's slots: snippets of consecutive samples, or scattered snapshots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._compute.jit import Record, jit, jit_or_python
from ...._compute.primitives import copy, gather
from ...._support.types import Array
from ..frames import dither

SNIPPET = 256  # samples
FRESH, FRESH_SNIPPETS = 12_000, 8  # so many samples before a batch estimate show the present scene, in so many snippets
_LONGEST_SPAN = 2**20  # samples before a batch estimate in which its records are made
_LEAST_STRIDE = 8  # of scattered records


class Head(Record):
    scatters: bool = False
    pitch: int = 0  # samples from one record to the next, on average
    batch_at: int = 0
    approach: float = 0.0  # the pitch is at least this share of the samples left until the batch estimate
    stride: int = 1
    next_index: int = 0  # of the next sample to copy
    filled: int = 0
    records: int = 0
    turn: int = 0  # in `free`


class Recorder(NamedTuple):
    head: Head
    current: Array  # (channel, sample): the one under way
    slots: Array  # (slot, channel, sample)
    log: Array  # (slot, 3): the indices at which each began and ended, and the count of updates then; 0 while empty
    free: Array  # the slots to fill, in order

    @classmethod
    def into(cls, slots: Array, free: int, scatters: bool) -> Recorder:
        head, log = Head(), np.zeros((len(slots), 3), np.int64)
        head.scatters, head.stride = scatters, _LEAST_STRIDE if scatters else 1
        return cls(head, np.zeros_like(slots[0]), slots, log, np.arange(free, dtype=np.int64))


@jit
def record(u: Recorder, x: Array, origin: int, index: int, updates: int) -> None:
    """Copy what is due before `index`. The sample of index k is x[k - origin]."""
    head = u.head
    while head.next_index < index:
        count = min(SNIPPET - head.filled, (index - 1 - head.next_index) // head.stride + 1)
        gather(u.current, head.filled, count, x, head.next_index - origin, head.stride)
        head.filled += count
        last = head.next_index + (count - 1) * head.stride
        head.next_index = last + head.stride
        if head.filled == SNIPPET:
            slot = u.free[head.turn % len(u.free)]
            copy(u.slots[slot], u.current)
            u.log[slot, 0], u.log[slot, 1], u.log[slot, 2] = last - (SNIPPET - 1) * head.stride, last + 1, updates
            head.turn += 1
            _plan_record(head, last + 1)


@jit_or_python
def pace(head: Head, free: int, index: int, batch_at: int) -> None:
    """Spread so many records over the time until the batch. Snippets come ever closer together, to end fresh."""
    span = min(batch_at - index, _LONGEST_SPAN)
    if head.scatters:
        pitch = max(span // free, _LEAST_STRIDE * SNIPPET)
    else:
        pitch = min(span // free, FRESH // FRESH_SNIPPETS)
        head.approach = 1 - (FRESH / span) ** (1 / (free - FRESH_SNIPPETS))
    head.pitch, head.batch_at = pitch, batch_at
    would_end_late = head.stride * SNIPPET > 2 * max(pitch, SNIPPET)
    if head.filled == 0 or would_end_late:
        _plan_record(head, batch_at - span)


@jit_or_python
def start_at(head: Head, index: int) -> None:
    head.next_index, head.filled = index, 0


@jit_or_python
def _plan_record(head: Head, index: int) -> None:
    head.records += 1
    index = max(index, head.batch_at - _LONGEST_SPAN)
    spare = int(max(head.pitch - SNIPPET, head.approach * (head.batch_at - index), 0) * dither(head.records))
    head.stride = 1 + spare // SNIPPET if head.scatters else 1
    start_at(head, index if head.scatters else index + spare)
