"""A recording that is read as it arrives, and those that pipes give: raw samples, a KrakenSDR's, Linrad's or a WAV."""

from __future__ import annotations

import functools
import io
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._dsp.segment import Segment, time_text
from ..._support.types import Array
from . import archives, audio, heimdall, kraken, linrad, raw, sigmf, wav
from .draining import Arrival, Drain
from .pipes import Pipes
from .reading import Recording
from .samples import PIECE, Layout, SampleType, Stored, whole_samples
from .source import Source

_HEAD = 4096  # bytes from which the format is told
_CONTAINERS = (".npy", ".npz", *audio.SUFFIXES, *sigmf.ARCHIVES)
_PACE = 1.25  # a writer within that factor of the sample rate is taken for a radio
_LONGEST_CALIBRATION = 30  # seconds


class Stream(Recording):
    """Its length and its segments grow as it is read. While nothing comes, its pieces are empty."""

    is_live = True
    say: Callable[[str], None] = staticmethod(warnings.warn)

    def __init__(
        self, sources: list[Source], channels: int | None, arrivals: Iterator[Arrival], stop: threading.Event
    ) -> None:
        super().__init__([replace(each, length=1, segments=[Segment()]) for each in sources], channels)
        self.segments, self.length, self.stop = sources[0].segments[:1], 0, stop
        self._drain, self._told_of = Drain(arrivals, self._cannot_wait), 0
        self._state: Segment | None = None  # of the last arrival
        self._missed = 0  # samples, before it

    @property
    def lost(self) -> int:
        return self._drain.lost

    def catch_up(self) -> None:
        """Pass over what has come so far."""
        self._drain.forget()

    def close(self) -> None:
        self.stop.set()
        self._drain.close()

    def beginning(self, length: int) -> Recording:
        """The next so many samples of calibrated antenna data, or all if it ends sooner, in memory."""
        parts, segments, count, since = list[Array](), list[Segment](), 0, self.length
        for segment, x in self.pieces():
            if segment.is_valid and x.size:
                if not segments or segments[-1].frequency != segment.frequency:
                    segments.append(segment._replace(start=count))
                parts.append(x[:, : length - count])
                count, since = count + parts[-1].shape[1], self.length
            if count == length or self.length - since > _LONGEST_CALIBRATION * (self.sample_rate or 1e6):
                break
        if not count:
            raise ValueError(f"{self.files[0]} gives no calibrated antenna data; try when the radio has calibrated")
        source = Source(self.files, self.channels, count, lambda: iter(parts), self.sample_rate, segments)
        return Recording([replace(source, is_guessed=self.sources[0].is_guessed)], None)

    def _cannot_wait(self, pace: float) -> bool:
        return self.is_radio or bool(self.sample_rate and 1 / _PACE < pace / self.sample_rate < _PACE)

    def _pieces(self) -> Iterator[tuple[Segment, Array]]:
        while (arrivals := self._drain.take()) is not None:
            self._mention_losses()
            if not arrivals:
                yield self.segments[-1], np.empty((self.channels, 0), np.complex64)
                continue
            self._mark(arrivals[0])
            x = np.hstack([each.decode() for each in arrivals]) if len(arrivals) > 1 else arrivals[0].decode()
            x = np.zeros_like(x) if arrivals[0].is_noise_source else x  # which is far louder than the air
            for start in range(0, x.shape[1], PIECE):
                self.length += min(x.shape[1] - start, PIECE)
                yield self.segments[-1], np.ascontiguousarray(x[:, start : start + PIECE])
        if not (self.length or self.stop.is_set()):
            raise ValueError(f"{self.files[0]} holds no samples")

    def _mark(self, arrival: Arrival) -> None:
        """Begin a segment where the radio's state changes, or samples were lost."""
        if arrival.segment == self._state and not arrival.lost:
            return
        self._state, self._missed = arrival.segment, self._missed + arrival.lost
        segment = arrival.segment._replace(
            start=self.length,
            frequency=arrival.segment.frequency or self.segments[-1].frequency,
            global_index=self.length + self._missed if self._missed else None,
            time=time_text(arrival.ended_at - arrival.length / (self.sample_rate or 1)) if self.is_radio else None,
        )
        self.segments[len(self.segments) if self.length else 0 :] = [segment]

    def _mention_losses(self) -> None:
        """Again each time that they have grown fourfold."""
        if self.lost > 4 * self._told_of:
            self._told_of = self.lost
            self.say(
                f"{self.lost:,} samples have been lost so far, on all channels alike. Unless the radio was away, this "
                "computer, the link or the output's reader did not keep up; `smcg benchmark` says what rate it holds"
            )


