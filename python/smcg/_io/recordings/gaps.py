"""Keeps channels in step where one has lost samples, by the radio's own count of them."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator
from itertools import pairwise

from ..._dsp.segment import Segment
from ..._support.types import Array
from .source import Source

_Span = tuple[int, int]  # of the count, from and until


def in_step(sources: list[Source]) -> list[Source]:
    """Each without the samples that another lacks."""
    firsts = {first for source in sources if (first := source.segments[0].global_index) is not None}
    if len(firsts) < 2 and _agree(sources):
        return sources
    spans = [_spans(source, min(firsts, default=0)) for source in sources]
    shared = spans[0]
    for each in spans[1:]:
        shared = list(_overlaps(shared, each))
    if not shared:
        raise ValueError(
            f"by core:global_index, {sources[0].files[0]} and the other channels have no sample in common. If the "
            "radios count from different starts, remove that field"
        )
    total = sum(stop - start for start, stop in shared)
    if lost := shared[-1][1] - min(each[0][0] for each in spans) - total:
        message = f"by core:global_index, {lost:,} samples are missing from one channel or more"
        warnings.warn(f"{message}. They are left out of all, which keeps the channels in step", stacklevel=1)
    return [_cut(source, own, shared) for source, own in zip(sources, spans, strict=True)]


def _agree(sources: list[Source]) -> bool:
    """Whether the count jumps at the same samples, and by as much, in all."""
    jumps = [
        [
            (after.start, after.global_index - before.global_index)
            for before, after in pairwise(source.segments)
            if after.global_index is not None
            and before.global_index is not None
            and after.global_index - before.global_index != after.start - before.start
        ]
        for source in sources
    ]
    return all(each == jumps[0] for each in jumps)


def _spans(source: Source, origin: int) -> list[_Span]:
    """Of each segment. A source that has no count began at `origin`, and lost nothing."""
    spans = [
        (first := origin + now.start if now.global_index is None else now.global_index, first + after.start - now.start)
        for now, after in pairwise([*source.segments, Segment(source.length)])
    ]
    if any(after[0] < before[1] for before, after in pairwise(spans)):
        raise ValueError(f"{source.files[0]}: core:global_index runs backwards, so it cannot align the channels")
    return spans


def _overlaps(first: list[_Span], second: list[_Span]) -> Iterator[_Span]:
    i = j = 0
    while i < len(first) and j < len(second):
        start, stop = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if start < stop:
            yield start, stop
        i, j = i + (first[i][1] == stop), j + (second[j][1] == stop)


def _cut(source: Source, own: list[_Span], shared: list[_Span]) -> Source:
    segments, runs, length, k = [], [], 0, 0
    for start, stop in shared:
        while own[k][1] < stop:
            k += 1
        first = source.segments[k].start + start - own[k][0]
        segment = source.segments[k].from_sample(first, source.sample_rate)
        segments.append(segment._replace(start=length, global_index=start))
        runs.append((first, first + stop - start))
        length += stop - start

    def pieces() -> Iterator[Array]:
        at, k = 0, 0
        for piece in source.pieces():
            end = at + piece.shape[1]
            while k < len(runs) and runs[k][0] < end:
                yield piece[:, max(runs[k][0] - at, 0) : runs[k][1] - at]
                if runs[k][1] > end:
                    break
                k += 1
            at = end

    return dataclasses.replace(source, length=length, pieces=pieces, segments=segments)
