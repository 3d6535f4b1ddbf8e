"""A recording that is read from pipes as it arrives: raw samples, Heimdall's frames, Linrad's stream or an open WAV."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._support.types import Array
from . import audio, heimdall, linrad, raw, shelves, sigmf, wav
from .pipes import Pipes
from .reading import Recording
from .samples import PIECE, Layout, SampleType, Stored, whole_samples
from .source import Segment, Source

_HEAD = 4096  # bytes from which the format is told
_CONTAINERS = (".npy", ".npz", *audio.SUFFIXES, *sigmf.ARCHIVES)


class Stream(Recording):
    """Its length and its segments grow as it is read."""

    is_live = True

    def __init__(self, pipes: Pipes, sources: list[Source], channels: int | None) -> None:
        super().__init__([replace(source, length=1) for source in sources], channels)
        self.pipes, self.length = pipes, 0

    def _arrivals(self) -> Iterator[tuple[Segment, Array]]:
        raise NotImplementedError

    def _pieces(self) -> Iterator[tuple[Segment, Array]]:
        for segment, x in self._arrivals():
            if segment[1:] != self.segments[-1][1:]:
                self.segments.append(segment._replace(start=self.length))
            self.length += x.shape[1]
            yield self.segments[-1], np.ascontiguousarray(x)
        if not (self.length or self.pipes.is_stopped):
            raise ValueError(f"{self.files[0]} holds no samples")


class _Samples(Stream):
    def __init__(self, pipes: Pipes, opened: list[tuple[Source, Layout]], channels: int | None) -> None:
        super().__init__(pipes, [source for source, _ in opened], channels)
        self._layout = opened[0][1]
        for pipe, (_, layout) in zip(pipes.each, opened, strict=True):
            pipe.take(layout.offset)

    def _arrivals(self) -> Iterator[tuple[Segment, Array]]:
        kind, channels, pipes = self._layout.type, self._layout.channels, self.pipes.each
        head: list[Array] | None = [] if channels > 1 else None
        while n := min(self.pipes.wait_for(channels * kind.size) // (channels * kind.size), PIECE):
            parts = [kind.decode(pipe.take(n * channels * kind.size)) for pipe in pipes]
            if head is not None and sum(map(len, head := [*head, parts[0]])) >= PIECE:
                raw.mention_other_period(pipes[0].name, np.concatenate(head)[:PIECE], channels)
                head = None
            rows = [part.reshape(n, channels).T for part in parts]
            x = rows[0] if len(rows) == 1 else np.concatenate(rows)
            yield self.segments[-1], x.conj() if self._layout.is_mirrored else x
        if len(pipes) == 1 and not self.pipes.is_stopped:
            whole_samples(pipes[0].name, pipes[0].waiting, channels, kind)


class _Frames(Stream):
    def __init__(self, pipes: Pipes, channels: int | None) -> None:
        self.pipes, self._pipe = pipes, pipes.each[0]
        if (first := self._next_frame()) is None:
            raise ValueError(f"{self._pipe.name} holds no frame of antenna data; record after the radio has calibrated")
        self._first = first
        segments = [first.segment(0)._replace(is_valid=True)]
        source = Source([self._pipe.name], first.channels, 0, _nothing, first.sample_rate or None, segments)
        super().__init__(pipes, [source], channels)
        self.segments = [first.segment(0)]

    def _next_frame(self) -> heimdall.Header | None:
        """The header of the next one of antenna data, once all its samples wait."""
        pipe, size = self._pipe, heimdall.HEADER_BYTES
        while self.pipes.wait_for(size) >= size:
            head = pipe.peek(size)
            if padding := size - len(head.lstrip(b"\0")):
                pipe.take(padding)
                continue
            header = heimdall.parse(head, f"{pipe.name} is damaged: a Heimdall header is missing")
            if self.pipes.wait_for(size + header.size) < size + header.size:
                break
            pipe.take(size)
            if header.is_antenna_data:
                return header
            pipe.take(header.size)
        if pipe.peek(size).strip(b"\0") and not self.pipes.is_stopped:
            warnings.warn(f"{pipe.name} ends in a cut-off frame, which is left out", stacklevel=1)
        return None

    def _arrivals(self) -> Iterator[tuple[Segment, Array]]:
        header: heimdall.Header | None = self._first
        while header:
            heimdall.require_alike(header, self._first, self._pipe.name)
            x = header.type.decode(self._pipe.take(header.size)).reshape(header.channels, -1)
            for start in range(0, header.length, PIECE):
                yield header.segment(0), x[:, start : start + PIECE]
            header = self._next_frame()


def open_stream(pipes: Pipes, channels: int | None, sample_type: SampleType | None) -> Stream | None:
    """None for a format that must be read as a whole."""
    pipes.wait_for(_HEAD)
    heads = [pipe.peek(_HEAD) for pipe in pipes.each]
    if len(heads) == 1 and heads[0].startswith(heimdall.START):
        return _Frames(pipes, channels)
    opened = []
    for pipe, head in zip(pipes.each, heads, strict=True):
        stored = Stored(pipe.name, len(head), lambda head=head: io.BytesIO(head))  # type: ignore[misc]
        if not (each := _open(stored, (channels or 1) if len(heads) == 1 else 1, sample_type)):
            return None
        opened.append(each)
    is_alike = len({layout._replace(offset=0, length=0) for _, layout in opened}) == 1
    return _Samples(pipes, opened, channels) if is_alike else None


def _open(stored: Stored, channels: int, sample_type: SampleType | None) -> tuple[Source, Layout] | None:
    head = stored.head(_HEAD)
    if linrad.is_linrad(head):
        return linrad.described(stored)
    if head.startswith(wav.STARTS) and not sample_type and (header := wav.open_ended(head)):
        rate, layout, frequency = header
        return Source([stored.name], layout.channels, 0, _nothing, rate, [Segment(frequency=frequency)]), layout
    is_container = head.startswith(audio.STARTS) or head[257:262] == b"ustar" or stored.name.suffix in _CONTAINERS
    if head.startswith((b"\x93NUMPY", shelves.ZIP, heimdall.START)) or (is_container and not sample_type):
        return None
    layout = Layout(sample_type or raw.type_of(stored, head), channels, 0)
    return Source([stored.name], channels, 0, _nothing), layout


def _nothing() -> Iterator[Array]:
    """A stream's sources only describe it."""
    return iter(())