def _samples(pipes: Pipes, layout: Layout, segment: Segment) -> Iterator[Arrival]:
    kind, channels, frame = layout.type, layout.channels, layout.channels * layout.type.size

    def decode(parts: list[bytes]) -> Array:
        rows = [kind.decode_interleaved(part, channels) for part in parts]
        x = rows[0] if len(rows) == 1 else np.concatenate(rows)
        return x.conj() if layout.is_mirrored else x

    head: bytes | None = b"" if channels > 1 else None
    while n := min(pipes.wait_for(frame) // frame, PIECE):
        parts = [pipe.take(n * frame) for pipe in pipes.each]
        if head is not None and len(head := head + parts[0]) >= PIECE * kind.size:
            raw.mention_other_period(pipes.each[0].name, kind.decode(head)[:PIECE], channels)
            head = None
        yield Arrival(segment, n, n * frame * len(parts), functools.partial(decode, parts))
    if len(pipes.each) == 1 and not pipes.stop.is_set():
        whole_samples(pipes.each[0].name, pipes.each[0].waiting, channels, kind)


def _from_a_kraken(pipes: Pipes, channels: int | None, is_v2: bool) -> Stream:
    name = pipes.each[0].name

    def read(size: int) -> bytes:
        pipes.wait_for(size)
        if len(data := pipes.each[0].take(size)) < size and data.strip(b"\0") and not pipes.stop.is_set():
            warnings.warn(f"{name} ends in a cut-off frame, which is left out", stacklevel=1)
        return data

    frames = (
        ((arrival, m, kraken.SAMPLE_RATE) for arrival, m, _ in kraken.packets(read, name))
        if is_v2
        else (
            (arrival, header.channels, header.sample_rate)
            for arrival, header in heimdall.arrivals(heimdall.received(read, name), name)
        )
    )
    if not (first := next(frames, None)):
        raise ValueError(f"{name} holds no frame of antenna data; record after the radio has calibrated")
    source = Source([name], first[1], 0, _nothing, first[2] or None, [first[0].segment])
    return Stream([source], channels, (frame[0] for frame in itertools.chain([first], frames)), pipes.stop)


def open_stream(pipes: Pipes, channels: int | None, sample_type: SampleType | None) -> Stream | None:
    """None for a format that must be read as a whole."""
    pipes.wait_for(_HEAD)
    heads = [pipe.peek(_HEAD) for pipe in pipes.each]
    if len(heads) == 1 and heads[0].startswith((heimdall.START, kraken.MAGIC)):
        return _from_a_kraken(pipes, channels, heads[0].startswith(kraken.MAGIC))
    opened = []
    for pipe, head in zip(pipes.each, heads, strict=True):
        stored = Stored(pipe.name, len(head), lambda head=head: io.BytesIO(head))  # type: ignore[misc]
        if not (each := _open(stored, (channels or 1) if len(heads) == 1 else 1, sample_type)):
            return None
        opened.append(each)
    if len({layout._replace(offset=0, length=0) for _, layout in opened}) > 1:
        return None
    for pipe, (_, layout) in zip(pipes.each, opened, strict=True):
        pipe.take(layout.offset)
    sources = [source for source, _ in opened]
    return Stream(sources, channels, _samples(pipes, opened[0][1], sources[0].segments[0]), pipes.stop)


def _open(stored: Stored, channels: int, sample_type: SampleType | None) -> tuple[Source, Layout] | None:
    head = stored.head(_HEAD)
    if linrad.is_linrad(head):
        return linrad.described(stored)
    if head.startswith(wav.STARTS) and not sample_type and (header := audio.open_ended(stored)):
        rate, layout, frequency = header
        return Source([stored.name], layout.channels, 0, _nothing, rate, [Segment(frequency=frequency)]), layout
    is_container = head.startswith(audio.STARTS) or head[257:262] == b"ustar" or stored.name.suffix in _CONTAINERS
    if head.startswith((b"\x93NUMPY", archives.ZIP, heimdall.START)) or (is_container and not sample_type):
        return None
    layout = Layout(sample_type or raw.type_of(stored, head), channels, 0)
    return Source([stored.name], channels, 0, _nothing, is_guessed=channels > 1), layout


def _nothing() -> Iterator[Array]:
    """A stream's sources only describe it."""
    return iter(())
